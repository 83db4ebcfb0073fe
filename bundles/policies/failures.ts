import { ServiceError, type InterceptedCall } from 'plugbay/sdk';

/** The far side is down or slow, as opposed to refusing this particular request with a 4xx. */
export function isOutage(error: unknown): boolean {
  if (!(error instanceof ServiceError)) return false;
  const { code, transportStatus = 0 } = error;
  return code === 'TIMEOUT' || (code === 'TRANSPORT_FAILED' && (transportStatus < 400 || transportStatus > 499));
}

/** The moment, just before the deadline, at which the cache gives a stale answer rather than none. */
export const lastMoment = ({ deadline }: InterceptedCall): number =>
  deadline - Math.min(100, (deadline - Date.now()) / 10);

/** A test for whether the caller has hung up, which says nothing about the far side. Make it before the work starts. */
export function hangUpTest(call: InterceptedCall): () => boolean {
  const timeIsUp = performance.now() + 2 * lastMoment(call) - call.deadline - Date.now();
  return () => call.signal.aborted && performance.now() < timeIsUp;
}
