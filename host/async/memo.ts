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
