import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError, type InterceptedAnswer, type InterceptedCall, type IServiceCallInterceptor } from 'plugbay/sdk';
import { LONGEST_MS, settingsReader } from './settings.js';

const settingsOf = settingsReader(
  { attempts: { least: 1, most: 20, fallback: 3 }, delayMs: { least: 0, most: LONGEST_MS, fallback: 100 } },
  '{ attempts: 3, delayMs: 100 }',
);
const PASSING_STATUSES = [429, 502, 503, 504];

const mayPass = (error: unknown): error is ServiceError =>
  error instanceof ServiceError &&
  (error.connectionFailed === true || PASSING_STATUSES.includes(error.transportStatus ?? 0));

/** Makes a call again after a failure that may pass, if repeating it is safe. */
export default class Retry implements IServiceCallInterceptor {
  getId(): string {
    return 'retry';
  }

  checkSettings(settings: unknown): void {
    settingsOf(settings);
  }

  async intercept(call: InterceptedCall, next: () => Promise<InterceptedAnswer>): Promise<InterceptedAnswer> {
    const { effect } = call.description;
    if (effect === undefined ? !call.setForService : effect === 'write') {
      call.report('skipped', `the effect is ${effect ?? 'unknown'}`);
      return next();
    }
    const { attempts, delayMs } = settingsOf(call.settings);
    for (let attempt = 1; ; attempt++) {
      try {
        const answer = await next();
        call.report('answered', `on attempt ${attempt}`);
        return answer;
      } catch (error) {
        if (!mayPass(error) || call.signal.aborted) throw error;
        if (error.mayHaveChanged && effect !== 'idempotent') {
          call.report('skipped', 'the far side may have taken the call');
          throw error;
        }
        // The jitter keeps callers who failed together from coming back together.
        const waitMs = Math.ceil(
          Math.max(delayMs * 2 ** (attempt - 1) * (1 + Math.random() / 2), error.retryAfterMs ?? 0),
        );
        if (attempt === attempts || Date.now() + waitMs >= call.deadline) {
          call.report(
            'exhausted',
            attempt === attempts ? `after ${attempts} attempts` : `a wait of ${waitMs} ms would pass the deadline`,
          );
          throw error;
        }
        call.report('retried', `in ${waitMs} ms, after: ${error.message}`);
        await sleep(waitMs, undefined, { signal: call.signal }).catch(() => Promise.reject(error));
      }
    }
  }
}
