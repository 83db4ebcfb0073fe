import { generateKeyPairSync } from 'node:crypto';
import net from 'node:net';
import pg from 'pg';
import { SIGNATURE_FILE, signFiles } from '../../host/framework/sources/signature.js';
import { startRelay } from '../bundles/sql/relay.js';
import { answerOf, answersWith, descriptionXml, serviceBundle } from '../support/bundles.js';
import { tempFolder, writeFiles, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { initdb, sql, startPostgres } from '../support/postgres.js';
import { describeWith, freePort } from '../support/programs.js';
import { listen } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const query = (text) => `-- name: get\n-- returns: one\n${text};\n`;
const [GOOD, TYPO] = ['v', 'typo as v'].map((column) => query(`select ${column} from o`));
const valueOf = async (host, id = 'db_get', options) => (await host.outputs(id, {}, options)).v;
const gives = (host, value, id) => eventually(async () => expect(await valueOf(host, id)).toBe(value));
const hasCodes = (host, ...codes) =>
  eventually(async () => expect((await host.problems()).map(({ code }) => code)).toEqual(codes));
const bundleWith = (text, version = '1.0.0') => ({
  'package.json': JSON.stringify({ name: 'db', version, plugbay: { catalog: { descriptions: ['db.sql'] } } }),
  'db.sql': text,
});

describeWith('PostgreSQL', initdb, 'SQL files', () => {
  let server;
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server?.stop());

  /** A database with the table `o`, which `setAway` takes from the host, and gives back. */
  async function database() {
    const url = await server.newDatabase();
    await sql(url, "create table o as select 'good' v");
    const [relay, closed] = [await startRelay(url), await freePort()];
    const setAway = (isAway) => (relay.port = isAway ? closed : server.port);
    return { url, relay, setAway, config: { connections: { db: { url: relay.url } } } };
  }

  test('a view of a query waits for a database that is away at start, and then keeps a rename from going live', async () => {
    const { setAway, config } = await database();
    setAway(true);
    const files = { 'db.sql': GOOD, 'my.services.yaml': 'services: { get: { from: db_get, outputs: [v] } }' };
    const host = await startHost({ files, config });
    expect((await host.invoke('my_get')).body.code).toBe('SERVICE_UNAVAILABLE');
    setAway(false);
    await gives(host, 'good', 'my_get');
    await hasCodes(host);
    host.drop('db.sql', query('select v as w from o'));
    await hasCodes(host, 'HELD_BACK');
    expect(await valueOf(host, 'my_get')).toBe('good');
  });

  test.each([
    ['loose', (text) => ({ 'db.sql': text })],
    ['in a bundle', (text) => ({ 'db.zip': zipOf(bundleWith(text)) })],
  ])('a typo that is saved during an outage is never the last good version (%s)', async (_, filesOf) => {
    const { setAway, config } = await database();
    const complains = (host, pattern) =>
      eventually(async () => expect((await host.get('/api/bundles')).text).toMatch(pattern));
    const first = await startHost({ files: filesOf(GOOD), config });
    setAway(true);
    first.drop(...Object.entries(filesOf(TYPO))[0]);
    await complains(first, /cannot be checked yet/);
    await first.stop();

    const second = await startHost({ home: first.home, config });
    expect((await second.invoke('db_get')).status).toBe(503);
    setAway(false);
    await gives(second, 'good');
    await complains(second, /typo/);
    await second.stop();
    expect(await valueOf(await startHost({ home: first.home, config }))).toBe('good');
  });

  test('what came with a bundle whose SQL cannot be checked waits for the database, and then goes live with it', async () => {
    const { setAway, config } = await database();
    const release = (n) => ({
      'db.zip': zipOf(
        serviceBundle('t', `return '${n}' + call.parameters.given;`, {
          plugbay: { catalog: { descriptions: ['db.sql'] } },
          files: { 'db.sql': `-- ${n}\n${GOOD}` },
        }),
      ),
      'x.xml': descriptionXml('x', { transport: 't', send: { given: `${n}` } }),
    });
    const host = await startHost({ files: release(1), config });
    await gives(host, 'good');
    setAway(true);
    host.inOneStep(() => writeFiles(host.extensions, release(2)));
    await hasCodes(host, 'HELD_BACK');
    expect(await answerOf(host, 'x')).toBe('11');
    setAway(false);
    await answersWith(host, 'x', '22');
  });

  test('a fix of the code does not wait for the database of a SQL file that it leaves as it is', async () => {
    const { setAway, config } = await database();
    const host = await startHost({ files: { 'db.zip': zipOf(bundleWith(GOOD)) }, config });
    setAway(true);
    host.drop('db.zip', zipOf(bundleWith(GOOD, '1.0.1')));
    await eventually(async () => expect((await host.bundle('db')).version).toBe('1.0.1'));
    setAway(false);
    await gives(host, 'good');
  });

  test("a bundle's file follows its table after a refused update, for which a stop-first bundle is not stopped", async () => {
    const { url, config } = await database();
    const release = (text) =>
      zipOf(
        serviceBundle('db', "return '';", {
          members: "deactivate() { console.log('db has stopped'); }",
          component: { immediate: true },
          plugbay: { update: 'stop-first', catalog: { descriptions: ['db.sql'] } },
          files: { 'db.sql': query(text) },
        }),
      );
    const host = await startHost({ files: { 'db.zip': release('select * from o') }, config });
    host.drop('db.zip', release('select typo from o'));
    await eventually(async () => expect((await host.bundle('db')).error).toMatch(/typo/));
    await sql(url, "alter table o add w text default 'new'");
    await eventually(async () => expect((await host.outputs('db_get')).w).toBe('new'));
    expect(host.log()).not.toContain('db has stopped');
    host.drop('db.zip', release('select v from o'));
    await eventually(() => expect(host.log()).toContain('db has stopped'));
  });

  test('files that are added during an outage can be mended in it, and all are described once it ends', async () => {
    const { setAway, config } = await database();
    const host = await startHost({ config });
    setAway(true);
    const names = Array.from({ length: 30 }, (_, at) => `f${at}`);
    const waits = (id) => eventually(async () => expect((await host.invoke(id)).status).toBe(503));
    host.inOneStep(() => names.forEach((name) => host.drop(`${name}.sql`, `-- connection: db\n${TYPO}`)));
    for (const name of names) await waits(`${name}_get`);
    host.inOneStep(() =>
      names.forEach((name) => host.drop(`${name}.sql`, `-- connection: db\n${GOOD.replace('get', 'find')}`)),
    );
    for (const name of names) await waits(`${name}_find`);
    setAway(false);
    for (const name of names) await gives(host, 'good', `${name}_find`);
  });

  test('a file is kept as the last good version although one of its connections is not configured', async () => {
    const { config } = await database();
    const elsewhere = '-- name: other\n-- connection: production\nselect 1 as v;\n';
    const first = await startHost({ files: { 'db.sql': GOOD + elsewhere }, config });
    first.drop('db.sql', TYPO + elsewhere);
    await hasCodes(first, 'REFUSED');
    await first.stop();
    expect(await valueOf(await startHost({ home: first.home, config }))).toBe('good');
  });

  test('an edit that breaks callers stays held back through a restart during an outage', async () => {
    const { setAway, config: connections } = await database();
    const config = { ...connections, bundles: { '*': { breakingChanges: 'refuse' } } };
    const names = ['a', 'b', 'c', 'd', 'e', 'f'];
    const all = (text) => Object.fromEntries(names.map((name) => [`${name}.sql`, `-- connection: db\n${text}`]));
    const held = names.map(() => 'BREAKS_CALLERS');
    const first = await startHost({ files: all(GOOD), config });
    for (const name of names) await gives(first, 'good', `${name}_get`);
    writeFiles(first.extensions, all(query('select v as renamed from o')));
    await hasCodes(first, ...held);
    await first.stop();
    setAway(true);
    const host = await startHost({ home: first.home, config });
    setAway(false);
    await hasCodes(host, ...held);
    for (const name of names) await gives(host, 'good', `${name}_get`);
  });

  test('an edit waits for its comparison while the database cannot describe the live version', async () => {
    const { url, config: connections } = await database();
    const config = { ...connections, bundles: { '*': { breakingChanges: 'refuse' } } };
    const first = await startHost({ files: { 'db.sql': GOOD }, config });
    await gives(first, 'good');
    await first.stop();
    const locker = new pg.Client(url);
    await locker.connect();
    await locker.query('begin; lock table o');
    const host = await startHost({ home: first.home, config });
    host.drop('db.sql', query("select 'other' as renamed"));
    await hasCodes(host, 'UNDECIDED');
    await locker.end();
    await hasCodes(host, 'BREAKS_CALLERS');
    await gives(host, 'good');
  });

  test('a file and its connection change together, also in a release that is refused, and no call fails', async () => {
    const { url } = await database();
    await sql(url, [0, 1, 2, 3].map((n) => `create schema s${n}; create table s${n}.t${n} as select ${n} v`).join(';'));
    const config = (n) => ({ connections: { db: { url: `${url}?options=-c%20search_path%3Ds${n}` } } });
    const host = await startHost({ files: { 'db.sql': query('select v from t0') }, config: config(0) });
    const tally = await underLoad(
      4,
      (agent) => valueOf(host, 'db_get', { agent }),
      async () => {
        for (const n of [1, 2, 3]) {
          host.inOneStep(() => {
            host.drop('db.sql', query(`select ${n === 2 ? 'typo' : 'v'} from t${n}`));
            host.configure(config(n));
          });
          await (n === 2 ? hasCodes(host, 'REFUSED') : gives(host, `${n}`));
        }
      },
    );
    expect(['0', '1', '3']).toEqual(expect.arrayContaining(Object.keys(tally)));
  });

  test('databases that say nothing are all asked at once, and hold up no other file', async () => {
    const { url } = await database();
    const silent = await listen(net.createServer());
    const names = ['a', 'b', 'c', 'd', 'e'];
    const connections = Object.fromEntries(
      names.map((name) => [name, { url: `postgres://x@127.0.0.1:${silent.port}/${name}` }]),
    );
    const host = await startHost({
      files: { 'db.sql': GOOD },
      config: { connections: { ...connections, db: { url } } },
    });
    host.inOneStep(() => {
      for (const name of names) host.drop(`${name}.sql`, GOOD);
      host.drop('db.sql', query("select 'edited' as v"));
    });
    await gives(host, 'edited');
    await eventually(() => expect(silent.sockets.length).toBeGreaterThanOrEqual(5));
    for (const name of names)
      await eventually(async () =>
        expect((await host.invoke(`${name}_get`)).body.detail).toMatch(/has not answered in time/),
      );
  });

  test('a host that runs only signed bundles runs the SQL in one', async () => {
    const { config } = await database();
    const { publicKey, privateKey } = generateKeyPairSync('ed25519');
    const signed = (files) => {
      const contents = new Map(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]));
      return zipOf({ ...files, [SIGNATURE_FILE]: signFiles(contents, privateKey) });
    };
    const host = await startHost({
      home: tempFolder({ 'key.pub': publicKey.export({ type: 'spki', format: 'pem' }) }),
      files: { 'db.zip': signed(bundleWith(GOOD)) },
      config: { ...config, trustedKeys: ['key.pub'] },
    });
    host.drop('db.zip', signed(bundleWith(TYPO, '1.1.0')));
    await eventually(async () => expect((await host.bundle('db')).error).toMatch(/db\.zip\/db\.sql:3: .*typo/));
    expect(await valueOf(host)).toBe('good');
    host.drop('db.zip', signed(bundleWith(query("select 'next' as v"), '1.2.0')));
    await gives(host, 'next');
  });

  test('a.old.sql beside a.sql is not used, whichever was there first', async () => {
    const { config } = await database();
    const stale = query("select 'stale' as v");
    const host = await startHost({ files: { 'db.old.sql': stale, 'db.sql': GOOD }, config });
    host.drop('db.a.sql', stale);
    await hasCodes(host, 'NAME_TAKEN', 'NAME_TAKEN');
    expect(await valueOf(host)).toBe('good');
  });
});
