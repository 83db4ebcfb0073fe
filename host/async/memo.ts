interface Store<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** The value under `key`, which `make` gives the first time. Later Nodes have this as `Map.getOrInsertComputed`. */
export function memo<Key, Value>(store: Store<Key, Value>, key: NoInfer<Key>, make: () => NoInfer<Value>): Value {
  let value = store.get(key);
  if (value === undefined) store.set(key, (value = make()));
  return value;
}

export const sameItems = <T>(a: readonly T[], b: readonly T[]): boolean =>
  a.length === b.length && a.every((each, at) => each === b[at]);

/** `now`, unless `before` has the same items. What is remembered for that list then goes on holding. */
export const keptIfSame = <T>(before: readonly T[], now: readonly T[]): readonly T[] =>
  sameItems(before, now) ? before : now;
