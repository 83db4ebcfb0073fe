import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Keeps `clients` callers busy while `work` runs, and counts their answers by what `call` returns for each. Together
 * they make up to 400 calls a second, which leaves the CPU to other tests. The benchmarks call without a pause.
 */
export async function underLoad(clients, call, work) {
  const agent = new http.Agent({ keepAlive: true });
  const tally = {};
  let working = true;
  const loops = Array.from({ length: clients }, async (_, index) => {
    while (working) {
      const turn = sleep(2.5 * clients + (index % 3));
      const kind = await call(agent).catch((error) => `no answer: ${error.message}`);
      tally[kind] = (tally[kind] ?? 0) + 1;
      await turn;
    }
  });
  try {
    await work(tally);
  } finally {
    working = false;
    await Promise.all(loops);
    agent.destroy();
  }
  return tally;
}
