// The heavy loads of SQL and mail. Those that need a database start a PostgreSQL, as the tests start theirs.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { compileInternals } from '../../internals.js';
import { MB } from './heavy-job.js';
import { request } from './processes.js';

const WRITE = `-- name: write
with added as (insert into marks values (1) returning n)
select repeat('x', 3100) as filler from added, generate_series(1, 10000);
`;
const manyQueries = (count) =>
  Array.from({ length: count }, (_, n) => `-- name: q${n}\nselect n from marks where n = :n;\n`).join('');

/** A load with a database of its own behind the connection `db`. */
function onDatabase(title, queries, run) {
  let server, rowsOf;
  return {
    title,
    async files() {
      const { sql, startPostgres } = await import(compileInternals('postgres', ['test/support/postgres.ts']));
      server = await startPostgres();
      const url = await server.newDatabase();
      rowsOf = async (text) => (await sql(url, text)).rows;
      await rowsOf('create table marks (n int)');
      const config = { connections: { db: { url } }, services: { '*': { timeoutMs: 300_000 } } };
      return { 'plugbay.yaml': JSON.stringify(config), ...(queries && { 'extensions/db.sql': queries }) };
    },
    run: (host) => run(host, rowsOf).finally(() => server.stop()),
  };
}

/** Saves a file, and waits until its first query answers or the file is refused. */
const saving = (make) => async (host) => {
  fs.writeFileSync(`${host.home}/draft`, make());
  fs.renameSync(`${host.home}/draft`, `${host.home}/extensions/db.sql`);
  for (; ; await sleep(100)) {
    const [problem] = JSON.parse((await request(`${host.url}/api/bundles`)).text).problems;
    if (problem) return `refused: ${problem.message.split(': ').at(-1)}`;
    if ((await request(`${host.url}/api/services/db_q0/invoke`, { inputs: { n: 1 } })).status === 200) return 'live';
  }
};

/** `calls(count, id, inputs)` makes a load of so many calls at once. */
export const sqlLoads = (calls) => ({
  'sql-writes': onDatabase('100 SQL writes that each return 30 MB', WRITE, async (host, rowsOf) => {
    const statuses = await calls(100, 'db_write')(host);
    return `${statuses}; ${(await rowsOf('select n from marks')).length} stored`;
  }),
  'sql-most': onDatabase(
    'A SQL file of 2,500 queries',
    undefined,
    saving(() => manyQueries(2500)),
  ),
  'sql-many': onDatabase(
    'A SQL file of 20,000 queries',
    undefined,
    saving(() => manyQueries(20_000)),
  ),
  'sql-long': onDatabase(
    'A SQL statement of 52 MB',
    undefined,
    saving(() => `-- name: q0\nselect n from marks where n in (:n${', 1'.repeat((52 * MB) / 3)});\n`),
  ),
  'mail-address': {
    title: 'An address of 80 KB for mail_send',
    files: () => ({
      'plugbay.yaml': JSON.stringify({ connections: { mail: { url: 'smtp://127.0.0.1:1', from: 'a@example.com' } } }),
    }),
    run: calls(1, 'mail_send', () => ({ to: '\\"'.repeat(40_000), text: 'x' })),
  },
});
