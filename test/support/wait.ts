import { setTimeout as sleep } from 'node:timers/promises';

/** Retries `check` until it stops throwing, and gives its result. */
export async function eventually(check, limitMs = 30_000) {
  const began = Date.now();
  for (;;) {
    try {
      return await check();
    } catch (error) {
      const waited = Date.now() - began;
      if (waited > limitMs) throw error;
      // A long wait asks less often, and leaves the CPU to what it waits for.
      await sleep(Math.min(15 + waited / 16, 150));
    }
  }
}
