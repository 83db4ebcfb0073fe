import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that outlives any one view. */
export class Store<T> {
  private readonly listeners = new Set<() => void>();

  constructor(public value: T) {}

  set(value: T): void {
    this.value = value;
    for (const listener of [...this.listeners]) listener();
  }

  watch(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, show] = useState(store.value);
  useLayoutEffect(() => {
    show(store.value);
    return store.watch(() => show(store.value));
  }, [store]);
  return store.value;
}

/** Text that the browser keeps. Where it may keep nothing, the text lasts as long as the page. */
export function remembered(storage: 'localStorage' | 'sessionStorage', name: string): Store<string> {
  // Two hosts behind one proxy share an origin.
  const key = `plugbay:${location.pathname}:${name}`;
  const store = new Store('');
  const attempt = (use: (place: Storage) => void): void => {
    try {
      use(window[storage]);
    } catch (error) {
      if (!(error instanceof DOMException)) throw error;
    }
  };
  attempt((place) => store.set(place.getItem(key) ?? ''));
  store.watch(() => attempt((place) => (store.value ? place.setItem(key, store.value) : place.removeItem(key))));
  return store;
}
