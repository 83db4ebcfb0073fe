// The SQL job: one row by its key, from a PostgreSQL that is started as the tests start theirs.
import { fileURLToPath } from 'node:url';
import { compileInternals } from '../../internals.js';
import { startPlugbay } from './contenders.js';
import { INPUTS } from './job.js';
import { cpuMsOf, folderOf, launch } from './processes.js';

const SCHEMA = `
  create table shops (id serial primary key, name text unique, city text, price numeric(10, 2));
  insert into shops (name, city, price) values ('${INPUTS.inputs.query}', 'Oslo', 41.10);
  insert into shops (name, city, price) select 'shop ' || n, 'Bergen', n from generate_series(1, 10000) as n;
  analyze`;
const QUERIES = '-- name: find\n-- returns: one\nselect id, name, city, price from shops where name = :query;\n';

export const SHOP = { outputs: { id: '1', name: INPUTS.inputs.query, city: 'Oslo', price: '41.10', found: 'true' } };

/** Gives `measure` Plugbay and the hand-written server, which both answer `shops_find`, and the database. */
export async function withSqlContenders(measure) {
  const { initdb, sql, startPostgres } = await import(compileInternals('postgres', ['test/support/postgres.ts']));
  if (!initdb) throw new Error('The part "sql" needs PostgreSQL. Install it, or name the other parts.');
  const server = await startPostgres();
  try {
    const url = await server.newDatabase();
    await sql(url, SCHEMA);
    const config = JSON.stringify({ connections: { shops: { url } } });
    const plugbay = await startPlugbay(folderOf({ 'extensions/shops.sql': QUERIES, 'plugbay.yaml': config }));
    const program = fileURLToPath(new URL('hand-written-sql.js', import.meta.url));
    const byHand = await launch((port) => [program, port, url], folderOf({}));
    const { rows } = await sql(url, "select pg_read_file('postmaster.pid') as text");
    await measure(plugbay, byHand, { cpuMs: () => cpuMsOf(Number.parseInt(rows[0].text)) });
    await Promise.all([plugbay.stop(), byHand.stop()]);
  } finally {
    await server.stop();
  }
}
