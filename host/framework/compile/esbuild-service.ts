import type * as Esbuild from 'esbuild';

const IDLE_MS = 5000;

// esbuild has one child process for the whole of this one, so its users are counted here.
let loaded: typeof Esbuild | undefined;
let users = 0;
let idleTimer: NodeJS.Timeout | undefined;

export const isBuildFailure = (error: unknown): error is Esbuild.BuildFailure =>
  Array.isArray((error as Partial<Esbuild.BuildFailure> | undefined)?.errors);

/** Ends esbuild's process unless a build is running. The next build starts another. */
export async function stopEsbuild(): Promise<void> {
  if (users > 0) return;
  clearTimeout(idleTimer);
  await loaded?.stop();
}

let restarts = 0;

/** Runs one build, with esbuild loaded on first use and stopped when idle. */
export async function runEsbuild(
  options: Esbuild.BuildOptions,
): Promise<Esbuild.BuildResult<{ write: false; metafile: true }>> {
  const complete = { ...options, write: false, metafile: true, logLevel: 'silent' } as const;
  clearTimeout(idleTimer);
  users++;
  try {
    const esbuild = (loaded ??= await import('esbuild'));
    const restartsBefore = restarts;
    try {
      return await esbuild.build(complete);
    } catch (error) {
      if (isBuildFailure(error)) throw error;
      // Its process was killed. Of the builds that this broke, only the first may restart it.
      if (restarts === restartsBefore) {
        restarts++;
        await esbuild.stop();
      }
      return await esbuild.build(complete);
    }
  } finally {
    if (--users === 0) idleTimer = setTimeout(() => void stopEsbuild(), IDLE_MS).unref();
  }
}
