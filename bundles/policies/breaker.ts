import { ServiceError, type InterceptedAnswer, type InterceptedCall, type IServiceCallInterceptor } from 'plugbay/sdk';
import { hangUpTest, isOutage } from './failures.js';
import { settingsReader } from './settings.js';

const settingsOf = settingsReader(
  { failures: { least: 1, fallback: 5 }, openMs: { least: 1, fallback: 10_000 } },
  '{ failures: 5, openMs: 10000 }',
);

interface Circuit {
  readonly revision: string;
  /** Outages in a row. Any other outcome is a sign of life, and clears the count. */
  outages: number;
  /** Set while it is open: when a call may probe, on the clock of `performance.now()`. */
  probeAt?: number;
  isProbing?: boolean;
}

/** Stops calling a service whose far side keeps failing, and lets one call through now and then to see if it is back. */
export default class Breaker implements IServiceCallInterceptor {
  /** By service. */
  readonly #circuits = new Map<string, Circuit>();

  getId(): string {
    return 'breaker';
  }

  checkSettings(settings: unknown): void {
    settingsOf(settings);
  }

  async intercept(call: InterceptedCall, next: () => Promise<InterceptedAnswer>): Promise<InterceptedAnswer> {
    const { failures, openMs } = settingsOf(call.settings);
    const circuit = this.#circuitOf(call);
    const isProbe = circuit.probeAt !== undefined;
    const waitMs = (circuit.probeAt ?? 0) - performance.now();
    if (circuit.isProbing || waitMs > 0) {
      const retryAfterMs = Math.max(1, Math.ceil(waitMs));
      call.report('refused');
      throw new ServiceError(
        'SERVICE_UNAVAILABLE',
        `"${call.description.id}" has failed ${failures} times in a row, so its policy breaker is holding calls back. ` +
          `Try again in ${Math.ceil(retryAfterMs / 1000)} s.`,
        { retryAfterMs },
      );
    }
    const count = (wasOutage: boolean): void => {
      // A call that began before the circuit opened does not close it.
      if (!isProbe && circuit.probeAt !== undefined) return;
      circuit.outages = wasOutage ? circuit.outages + 1 : 0;
      circuit.probeAt = circuit.outages >= failures ? performance.now() + openMs : undefined;
      if (circuit.probeAt !== undefined) call.report('opened');
    };
    const hasHungUp = hangUpTest(call);
    call.report(isProbe ? 'probed' : 'passed');
    circuit.isProbing = isProbe;
    try {
      const answer = await next();
      count(false);
      return answer;
    } catch (error) {
      // A caller who left has shown neither an outage nor a sign of life.
      if (!hasHungUp()) count(isOutage(error));
      throw error;
    } finally {
      if (isProbe) circuit.isProbing = false;
    }
  }

  /** A new description, transport or configuration may well be the mend, so it starts with a closed circuit. */
  #circuitOf({ description: { id }, revision }: InterceptedCall): Circuit {
    let circuit = this.#circuits.get(id);
    if (circuit?.revision !== revision) this.#circuits.set(id, (circuit = { revision, outages: 0 }));
    return circuit;
  }
}
