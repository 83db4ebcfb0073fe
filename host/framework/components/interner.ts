let lastId = 0;

/**
 * Gives equal keys the same object from one round of planning to the next. That is how a later plan finds what an
 * earlier one started, and how an error is remembered for as long as plans still ask for the thing that threw it.
 */
export class Interner<T> {
  private previous = new Map<string, T>();
  private current = new Map<string, T>();

  get(key: string, create: (id: number) => T): T {
    const value = this.current.get(key) ?? this.previous.get(key) ?? create(++lastId);
    this.current.set(key, value);
    return value;
  }

  /**
   * Ends a round, keeping what `keep` accepts. What the round did not ask for is dropped only once things have settled:
   * until then plans may alternate, and would go on for ever if each forgot the other's errors.
   */
  endRound(keep: (value: T) => boolean, settled: boolean): void {
    const known = settled ? [...this.current] : [...this.previous, ...this.current];
    this.previous = new Map(known.filter(([, value]) => keep(value)));
    this.current = new Map();
  }
}

const identities = new WeakMap<object, number>();

/** A number that stands for an object in a key. */
export function identityOf(object: object): number {
  if (!identities.has(object)) identities.set(object, ++lastId);
  return identities.get(object) ?? 0;
}
