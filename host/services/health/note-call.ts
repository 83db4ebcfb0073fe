import type { Call } from '../invocation/call.js';
import type { FailedCall } from '../observe/call-log.js';
import type { Health, Outcome } from './health.js';

/** A nested call ends with the outermost one. That is cancelled only on request if the host keeps it. */
function callerOf({ parent, wasCancelled, request }: Call): Outcome['caller'] {
  if (!wasCancelled) return parent && callerOf(parent);
  return request.keeper ? 'cancelled' : 'hung up';
}

/** Counts a call that has ended. One that its caller was not allowed to make says nothing of the service. */
export function noteCall(health: Health, call: Call, failed: FailedCall | undefined): void {
  if (!call.authorised || call.request.preview) return;
  const event = call.policyEvents?.findLast(({ policy }) => policy === 'breaker')?.event;
  health.record(call.request.serviceId, {
    durationMs: call.elapsedMs,
    failure: failed && { at: failed.time, code: failed.code, cause: failed.cause, requestId: failed.requestId },
    caller: callerOf(call),
    isCoded: call.entry?.coded,
    wasHeldBack: event === 'refused',
    breaker: event === undefined ? undefined : event === 'opened' || event === 'refused' ? 'open' : 'closed',
  });
}
