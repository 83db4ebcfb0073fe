import type * as Cockatiel from 'cockatiel';
import { ServiceError, type InterceptedAnswer, type InterceptedCall, type IServiceCallInterceptor } from 'plugbay/sdk';
import { hangUpTest, isOutage } from './failures.js';
import { settingsReader } from './settings.js';

const settingsOf = settingsReader(
  { failures: { least: 1, fallback: 5 }, openMs: { least: 1, fallback: 10_000 } },
  '{ failures: 5, openMs: 10000 }',
);

interface Circuit {
  readonly policy: Cockatiel.CircuitBreakerPolicy;
  readonly revision: string;
  openedAt: number;
}

/** Marks the errors that count against the circuit. Any other outcome is a sign of life, and clears the count. */
class Outage extends Error {}

/** Stops calling a service whose far side keeps failing, and lets one call through now and then to see if it is back. */
export default class Breaker implements IServiceCallInterceptor {
  #library?: typeof Cockatiel;
  /** By service. */
  readonly #circuits = new Map<string, Circuit>();

  getId(): string {
    return 'breaker';
  }

  checkSettings(settings: unknown): void {
    settingsOf(settings);
  }

  async intercept(call: InterceptedCall, next: () => Promise<InterceptedAnswer>): Promise<InterceptedAnswer> {
    const { CircuitState, isBrokenCircuitError } = (this.#library ??= await import('cockatiel'));
    const circuit = this.#circuitOf(call, this.#library);
    const { policy } = circuit;
    // The library would have calls wait for the probe.
    if (policy.state === CircuitState.HalfOpen) throw this.#refusal(call, circuit);
    const isProbe = policy.state === CircuitState.Open;
    const hasHungUp = hangUpTest(call);
    try {
      const outcome = await policy.execute(() => {
        call.report(isProbe ? 'probed' : 'passed');
        return next().then(
          (answer) => () => answer,
          (error: unknown) => {
            // A caller who left has shown neither an outage nor a sign of life, so the circuit stays as it was.
            if (hasHungUp() && !isProbe) throw error;
            if (isOutage(error)) throw new Outage('', { cause: error });
            return () => {
              throw error;
            };
          },
        );
      });
      return outcome();
    } catch (error) {
      if (isBrokenCircuitError(error)) throw this.#refusal(call, circuit);
      throw error instanceof Outage ? error.cause : error;
    }
  }

  /** A new description, transport or configuration may well be the mend, so it starts with a closed circuit. */
  #circuitOf({ description: { id }, revision, settings }: InterceptedCall, library: typeof Cockatiel): Circuit {
    const known = this.#circuits.get(id);
    if (known?.revision === revision) return known;
    const { failures, openMs } = settingsOf(settings);
    const breaker = new library.ConsecutiveBreaker(failures);
    const policy = library.circuitBreaker(library.handleType(Outage), { halfOpenAfter: openMs, breaker });
    const circuit = { policy, revision, openedAt: 0 };
    policy.onBreak(() => (circuit.openedAt = Date.now()));
    this.#circuits.set(id, circuit);
    return circuit;
  }

  #refusal(call: InterceptedCall, { openedAt }: Circuit): ServiceError {
    const { failures, openMs } = settingsOf(call.settings);
    const retryAfterMs = Math.max(1, openedAt + openMs - Date.now());
    call.report('refused');
    return new ServiceError(
      'SERVICE_UNAVAILABLE',
      `"${call.description.id}" has failed ${failures} times in a row, so its policy breaker is holding calls back. ` +
        `Try again in ${Math.ceil(retryAfterMs / 1000)} s.`,
      { retryAfterMs },
    );
  }
}
