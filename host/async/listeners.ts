/** Callbacks to tell of one kind of event. */
export class Listeners<Event = void> {
  private readonly callbacks = new Set<(event: Event) => void>();
  private upcoming?: Promise<Event>;

  /** Returns its own undo. */
  add(callback: (event: Event) => void): () => void {
    this.callbacks.add(callback);
    return () => void this.callbacks.delete(callback);
  }

  notify(event: Event): void {
    for (const callback of [...this.callbacks]) callback(event);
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
