import http from 'node:http';

/** Keeps `clients` callers busy while `work` runs, and counts their answers by what `call` returns for each. */
export async function underLoad(clients, call, work) {
  const agent = new http.Agent({ keepAlive: true });
  const tally = {};
  let working = true;
  const loops = Array.from({ length: clients }, async () => {
    while (working) {
      const kind = await call(agent).catch((error) => `no answer: ${error.message}`);
      tally[kind] = (tally[kind] ?? 0) + 1;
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
