import { createHash } from 'node:crypto';
import type { LRUCache } from 'lru-cache';
import {
  ServiceError,
  type ComponentContext,
  type InterceptedAnswer,
  type InterceptedCall,
  type IServiceCallInterceptor,
  type Row,
} from 'plugbay/sdk';
import { isOutage, lastMoment } from './failures.js';
import { settingsReader } from './settings.js';

const settingsOf = settingsReader(
  { ttlMs: { least: 1 }, shared: { flag: false }, staleOnErrorMs: { least: 0, fallback: 0 } },
  '{ ttlMs: 60000, shared: false, staleOnErrorMs: 0 }',
);
const propertiesOf = settingsReader(
  { maxBytes: { least: 1024, fallback: 64 * 1024 * 1024 } },
  '{ maxBytes: 67108864 }',
);
const LONGEST_PLAIN_KEY = 1000;

type Next = () => Promise<InterceptedAnswer>;

interface Kept {
  readonly answer: InterceptedAnswer;
  readonly freshUntil: number;
  readonly usableUntil: number;
}

/** The keys of a call's answer: for its user alone, and for anyone if its settings allow that. */
interface Keys {
  readonly own: string;
  readonly shared?: string;
}

/** How a call ended that equal ones were waiting for. */
interface Landing {
  readonly answer?: InterceptedAnswer;
  readonly error?: unknown;
  readonly ownKey: string;
  readonly givenUp: boolean;
}

/** About what a row takes in memory. */
function bytesOf(row: Row): number {
  let bytes = 64;
  for (const value of Object.values(row)) {
    bytes += 32 + (typeof value === 'string' ? 2 * value.length : value.reduce((sum, each) => sum + bytesOf(each), 0));
  }
  return bytes;
}

/** The order in which a caller wrote the inputs means nothing. */
function canonical(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  const row = value as Record<string, unknown>;
  return `{${Object.keys(row)
    .sort()
    .map((name) => `${JSON.stringify(name)}:${canonical(row[name])}`)
    .join()}}`;
}

function keysOf(call: InterceptedCall): Keys {
  const { description, revision, locale, user, madeFor, setForService, runsOwnCode } = call;
  const inputs = canonical(call.inputs);
  const digest =
    inputs.length > LONGEST_PLAIN_KEY ? createHash('sha256').update(JSON.stringify(inputs)).digest('base64') : inputs;
  const key = `${revision} ${JSON.stringify([description.id, locale])} ${digest}`;
  const mayShare = settingsOf(call.settings).shared && madeFor === 'anyone' && (setForService || !runsOwnCode);
  return { own: `${JSON.stringify(user)} ${key}`, shared: mayShare ? key : undefined };
}

function whySkipped({ description: { effect }, setForService, madeFor }: InterceptedCall): string | undefined {
  if (effect === undefined ? !setForService : effect !== 'read') return `the effect is ${effect ?? 'unknown'}`;
  return madeFor === 'login'
    ? 'its credentials provider names no stored login, so the caller may bring one'
    : undefined;
}

const isUnreachable = (error: unknown): boolean =>
  isOutage(error) ||
  (error instanceof ServiceError &&
    (['SERVICE_UNAVAILABLE', 'OVERLOADED'].includes(error.code) || error.transportStatus === 429));

/** Answers a call with what an equal one got, and never with what was made for somebody else. */
export default class Cache implements IServiceCallInterceptor {
  #maxBytes = 0;
  #kept?: LRUCache<string, Kept>;
  readonly #flights = new Map<string, Promise<Landing>>();

  activate({ properties }: ComponentContext): void {
    this.#maxBytes = propertiesOf({ maxBytes: properties.maxBytes }).maxBytes;
  }

  getId(): string {
    return 'cache';
  }

  checkSettings(settings: unknown): void {
    settingsOf(settings);
  }

  async intercept(call: InterceptedCall, next: Next): Promise<InterceptedAnswer> {
    const cause = whySkipped(call);
    if (cause !== undefined) {
      call.report('skipped', cause);
      return next();
    }
    if (!this.#kept) {
      const { LRUCache } = await import('lru-cache');
      this.#kept ??= new LRUCache({ maxSize: this.#maxBytes, maxEntrySize: Math.ceil(this.#maxBytes / 4) });
    }
    const keys = keysOf(call);
    const kept = this.#find(keys);
    if (kept && performance.now() < kept.freshUntil) {
      call.report('hit');
      return kept.answer;
    }
    return kept ? this.#renew(call, keys, next, kept) : this.#fetch(call, keys, next);
  }

  #find({ own, shared }: Keys): Kept | undefined {
    const usable = (key: string | undefined): Kept | undefined => {
      const kept = key === undefined ? undefined : this.#kept?.get(key);
      return kept && performance.now() < kept.usableUntil ? kept : undefined;
    };
    const [forAnyone, forUser] = [usable(shared), usable(own)];
    return forAnyone && forUser && forUser.freshUntil > forAnyone.freshUntil ? forUser : (forAnyone ?? forUser);
  }

  /** Tries for a new answer, and gives the old one if the far side fails or would miss the deadline. */
  async #renew(call: InterceptedCall, keys: Keys, next: Next, stale: Kept): Promise<InterceptedAnswer> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(
        () => reject(new ServiceError('TIMEOUT', 'The deadline is near.')),
        lastMoment(call) - Date.now(),
      );
    });
    try {
      return await Promise.race([this.#fetch(call, keys, next), late]);
    } catch (error) {
      if (!isUnreachable(error) || call.signal.aborted) throw error;
      call.report('stale', (error as Error).message);
      return stale.answer;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Runs the call, unless an equal one is running whose outcome holds for this caller too. */
  async #fetch(call: InterceptedCall, keys: Keys, next: Next): Promise<InterceptedAnswer> {
    const flightKey = keys.shared ?? keys.own;
    for (let flight; (flight = this.#flights.get(flightKey));) {
      const { answer, error, ownKey, givenUp } = await flight;
      // Its caller left or ran out of time, so the first of those who waited takes its place.
      if (givenUp) continue;
      const isSameUser = ownKey === keys.own;
      if (answer && (answer.madeFor === 'anyone' || (answer.madeFor === 'user' && isSameUser))) {
        call.report('joined');
        return answer;
      }
      // Only shipped code's words for an outage are sure to say nothing about the other caller.
      if (isOutage(error) && !call.runsOwnCode) throw error;
      return this.#run(call, keys, next);
    }
    const running = this.#run(call, keys, next);
    const ended = (outcome: Pick<Landing, 'answer' | 'error'>): Landing => {
      this.#flights.delete(flightKey);
      return { ...outcome, ownKey: keys.own, givenUp: !outcome.answer && call.signal.aborted };
    };
    this.#flights.set(
      flightKey,
      running.then(
        (answer) => ended({ answer }),
        (error: unknown) => ended({ error }),
      ),
    );
    return running;
  }

  async #run(call: InterceptedCall, keys: Keys, next: Next): Promise<InterceptedAnswer> {
    call.report('miss');
    const answer = await next();
    const { madeFor = 'login', outputs } = answer;
    if (madeFor === 'login') {
      // An earlier answer must not stand in for one that may not be kept.
      this.#kept?.delete(keys.own);
      if (keys.shared !== undefined) this.#kept?.delete(keys.shared);
      return answer;
    }
    const { ttlMs, staleOnErrorMs } = settingsOf(call.settings);
    const key = (madeFor === 'anyone' ? keys.shared : undefined) ?? keys.own;
    const size = bytesOf(outputs) * (answer.nulls ? 2 : 1) + 2 * key.length + 200;
    if (size > (this.#kept?.maxEntrySize ?? 0)) {
      this.#kept?.delete(key);
      return answer;
    }
    const freshUntil = performance.now() + ttlMs;
    // A copy, since a text that was cut from a large answer would keep all of that in memory.
    const kept = { answer: structuredClone(answer), freshUntil, usableUntil: freshUntil + staleOnErrorMs };
    this.#kept?.set(key, kept, { size });
    return answer;
  }
}
