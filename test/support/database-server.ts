import { once } from 'node:events';
import fs from 'node:fs';
import { eventually } from './wait.js';

/** Starts a database server whose files are in `home`. `firstDatabase` is one that it has from the start. */
export async function runDatabaseServer({ home, spawnServer, haltSignal, sql, urlOf, firstDatabase }) {
  let server, exited;
  let databases = 0;
  const start = async () => {
    server = spawnServer();
    exited = once(server, 'exit');
    await eventually(() => sql(urlOf(firstDatabase), 'SELECT 1'));
  };
  const halt = () => (server.kill(haltSignal), exited);
  await start();
  return {
    port: Number(new URL(urlOf(firstDatabase)).port),
    start,
    halt,
    /** The URL of a new, empty database. */
    async newDatabase() {
      const name = `test_${++databases}`;
      await sql(urlOf(firstDatabase), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    stop: () => halt().then(() => fs.rmSync(home, { recursive: true, force: true })),
  };
}
