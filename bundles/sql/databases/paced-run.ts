import type { Readable } from 'node:stream';
import type { ServiceCall } from 'plugbay/sdk';
import type { Answer, Job, Session } from './session.js';

/** The host does not count an answer up to this size. A larger one asks for room in steps of it. */
const STEP_BYTES = 256 * 1024;

/** Runs a job, and reads a large answer only as the host has room for it. A write never waits, since it holds locks. */
export async function runPaced(session: Session, job: Job, call: ServiceCall): Promise<Answer> {
  let [arrived, room] = [0, STEP_BYTES];
  let paused: Readable | undefined;
  const readOn = (): void => {
    paused?.resume();
    paused = undefined;
  };
  const onBytes = (length: number, stream: Readable): void => {
    arrived = Math.min(arrived + length, job.maxBytes);
    if (arrived <= room || !call.reserveBytes) return;
    room = arrived + STEP_BYTES;
    paused = stream.pause();
    // It rejects only when the call has ended, and then the pool cancels the session.
    call.reserveBytes(room).then(readOn, readOn);
  };
  try {
    const { steps, readOnly, maxRows, maxBytes } = job;
    return await session.run(readOnly ? { steps, readOnly, maxRows, maxBytes, onBytes } : job);
  } finally {
    readOn();
  }
}
