import { ServiceError, type InterceptedAnswer, type InterceptedCall, type IServiceCallInterceptor } from 'plugbay/sdk';
import { settingsReader } from './settings.js';

const settingsOf = settingsReader({ calls: { least: 1 }, perMs: { least: 1 } }, '{ calls: 100, perMs: 60000 }');
const SWEEP_EVERY_MS = 60_000;

/** When one user's recent calls of one service were let through, oldest first from `first` on. */
interface Window {
  readonly times: number[];
  first: number;
  perMs: number;
}

/** Lets each user make at most `calls` calls of a service in any span of `perMs`. */
export default class RateLimit implements IServiceCallInterceptor {
  readonly #windows = new Map<string, Window>();
  #sweptAt = 0;

  getId(): string {
    return 'rateLimit';
  }

  checkSettings(settings: unknown): void {
    settingsOf(settings);
  }

  async intercept(call: InterceptedCall, next: () => Promise<InterceptedAnswer>): Promise<InterceptedAnswer> {
    const { calls, perMs } = settingsOf(call.settings);
    const { description, user } = call;
    const sharedWaitMs = call.takeTurn && (await call.takeTurn(calls, perMs));
    // This replica's own count is kept up too, for when the store is away.
    const now = performance.now();
    const { times, first } = this.#windowOf(JSON.stringify([description.id, user.id, user.anonymous]), perMs, now);
    if (sharedWaitMs === undefined ? times.length - first < calls : sharedWaitMs === 0) {
      times.push(now);
      call.report('passed');
      return next();
    }
    const retryAfterMs = sharedWaitMs ?? Math.ceil((times.at(-calls) ?? now) + perMs - now);
    call.report('limited');
    throw new ServiceError(
      'RATE_LIMITED',
      `"${user.id}" has made the ${calls} calls of "${description.id}" that its policy rateLimit allows in ` +
        `${perMs / 1000} s. Try again in ${Math.ceil(retryAfterMs / 1000)} s.`,
      { retryAfterMs },
    );
  }

  #windowOf(key: string, perMs: number, now: number): Window {
    if (now - this.#sweptAt > SWEEP_EVERY_MS) {
      this.#sweptAt = now;
      for (const [each, window] of this.#windows)
        if ((window.times.at(-1) ?? 0) + window.perMs <= now) this.#windows.delete(each);
    }
    let window = this.#windows.get(key);
    if (!window) this.#windows.set(key, (window = { times: [], first: 0, perMs }));
    window.perMs = perMs;
    while ((window.times[window.first] ?? Infinity) + perMs <= now) window.first++;
    if (window.first > window.times.length / 2) {
      window.times.splice(0, window.first);
      window.first = 0;
    }
    return window;
  }
}
