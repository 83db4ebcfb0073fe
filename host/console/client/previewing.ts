import { useLayoutEffect, useState } from 'preact/hooks';
import { changes } from './events.js';
import { useAction, type Outcome } from './loading.js';
import { useStore } from './store.js';

const TYPING_PAUSE_MS = 250;
const RETRY_MS = 1500;

/**
 * What the host makes of something that the user is editing; `key` stands for it, and is absent while there is nothing.
 * It asks again when the catalog or the configuration changes, and for as long as the host is out of reach.
 */
export function usePreview<T>(
  key: string | undefined,
  ask: (signal: AbortSignal) => Promise<T>,
): Outcome<T> & { current?: T } {
  const { result, problem, run, clear } = useAction<{ key: string; answer: T }>();
  const changed = useStore(changes.catalog);
  const [attempt, setAttempt] = useState(0);
  useLayoutEffect(() => {
    if (key === undefined) return clear();
    const timer = setTimeout(() => run(async (signal) => ({ key, answer: await ask(signal) })), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [key, changed, attempt]);
  useLayoutEffect(() => {
    if (problem?.code !== 'UNREACHABLE' && problem?.code !== 'OVERLOADED') return undefined;
    const timer = setTimeout(() => setAttempt(attempt + 1), RETRY_MS);
    return () => clearTimeout(timer);
  }, [problem]);
  return { result: result?.answer, problem, current: result?.key === key ? result?.answer : undefined };
}
