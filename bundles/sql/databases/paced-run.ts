import type { Readable } from 'node:stream';
import type { ServiceCall } from 'plugbay/sdk';
import type { Answer, Job, Session } from './session.js';

/** The host does not count an answer up to this size. A larger one asks for room in steps of it. */
const STEP_BYTES = 256 * 1024;

/** Runs a job, and reads a large answer only as the host has room for it. A write never waits, since it holds locks. */
export function runPaced(session: Session, job: Job, call: ServiceCall): Promise<Answer> {
  const { steps, readOnly, maxRows, maxBytes } = job;
  if (!readOnly) return session.run(job);
  let arrived = 0;
  let room = STEP_BYTES;
  const onBytes = (length: number, stream: Readable): void => {
    arrived = Math.min(arrived + length, maxBytes);
    if (arrived <= room || !call.reserveBytes) return;
    room = arrived + STEP_BYTES;
    stream.pause();
    const readOn = (): void => void stream.resume();
    // Room is refused only when the call has ended, and then the pool cancels the session.
    Promise.race([call.reserveBytes(room), answer]).then(readOn, readOn);
  };
  const answer = session.run({ steps, readOnly, maxRows, maxBytes, onBytes });
  return answer;
}
