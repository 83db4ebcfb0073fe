import { isDeepStrictEqual } from 'node:util';
import { InvalidInputError, ServiceError, type ServiceCall } from 'plugbay/sdk';
import { Busy, commitLost, notUndone, ReadOnlyServer, WorthRepeating } from './failures.js';
import { Answer, type Session, type Step } from './session.js';

/** One transaction. */
export interface Job {
  /** Each makes a step from what the database says of its tables at that moment. */
  readonly plans: readonly (() => Promise<Step>)[];
  readonly readOnly: boolean;
  readonly maxRows: number;
  /** Throws if the answer cannot be given, while that can still undo the work. */
  check(answer: Answer): void;
}

type Stage = 'preparing' | 'running' | 'committing';

class TableAltered extends Busy {
  constructor() {
    super('a table was altered while the statement ran', true);
  }
}

/** Whether an error is the database's own "no" to a commit. After any other, the commit may have gone through. */
const isRefusal = (error: ServiceError): boolean =>
  error instanceof ReadOnlyServer || error.code === 'SERVICE_FAULT' || (error instanceof Busy && error.isConflict);

/** Cleans up after a failure, and gives the error that tells the caller whether anything has changed. */
async function outcomeOf(
  error: ServiceError,
  session: Session,
  { readOnly }: Job,
  stage: Stage,
): Promise<ServiceError> {
  // A pooler drops its own session to a former primary only if that is left in the middle of a transaction.
  if (error instanceof ReadOnlyServer && session.settings.dialect === 'postgres') session.close();
  const isUndone = await session.reset();
  if (error instanceof ReadOnlyServer) session.close();
  if (stage === 'committing' && !isRefusal(error)) return commitLost(session.settings, error);
  if (!isUndone) return notUndone(error);
  if (error instanceof ReadOnlyServer) return new WorthRepeating(error, true);
  if (error.connectionFailed && (readOnly || stage === 'preparing')) return new WorthRepeating(error, true);
  if (error instanceof TableAltered) return new WorthRepeating(error, false);
  if (error instanceof InvalidInputError) return error;
  return new ServiceError(error.code, error.message, { ...error, mayHaveChanged: false });
}

/** Runs a job, and leaves the session as new. A write is committed only when the host has room for its answer. */
export async function transact(session: Session, job: Job, call: ServiceCall): Promise<Answer> {
  const { plans, readOnly, maxRows } = job;
  const reserveBytes = (total: number): Promise<void> => call.reserveBytes(total);
  const answer = new Answer({ readOnly, maxRows, maxBytes: call.maxResponseBytes, reserveBytes });
  let stage: Stage = 'preparing';
  try {
    await session.begin(readOnly);
    for (const plan of plans) {
      const step = await plan();
      call.trace('statement', step.text);
      stage = 'running';
      answer.mayStop = readOnly && plan === plans.at(-1);
      await session.execute(step, answer);
      await answer.room;
      // Now that the statement holds its tables, they are as it found them.
      const mayBeOutdated = !session.holdsTypes && step.values.length > 0 && !step.commits && !answer.hasEnough;
      if (mayBeOutdated && !isDeepStrictEqual(step, await plan())) throw new TableAltered();
    }
    job.check(answer);
    call.signal.throwIfAborted();
    if (!readOnly) {
      stage = 'committing';
      await session.commit();
    }
  } catch (error) {
    if (error instanceof ServiceError) throw await outcomeOf(error, session, job, stage);
    session.close();
    throw error;
  }
  await session.reset();
  return answer;
}
