import { authorization, providerTokens, sessionChanges, urlOf } from './api.js';
import { Store } from './store.js';

/** Counters that go up when the host announces a change, so that views load their data again. */
export const changes = { catalog: new Store(0), bundles: new Store(0) };
export const connection = new Store<'connecting' | 'live' | 'lost' | 'off'>('off');
/** Goes up each time that the host is heard from, by which a notice that it does not answer becomes old. */
export const signsOfLife = new Store(0);

const RETRY_MS = 1500;
/** A stream stays open when its host freezes or its token is removed, so the host is asked this often besides. */
const PROBE_EVERY_MS = 5000;
const PATIENCE_MS = 5000;

type End = 'ended' | 'refused';

const advance = (store: Store<number>): void => store.set(store.value + 1);

/** A controller that also aborts with `signal`. Firefox has `AbortSignal.any` only from version 124. */
function within(signal: AbortSignal): AbortController {
  const inner = new AbortController();
  if (signal.aborted) inner.abort();
  signal.addEventListener('abort', () => inner.abort(), { signal: inner.signal });
  return inner;
}

/** The head of an answer. If that does not come in time, the attempt is aborted. */
async function ask(path: string, attempt: AbortController): Promise<Response> {
  await providerTokens.renewIfDue();
  const timer = setTimeout(() => attempt.abort(), PATIENCE_MS);
  // EventSource cannot send a token.
  const options = { headers: authorization(), signal: attempt.signal };
  return fetch(urlOf(path), { ...options, cache: 'no-store' }).finally(() => clearTimeout(timer));
}

/** Ends once the host no longer answers this user. */
async function probe(attempt: AbortController): Promise<End> {
  while (!attempt.signal.aborted) {
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        unwatch();
        resolve();
      };
      const [timer, unwatch] = [setTimeout(wake, PROBE_EVERY_MS), sessionChanges.watch(wake)];
    });
    const answer = await ask('api/session', attempt);
    await answer.body?.cancel();
    if (!answer.ok) return answer.status === 401 ? 'refused' : 'ended';
    advance(signsOfLife);
  }
  return 'ended';
}

async function readLines(body: NonNullable<Response['body']>): Promise<End> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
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

async function readEvents(attempt: AbortController): Promise<End> {
  const answer = await ask('api/events', attempt);
  if (answer.status === 401) return 'refused';
  if (!answer.ok || !answer.body) return 'ended';
  // Anything may have changed while nobody listened.
  for (const store of [changes.catalog, changes.bundles, sessionChanges, signsOfLife]) advance(store);
  connection.set('live');
  return Promise.race([readLines(answer.body), probe(attempt)]);
}

async function follow(signal: AbortSignal): Promise<void> {
  connection.set('connecting');
  while (!signal.aborted) {
    const attempt = within(signal);
    const end = await readEvents(attempt).catch(() => 'ended');
    attempt.abort();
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
