import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { api, problemOf, type Problem, type Query } from './api.js';
import type { Store } from './store.js';

export interface Loaded<T> {
  /** The last answer, which stays while a newer one is on its way or the host is out of reach. */
  data?: T;
  problem?: Problem;
  reload: () => void;
}

/** Reads a route, and again on each change. Changes that come during a read cause one more read, not one each. */
export function useApi<T>(path: string, query: Query, changes: Store<number>): Loaded<T> {
  return useLoaded((signal) => api<T>(path, { query, signal }), path + JSON.stringify(query), changes);
}

/** The same for any way to load, which `key` stands for. */
export function useLoaded<T>(
  load: (signal: AbortSignal) => Promise<T>,
  key: string,
  changes: Store<number>,
): Loaded<T> {
  const [state, setState] = useState<Omit<Loaded<T>, 'reload'>>({});
  const reload = useRef(() => {});
  useLayoutEffect(() => {
    const left = new AbortController();
    let [reading, stale] = [false, false];
    const read = async (): Promise<void> => {
      stale = true;
      if (reading) return;
      reading = true;
      while (stale && !left.signal.aborted) {
        stale = false;
        try {
          const data = await load(left.signal);
          if (!left.signal.aborted) setState({ data });
        } catch (error) {
          const problem = problemOf(error);
          if (!left.signal.aborted)
            setState(({ data }) => ({ problem, data: problem.code === 'UNREACHABLE' ? data : undefined }));
        }
      }
      reading = false;
    };
    reload.current = () => void read();
    reload.current();
    const unwatch = changes.watch(reload.current);
    return () => {
      unwatch();
      left.abort();
    };
  }, [key]);
  return { ...state, reload: () => reload.current() };
}

export interface Action<T> {
  busy?: boolean;
  result?: T;
  problem?: Problem;
  ms?: number;
  /** Starts the action. The result of an earlier run that is still under way is dropped. */
  run: (work: (signal: AbortSignal) => Promise<T>) => void;
  clear: () => void;
}

export type Outcome<T> = Pick<Action<T>, 'result' | 'problem' | 'ms'>;

/** The state of an action that the user starts, such as a call or a save. */
export function useAction<T>(earlier: Outcome<T> = {}): Action<T> {
  const [state, setState] = useState<Omit<Action<T>, 'run' | 'clear'>>(earlier);
  const current = useRef<AbortController>();
  const run: Action<T>['run'] = (work) => {
    current.current?.abort();
    const { signal } = (current.current = new AbortController());
    const began = performance.now();
    const end = (outcome: typeof state): void => {
      if (!signal.aborted) setState({ ...outcome, ms: Math.round(performance.now() - began) });
    };
    setState((before) => ({ ...before, busy: true }));
    new Promise<T>((resolve) => resolve(work(signal))).then(
      (result) => end({ result }),
      (error: unknown) => end({ problem: problemOf(error) }),
    );
  };
  const clear = (): void => {
    current.current?.abort();
    setState({});
  };
  return { ...state, run, clear };
}
