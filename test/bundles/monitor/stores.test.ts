import fs from 'node:fs';
import path from 'node:path';
import { CallFeed } from '../../../bundles/monitor/call-feed.js';
import { EMBEDDED_MAJOR } from '../../../bundles/monitor/store/embedded.js';
import { migrate, MIGRATIONS } from '../../../bundles/monitor/store/format.js';
import { lockFolder } from '../../../sdk/index.js';
import { openDatabase } from '../../../bundles/monitor/store/open.js';
import { urlsFor } from '../../../bundles/monitor/store/server.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { pgbouncer, startPgbouncer } from '../../support/pgbouncer.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { startRelay } from '../sql/relay.js';
import { metric, thing } from './models.js';
import { embeddedIn, HOUR, monitorOn, NOON, withEmptyStore } from './monitors.js';
import { initdb, PASSWORD, sql, startPostgres } from '../../support/postgres.js';

const fixture = (name) => fs.readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const counting = (more) => thing({ counters: [{ id: 'n', incrementedWhen: ['New', 'A'] }], ...more });
const hourly = () =>
  thing({
    triggers: [{ id: 'T', every: 'PT1H', isRepeatable: true }],
    counters: [{ id: 'n', incrementedWhen: ['T'] }],
  });

function start(place, clock) {
  const monitor = monitorOn(place, clock);
  afterTest(() => monitor.runtime.stop());
  return monitor;
}

async function using(place, work) {
  const database = await openDatabase(place);
  return database.transaction(work).finally(() => database.close());
}

async function expectFormat1ToOpen(place) {
  await using(place, (query) => query(fixture('format-1.sql').toString()));
  const m = start(place);
  await m.runtime.install('old.monitor.yaml', fixture('format-1.monitor.yaml'));
  const same = { rush: 'false', added: 'P1D', firsts: '1' };
  expect(await m.list('old.Order', { sortBy: 'placed' })).toEqual([
    { ...same, key: 'b', total: '', placed: '2026-03-02T07:00:00Z', hours: '0', lead: 'PT30M' },
    { ...same, key: 'a', total: '10.5', placed: '2026-03-02T09:00:00+01:00', hours: '1', lead: 'PT4H' },
  ]);
  expect(await m.failures()).toMatchObject([
    { time: '2026-03-02T12:00:00.000Z', event: expect.stringContaining('"z"') },
  ]);
  expect(await m.send('placed', { key: 'c' }, { globalInstanceId: 'first' })).toBe(0);
  await expect(m.send('placed', { key: 'b' })).rejects.toThrow('already has an instance');
  await m.send('placed', { key: 'a' });
  for (const n of [1, 2]) await m.send('added', { key: 'a', n });
  await m.passTime(HOUR);
  expect((await m.list('old.Order'))[0]).toMatchObject({ firsts: '1', hours: '2', lead: 'PT5H' });
  expect(await m.list('old.Line')).toEqual([{ n: '1' }, { n: '2' }]);
}

test('the embedded store opens format 1 whole, and is the PostgreSQL that the bundle says it is', async () => {
  const folder = tempFolder({ 'store.new/PG_VERSION': 'left by a kill' });
  await expectFormat1ToOpen(embeddedIn(folder));
  // If this fails, PGlite has moved to another major version, and users' stores need a migration first.
  expect([fs.readFileSync(`${folder}/store/PG_VERSION`, 'utf8').trim(), EMBEDDED_MAJOR]).toEqual(['19', '19']);
});

test('a model is taken at once while its store is being made, and stopping then leaves no half-made store', async () => {
  const folder = tempFolder();
  const m = start(embeddedIn(folder));
  for (const id of ['m', 'n']) await m.install(id, thing());
  expect([...m.runtime.services.keys()]).toEqual(['monitor.m.Thing', 'monitor.n.Thing']);
  const refusal = expect(m.send('New')).rejects.toMatchObject({ code: 'SERVICE_UNAVAILABLE' });
  await m.runtime.stop();
  await refusal;
  expect(fs.readdirSync(folder).filter((name) => name !== 'store.new')).toEqual([]);
});

test('the embedded store syncs its log to the disk before an event is acknowledged', async () => {
  const folder = tempFolder();
  await withEmptyStore(folder);
  const [files, synced] = [embeddedIn(folder)(), `${tempFolder()}/synced`];
  const spy = `{ const fs = require('node:fs'), { fsyncSync } = fs;
    fs.fsyncSync = (fd) => (fsyncSync(fd), fs.appendFileSync(${JSON.stringify(synced)}, fs.fstatSync(fd).ino + '\\n')); }`;
  const m = start(() => ({ ...files, script: spy + files.script }));
  await m.install('m', counting());
  await m.send('New');
  fs.writeFileSync(synced, '');
  await m.send('A');
  const logs = fs
    .readdirSync(`${folder}/store/pg_wal`)
    .map((name) => `${fs.statSync(`${folder}/store/pg_wal/${name}`).ino}`);
  expect(logs).toContain(fs.readFileSync(synced, 'utf8').split('\n')[0]);
});

test.each([
  ['postgres://a@db.example.com/x', ['verify-full']],
  ['postgres://a@db.example.com/x?sslmode=disable', ['disable']],
  ['postgres://a@127.0.0.1/x?application_name=a', ['no-verify', 'disable']],
  ['postgres://a@localhost/x?sslmode=require', ['verify-full']],
  ['postgres://a@/x?host=/run/postgresql', [undefined]],
])('%s is dialled with the sslmodes %j', (url, modes) => {
  expect(urlsFor(url).map((each) => /sslmode=(.*)/.exec(each)?.[1])).toEqual(modes);
});

test('an embedded store of another PostgreSQL version is refused untouched', async () => {
  const folder = tempFolder({ 'store/PG_VERSION': '42\n' });
  await expect(start(embeddedIn(folder)).install('m', thing())).rejects.toThrow('made by PostgreSQL 42');
  expect(fs.readdirSync(folder, { recursive: true })).toEqual(['store', 'store/PG_VERSION']);
});

test.each(['short', 'long'.repeat(40)])('a folder has one holder at a time (%#)', async (name) => {
  const folder = path.join(tempFolder({ [`${name}/lock-stale`]: '' }), name);
  const release = await lockFolder(folder);
  expect(await lockFolder(folder)).toBeUndefined();
  release();
  (await lockFolder(folder))();
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('calls beyond what may wait for a stuck store are dropped, counted and logged once', async () => {
  const warnings = [];
  const folder = tempFolder();
  const feed = new CallFeed(
    () => folder,
    () => new Promise(() => {}),
    { warn: (text) => warnings.push(text) },
  );
  for (let count = 0; count < 10_005; count++) feed.offer({ startedAt: 0, durationMs: 1 });
  expect([feed.dropped, warnings]).toEqual([5, [expect.stringContaining('dropped 1 plugbay.call')]]);
});

describeWith('PostgreSQL or PgBouncer', initdb && pgbouncer, 'on a PostgreSQL server', () => {
  let server;
  beforeAll(async () => (server = await startPostgres()));
  afterAll(() => server?.stop());

  async function replicas(context) {
    const [url, clock] = [await server.newDatabase(), { now: NOON }];
    await sql(url, "ALTER ROLE plugbay SET default_transaction_isolation = 'repeatable read'");
    const both = [start(url, clock), start(url, clock)];
    await Promise.all(both.map((each) => each.install('m', context)));
    return both;
  }

  test('format 1 opens whole', async () => expectFormat1ToOpen(await server.newDatabase()));

  test('a migration runs once and whole, and a newer format is refused', async () => {
    const url = await server.newDatabase();
    await using(url, (query) => query(fixture('format-1.sql').toString()));
    const next = [...MIGRATIONS, (query) => query('CREATE TABLE added ()')];
    const failing = [...next, (query) => query('no SQL')];
    await expect(using(url, (query) => migrate(query, failing))).rejects.toThrow('syntax error');
    for (let run = 0; run < 2; run++) await using(url, (query) => migrate(query, next));
    expect((await sql(url, 'SELECT version FROM monitor_format')).rows).toEqual([{ version: next.length }]);
    await expect(start(url).install('m', thing())).rejects.toThrow(`has format version ${next.length}`);
  });

  test('two replicas that take events for one instance make it once, lose no update and repeat none', async () => {
    const both = await replicas(counting());
    const sends = both.flatMap((each) =>
      Array.from({ length: 60 }, (_, at) => each.send('New', { key: 'k' }, at % 2 ? { globalInstanceId: at } : {})),
    );
    await Promise.all(sends);
    for (const each of both) expect(await each.list('m.Thing')).toEqual([{ key: 'k', n: '90' }]);
  });

  test('behind PgBouncer, two replicas lose no update', async () => {
    const pooler = await startPgbouncer(server.port);
    afterTest(pooler.stop);
    const url = (await server.newDatabase()).replace(`:${server.port}/`, `:${pooler.port}/`);
    const both = [start(url), start(url)];
    await Promise.all(both.map((each) => each.install('m', counting())));
    await Promise.all(both.flatMap((each) => Array.from({ length: 30 }, () => each.send('New', { key: 'k' }))));
    expect(await both[0].list('m.Thing')).toEqual([{ key: 'k', n: '60' }]);
  });

  test('an event whose commit is not confirmed is not said to have changed nothing', async () => {
    const relay = await startRelay(await server.newDatabase());
    const m = start(relay.url);
    await m.install('m', counting());
    relay.cutsAfter = /COMMIT\0/;
    await expect(m.send('New')).rejects.toMatchObject({ code: 'INCOMPLETE', mayHaveChanged: true });
    relay.cutsAfter = undefined;
    expect(await eventually(() => m.list('m.Thing'))).toEqual([{ key: 'k', n: '1' }]);
  });

  test('two replicas fire a timed trigger once', async () => {
    const both = await replicas(hourly());
    for (let key = 0; key < 20; key++) await both[key % 2].send('New', { key });
    for (let hour = 0; hour < 3; hour++) await Promise.all([both[0].passTime(HOUR), both[1].passTime(0)]);
    expect((await both[0].list('m.Thing')).map(({ n }) => n)).toEqual(Array(20).fill('3'));
  });

  test("a replica that still has the old model spoils nothing of the new one's", async () => {
    const [old, edited] = await replicas(thing());
    await edited.install('m', {
      ...hourly(),
      metrics: [...thing().metrics, metric('x', 'string', 'B/extendedData/x')],
    });
    await old.send('New');
    await edited.send('B', { key: 'k', x: 'kept' });
    await old.send('New', { key: 'l' });
    await old.send('A');
    await edited.passTime(HOUR);
    expect(await edited.list('m.Thing')).toEqual([
      { key: 'k', x: 'kept', n: '1' },
      { key: 'l', x: '', n: '1' },
    ]);
  });

  test('while the server is away, events are refused and calls wait; then all goes on by itself', async () => {
    const url = await server.newDatabase();
    const [before, during] = [start(url), start(url)];
    const listening = counting();
    listening.inboundEvents.push({ id: 'Call', extensionName: 'plugbay.call', correlation: "key = 'k'" });
    listening.counters[0].incrementedWhen.push('Call');
    await before.install('m', listening);
    await before.send('New');

    await server.halt();
    try {
      await during.install('m', listening);
      const unavailable = { code: 'SERVICE_UNAVAILABLE', message: expect.stringContaining('cannot be reached') };
      for (const each of [before, during]) await expect(each.send('A')).rejects.toMatchObject(unavailable);
      before.runtime.callFinished({ serviceId: 's', groupId: 'g', outcome: 'OK', startedAt: NOON, durationMs: 1 });
      await expect(before.send('A')).rejects.toMatchObject(unavailable);
      // Checked now, since a retry that meets the server while it starts logs another cause.
      expect(during.logged).toEqual([
        expect.stringMatching(/^PostgreSQL at 127.0.0.1:\d+\/test_\d+ cannot be reached/),
      ]);
    } finally {
      await server.start();
    }
    for (const each of [before, during]) await eventually(() => each.send('A'));
    await eventually(async () => expect(await during.list('m.Thing')).toEqual([{ key: 'k', n: '4' }]));
    expect(await before.runtime.run('monitor.failed-events', {})).toEqual({ events: [], droppedCalls: '0' });
  });

  test('a page of failed events that would be huge is refused before it is read', async () => {
    const url = await server.newDatabase();
    const m = start(url);
    await m.install('m', thing());
    const rows = "SELECT now(), repeat('x', 1000000), '' FROM generate_series(1, 40)";
    await sql(url, `INSERT INTO monitor_failed_events (time, event, reason) ${rows}`);
    await expect(m.failures()).rejects.toMatchObject({ code: 'TOO_LARGE' });
    expect(await m.failures({ limit: '2', offset: '39' })).toHaveLength(1);
  });

  test('a wrong password refuses the model, and is not repeated', async () => {
    const url = (await server.newDatabase()).replace(PASSWORD, 'wrong-one');
    const error = await start(url)
      .install('m', thing())
      .catch((thrown) => thrown);
    expect(error.message).toContain('password authentication failed');
    expect(error.message).not.toContain('wrong-one');
  });
});
