/** Callbacks to tell of one kind of event. */
export class Listeners<Event = void> {
  /** Replaced at each change, so that an event goes to those who listened when it began. */
  private callbacks: readonly ((event: Event) => void)[] = [];
  private upcoming?: Promise<Event>;

  /** Returns its own undo. */
  add(callback: (event: Event) => void): () => void {
    if (!this.callbacks.includes(callback)) this.callbacks = [...this.callbacks, callback];
    return () => void (this.callbacks = this.callbacks.filter((each) => each !== callback));
  }

  notify(event: Event): void {
    for (const callback of this.callbacks) callback(event);
  }

  /** Resolves at the next event. */
  next(): Promise<Event> {
    return (this.upcoming ??= new Promise((resolve) => {
      const remove = this.add((event) => {
        remove();
        this.upcoming = undefined;
        resolve(event);
      });
    }));
  }
}
