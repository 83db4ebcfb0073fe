import { useEffect, useMemo } from 'preact/hooks';
import { Store } from './store.js';

/** A counter for what the host does not announce. It goes up every `ms` while the tab is in view, and with `changes`. */
export function useTicks(ms: number, changes?: Store<number>): Store<number> {
  const ticks = useMemo(() => new Store(0), []);
  useEffect(() => {
    const tick = (): void => ticks.set(ticks.value + 1);
    const timer = setInterval(() => document.hidden || tick(), ms);
    const unwatch = changes?.watch(tick);
    return () => {
      clearInterval(timer);
      unwatch?.();
    };
  }, []);
  return ticks;
}
