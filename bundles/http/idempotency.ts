import type { ICredentialStore, ServiceCall } from 'plugbay/sdk';
import { wiringOf } from './wiring.js';

const PREFIX = 'request-header-';

/**
 * Gives the far side a key, in the header that the connection names or the description declares, unless that has a
 * value already. A call that came with no key gets one for itself, which covers its own retries.
 */
export function withIdempotencyKey<Call extends ServiceCall>(call: Call, store: ICredentialStore): Call {
  const { connection, written } = wiringOf(call.description);
  const named = connection && store.getConnection(connection)?.idempotencyHeader?.trim();
  const wanted = PREFIX + (named || 'Idempotency-Key');
  const declared = [...written.keys()].find(
    (name) => name.length === wanted.length && name.toLowerCase() === wanted.toLowerCase(),
  );
  const isWanted = declared !== undefined || (Boolean(named) && call.description.effect !== 'read');
  if (!isWanted || call.parameters[declared ?? wanted]) return call;
  return { ...call, parameters: { ...call.parameters, [declared ?? wanted]: call.idempotencyKey ?? call.callId } };
}
