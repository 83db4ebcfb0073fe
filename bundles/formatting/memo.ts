const CAPACITY = 200;

/** Remembers what is slow to make. Callers choose the keys, so the oldest entry gives way to a new one. */
export function memo<Key extends unknown[], Made>(make: (...key: Key) => Made): (...key: Key) => Made {
  const made = new Map<string, Made>();
  return (...key) => {
    const id = JSON.stringify(key);
    const value = made.get(id) ?? make(...key);
    made.set(id, value);
    if (made.size > CAPACITY) made.delete(made.keys().next().value as string);
    return value;
  };
}
