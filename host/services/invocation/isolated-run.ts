import { getHeapStatistics } from 'node:v8';
import { nextTurn, ServiceError, type IServiceTransport, type ServiceCall } from '../../../sdk/index.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import { Listeners } from '../../async/listeners.js';
import { sizeOf } from '../offload/pieces.js';
import { runWatched } from './own-work.js';
import { copyOf, returnedBy, type Returned } from './results.js';

/** Of answers that wait in this process for room in the host. Past half of it, new calls wait too. */
const MOST_WAITING_BYTES = getHeapStatistics().heap_size_limit / 4;

let waitingBytes = 0;
const answerLeft = new Listeners();

/** Runs a transport in its bundle's own process, and hands a large answer to the host only once that has room for it. */
export async function runIsolated(transport: IServiceTransport, call: ServiceCall): Promise<Returned> {
  // Another bundle may hand over a call that it has put together itself.
  const { description, signal } = call as Partial<ServiceCall>;
  // Calls that come together begin one after another, so that each sees the answers of those before it.
  for (await nextTurn(); waitingBytes > MOST_WAITING_BYTES / 2; await nextTurn()) await answerLeft.next();
  signal?.throwIfAborted();
  // The host could not see what the transport writes into its parameters.
  const parameters = copyOf(call.parameters);
  const returned = returnedBy(
    await runWatched(transport, { ...call, parameters }),
    call.parameters,
    parameters,
    description?.outbound.parameters,
  );
  const bytes = sizeOf(returned.parameters);
  if (bytes <= SMALL_BYTES) return returned;
  if (waitingBytes > MOST_WAITING_BYTES) {
    throw new ServiceError(
      'OVERLOADED',
      `"${description?.id}" has run, but its bundle's process has no room for one more large answer. ` +
        'Let its code await call.reserveBytes(size) before it makes one, or raise its maxMemoryMb.',
      { mayHaveChanged: returned.mayHaveChanged ?? true },
    );
  }
  waitingBytes += bytes;
  try {
    await call.reserveBytes(bytes);
    return returned;
  } finally {
    waitingBytes -= bytes;
    answerLeft.notify();
  }
}
