import type { StepReport } from '../../../sdk/index.js';
import { api, ApiError, problemOf, type Problem } from './api.js';

/** A call that ends sooner is answered as usual, with its trace and its cookie. */
const PREFERENCE = 'respond-async, wait=3';
const LOOK_MS = 1000;
/** How often in a row the host may give no answer, as while it restarts. */
const MOST_MISSES = 60;

/** What is known of a call that the host has accepted. */
export interface Progress {
  readonly id: string;
  readonly reports?: readonly StepReport[];
  /** The host did not answer when it was last asked. */
  readonly isAway?: boolean;
}

/** Makes a call that may take longer than a proxy waits, and asks until it has ended. */
export async function callLong<Answer extends object>(
  path: string,
  options: Parameters<typeof api>[1],
  onProgress: (progress: Progress) => void,
): Promise<Answer> {
  const first = await api<Answer | { id: string }>(path, { ...options, prefer: PREFERENCE });
  if (!('id' in first)) return first;
  let progress: Progress = { id: first.id };
  for (let misses = 0; !options?.signal?.aborted; await new Promise((resolve) => setTimeout(resolve, LOOK_MS))) {
    let found: Answer & { state: string; problem?: Problem } & Pick<Progress, 'reports'>;
    try {
      found = await api(`calls/${first.id}`, { signal: options?.signal });
    } catch (error) {
      const problem = problemOf(error);
      onProgress({ ...progress, isAway: true });
      if (['UNREACHABLE', 'SERVICE_UNAVAILABLE'].includes(problem.code) && ++misses < MOST_MISSES) continue;
      throw new ApiError({
        code: 'UNREACHABLE',
        detail: `The call has begun, but its answer cannot be fetched. ${problem.detail}`,
      });
    }
    misses = 0;
    onProgress((progress = { id: first.id, reports: found.reports ?? progress.reports }));
    if (found.problem) throw new ApiError(found.problem);
    if (found.state === 'done') return found;
  }
  throw new Error('The call was left.');
}
