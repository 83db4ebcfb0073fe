import { LRUCache } from 'lru-cache';

/** Remembers what is slow to make. Callers choose the keys, so only the most recently used are kept. */
export function memo<Key extends unknown[], Made>(make: (...key: Key) => Made): (...key: Key) => Made {
  const made = new LRUCache<string, { value: Made }>({ max: 200 });
  return (...key) => {
    const id = JSON.stringify(key);
    let entry = made.get(id);
    if (!entry) made.set(id, (entry = { value: make(...key) }));
    return entry.value;
  };
}
