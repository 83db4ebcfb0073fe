import { setTimeout as sleep } from 'node:timers/promises';

/** Retries `check` until it stops throwing, and gives its result. */
export async function eventually(check, limitMs = 30_000) {
  const deadline = Date.now() + limitMs;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(15);
    }
  }
}
