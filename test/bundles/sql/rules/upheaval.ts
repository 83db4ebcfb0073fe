import fc from 'fast-check';
import { afterTest } from '../../../support/cleanup.js';
import { underLoad } from '../../../support/load.js';
import { startPgbouncer } from '../../../support/pgbouncer.js';
import { startPostgres } from '../../../support/postgres.js';
import { eventually } from '../../../support/wait.js';
import { startRelay } from '../relay.js';
import { queries } from '../samples.js';

export function upheavalRules(database) {
  const { isPostgres, isPooled, sql } = database;

  /** A server with the table, and a login that its read-only mode binds. */
  async function prepare(server) {
    const admin = (await server.newDatabase()).replace(/test_\d+/, isPostgres ? 'postgres' : 'mysql');
    await sql(admin, 'create database upheaval');
    const url = admin.replace(/\/\w+(?=\?|$)/, '/upheaval');
    await sql(url, 'create table w (id int, code varchar(9), amount decimal(12, 2))');
    if (!isPostgres) await sql(url, "create user writer identified by 'w'; grant select, insert on w to writer");
    const setReadOnly = async (is) => {
      if (!isPostgres) return sql(url, `set global read_only = ${is}`);
      await sql(url, `alter system set default_transaction_read_only = ${is}`);
      await sql(url, 'select pg_reload_conf()');
      const word = is ? 'on' : 'off';
      await eventually(async () =>
        expect((await sql(url, 'show transaction_read_only')).rows).toEqual([{ transaction_read_only: word }]),
      );
    };
    afterTest(() => setReadOnly(false));
    return { ...server, url, setReadOnly };
  }

  async function startOwn() {
    const server = await (isPooled ? startPostgres() : database.start());
    afterTest(server.stop);
    return server;
  }

  test('while types are altered, and servers fail over and restart, each acknowledged write is stored as given, once', async () => {
    let [primary, other] = await Promise.all(
      [isPooled ? startOwn() : database.server, startOwn()].map(async (server) => prepare(await server)),
    );
    const relay = await startRelay(primary.url);
    const url = new URL(relay.url);
    if (isPooled) {
      const pooler = await startPgbouncer(url.port);
      afterTest(pooler.stop);
      url.port = pooler.port;
    }
    const host = await database.hostWith({
      files: { 'shop.sql': queries({ add: 'insert into w (id, code, amount) values (:id, :code, :amount)' }) },
      config: { connections: { shop: { url: url.href, ...(!isPostgres && { username: 'writer', password: 'w' }) } } },
    });

    // A number's leading zero is lost rightly, so a code has one only while both servers keep text.
    let [lastId, isText] = [0, true];
    const calls = new Map();
    const call = async (agent) => {
      const id = ++lastId;
      const given = { id, code: `${isText ? 0 : ''}${id}`, amount: `${1234567 + id}.89` };
      const made = { given };
      calls.set(id, made);
      made.answer = await host.invoke('shop_add', given, { agent });
      return made.answer.status;
    };
    const stored = [];
    const collect = async ({ url }) => {
      const { rows } = await sql(url, 'select id, code, amount from w order by id');
      const known = new Set(stored.map((row) => `${row.url} ${row.id}`));
      for (const { id, code, amount } of rows)
        if (!known.has(`${url} ${id}`)) stored.push({ url, id, code: String(code), amount });
    };
    const retype = async (type) => {
      const change = isPostgres ? `alter code type ${type} using code::${type}` : `modify code ${type}`;
      await sql(primary.url, `alter table w ${change}`);
      await other.setReadOnly(false);
      await sql(other.url, `alter table w ${change}`);
    };
    const events = {
      async alter() {
        if (!isText) {
          await retype('varchar(9)');
          isText = true;
          return;
        }
        isText = false;
        const underWay = [...calls.values()];
        await eventually(() => expect(underWay.every(({ answer }) => answer)).toBe(true));
        for (const server of [primary, other]) await collect(server);
        await retype('int');
      },
      async failOver() {
        await other.setReadOnly(false);
        await primary.setReadOnly(true);
        [primary, other] = [other, primary];
        relay.port = primary.port;
      },
      async restart() {
        await primary.halt();
        await primary.start();
      },
    };
    const names = ['alter', 'alter', 'alter', 'alter', 'failOver', 'failOver', 'restart'];
    const [order] = fc.sample(fc.shuffledSubarray(names, { minLength: names.length }), { seed: 22, numRuns: 1 });
    await underLoad(6, call, async (tally) => {
      for (const name of [...order, undefined]) {
        const before = tally[200] ?? 0;
        await eventually(() => expect(tally[200]).toBeGreaterThan(before + 25));
        await events[name]?.();
      }
    });

    for (const server of [primary, other]) await collect(server);
    const wrong = [];
    const byId = new Map();
    for (const { id, code, amount } of stored) byId.set(id, [...(byId.get(id) ?? []), { id, code, amount }]);
    for (const [id, { given, answer }] of calls) {
      const rows = byId.get(id) ?? [];
      const counts = answer.status === 200 ? [1] : answer.body.mayHaveChanged ? [0, 1] : [0];
      const isAsGiven = rows.every((row) => JSON.stringify(row) === JSON.stringify(given));
      if (!counts.includes(rows.length) || !isAsGiven) wrong.push({ given, rows, answer: answer.text });
    }
    expect(wrong).toEqual([]);
  });
}
