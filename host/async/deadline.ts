/** Work outlasted the time that it was given. */
export class DeadlineError extends Error {
  override readonly name = 'DeadlineError';
}

/** A span of time as a message gives it. */
export function formatDuration(ms: number): string {
  return ms < 1000 ? `${ms} ms` : `${ms / 1000} s`;
}

/** Settles as `work` does, or rejects with a `DeadlineError`. The work itself is not stopped. */
export async function withDeadline<T>(work: T | PromiseLike<T>, ms: number, message: () => string): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new DeadlineError(message())), ms);
  });
  try {
    return await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timer);
  }
}
