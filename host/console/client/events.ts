import { authorization, sessionChanges, urlOf } from './api.js';
import { Store } from './store.js';

/** Counters that go up when the host announces a change, so that views load their data again. */
export const changes = { catalog: new Store(0), bundles: new Store(0) };
export const connection = new Store<'connecting' | 'live' | 'lost' | 'off'>('off');

const RETRY_MS = 1500;
const advance = (store: Store<number>): void => store.set(store.value + 1);

async function readEvents(signal: AbortSignal): Promise<'ended' | 'refused'> {
  // EventSource cannot send a token.
  const answer = await fetch(urlOf('api/events'), { headers: authorization(), signal, cache: 'no-store' });
  if (answer.status === 401) return 'refused';
  if (!answer.ok || !answer.body) return 'ended';
  // Anything may have changed while nobody listened.
  for (const store of [changes.catalog, changes.bundles, sessionChanges]) advance(store);
  connection.set('live');
  const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split('\n');
    rest = lines.pop() ?? '';
    if (lines.includes('event: bundles')) advance(changes.bundles);
    // A new configuration is announced as a change of the catalog.
    if (lines.includes('event: catalog')) [changes.catalog, sessionChanges].forEach(advance);
  }
  return 'ended';
}

async function follow(signal: AbortSignal): Promise<void> {
  connection.set('connecting');
  while (!signal.aborted) {
    const end = await readEvents(signal).catch(() => 'ended');
    if (signal.aborted) return;
    connection.set(end === 'refused' ? 'off' : 'lost');
    if (end === 'refused') return advance(sessionChanges);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Follows the host's events until the result is called. A hidden tab gives up its share of the browser's six connections. */
export function listen(): () => void {
  let stream: AbortController | undefined;
  const adjust = (): void => {
    stream?.abort();
    if (!document.hidden) void follow((stream = new AbortController()).signal);
  };
  adjust();
  document.addEventListener('visibilitychange', adjust);
  return () => {
    document.removeEventListener('visibilitychange', adjust);
    stream?.abort();
  };
}
