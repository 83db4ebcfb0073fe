import { getEventListeners } from 'node:events';
import net from 'node:net';
import { jest } from '@jest/globals';
import { Connections } from '../../../../bundles/sql/databases/connections.js';
import { LONGEST_LIFE_MS } from '../../../../bundles/sql/databases/pool.js';
import { SqlTransport } from '../../../../bundles/sql/sql-transport.js';
import { afterTest } from '../../../support/cleanup.js';
import { underLoad } from '../../../support/load.js';
import { freePort } from '../../../support/programs.js';
import { listen } from '../../../support/servers.js';
import { eventually } from '../../../support/wait.js';
import { callWith } from '../../calls.js';
import { queries, refusal } from '../samples.js';

const version = (n) => queries({ word: `-- returns: one\nselect ${n} as n` });

function connectionsOf(entries) {
  const connections = Object.assign(new Connections(), { store: { get: (name) => entries[name] } });
  afterTest(() => connections.deactivate());
  return connections;
}

export function connectionRules(database) {
  const { isPostgres, isMysql, isPooled } = database;

  test('at the deadline the statement is cancelled, and nothing is committed', async () => {
    const { host, rows, sessions } = await database.open({
      schema: 'create table marks (n int)',
      files: { 'shop.sql': queries({ slow: `insert into marks values (1);\n${database.sleep(100)}` }) },
      config: { services: { shop_slow: { timeoutMs: 300 } } },
    });
    expect(await host.invoke('shop_slow')).toMatchObject({ body: { code: 'TIMEOUT' } });
    // MariaDB's SLEEP notices a closed socket by itself after five seconds.
    await eventually(async () => expect(await sessions()).toEqual([]), 4000);
    expect(await rows('select * from marks')).toEqual([]);
  });

  test('a read is cancelled when its caller hangs up, and those that gave up behind it keep no session', async () => {
    const { host, sessions } = await database.open({
      files: { 'shop.sql': queries({ slow: database.sleep(100), hasty: 'select 1 as n', patient: 'select 2 as n' }) },
      connection: { poolSize: 1 },
      config: { services: { shop_hasty: { timeoutMs: 5 } } },
    });
    const isSleeping = async () => JSON.stringify(await sessions()).includes('sleep(100)');
    const caller = new AbortController();
    const slow = fetch(`${host.url}/api/services/shop_slow/invoke`, { method: 'POST', signal: caller.signal });
    await eventually(async () => expect(await isSleeping()).toBe(true));
    const hasty = await Promise.all([1, 2, 3].map(() => host.invoke('shop_hasty')));
    expect(hasty.map(({ body }) => body.code)).toEqual(['TIMEOUT', 'TIMEOUT', 'TIMEOUT']);
    const patient = host.outputs('shop_patient');
    caller.abort();
    await expect(slow).rejects.toMatchObject({ name: 'AbortError' });
    expect(await patient).toMatchObject({ rows: [{ n: '2' }] });
    await eventually(async () => expect(await isSleeping()).toBe(false), 4000);
  });

  // Behind a pooler, logins and the server's sessions are the pooler's.
  if (!isPooled)
    test('updating the file and rotating the password under load fail no call, and leak no session', async () => {
      const { host, url, rows, sessions } = await database.open({ files: { 'shop.sql': version(0) } });
      const setPassword = (verb, password) =>
        rows(`${verb} user clerk ${isPostgres ? 'password' : 'identified by'} '${password}'`);
      const configure = (password) =>
        host.configure({ connections: { shop: { url, username: 'clerk', password, poolSize: 4, maxRows: 5 } } });
      await setPassword('create', 'password-0');
      if (!isPostgres) await rows('grant select on * to clerk');
      configure('password-0');
      const user = isPostgres
        ? 'pid as id, usename as name from pg_stat_activity'
        : 'id, user as name from information_schema.processlist';
      const clerks = async () =>
        (await rows(`select ${user}`)).filter(({ name }) => name === 'clerk').map(({ id }) => id);
      const call = async (agent) => (await host.invoke('shop_word', {}, { agent })).status;
      const tally = await underLoad(6, call, async () => {
        for (let n = 1; n <= 4; n++) {
          const before = await eventually(async () => {
            const ids = await clerks();
            expect(ids).toHaveLength(4);
            return ids;
          });
          host.drop('shop.sql', version(n));
          await eventually(async () => expect((await host.outputs('shop_word')).n).toBe(String(n)));
          await setPassword('alter', `password-${n}`);
          configure(`password-${n}`);
          await eventually(async () => expect((await clerks()).filter((id) => before.includes(id))).toEqual([]));
        }
      });
      expect(Object.keys(tally)).toEqual(['200']);
      await eventually(async () => expect((await sessions()).length).toBeLessThanOrEqual(4));

      configure('not-the-password');
      await eventually(async () =>
        expect(await host.invoke('shop_word')).toMatchObject(refusal('TRANSPORT_FAILED', /refused the login/)),
      );
      host.configure({});
      await eventually(async () =>
        expect(await host.invoke('shop_word')).toMatchObject(refusal('SERVICE_UNAVAILABLE', /connections: \{ "shop"/)),
      );
      await eventually(async () => expect(await sessions()).toEqual([]));
      expect(host.log()).not.toMatch(/password-\d|not-the-password/);
    });

  test('services wait for a database that is away, and come by themselves', async () => {
    const { host } = await database.open({ files: { 'shop.sql': version(1) } });
    await host.outputs('shop_word');
    await database.server.halt();
    try {
      expect(await host.invoke('shop_word')).toMatchObject(
        refusal('TRANSPORT_FAILED', /"shop" at .* cannot be reached/),
      );
      host.drop('shop.sql', version(2) + queries({ added: 'select 3 as n' }));
      host.drop('shop.new.sql', queries({ fresh: 'select 4 as n' }));
      await eventually(async () =>
        expect(await host.invoke('shop_fresh')).toMatchObject(refusal('SERVICE_UNAVAILABLE', /cannot be reached/)),
      );
      await eventually(async () =>
        expect(await host.problems()).toMatchObject([
          { code: 'UNDECIDED', message: expect.stringMatching(/shop\.sql cannot be checked yet.*cannot be reached/) },
        ]),
      );
    } finally {
      await database.server.start();
    }
    for (const id of ['shop_added', 'shop_fresh']) await eventually(() => host.outputs(id));
    expect((await host.outputs('shop_word')).n).toBe('2');
    expect(await host.problems()).toEqual([]);
  });

  test('a file that one database refused goes live when its connection leads to another', async () => {
    const { host } = await database.open({ files: { 'shop.sql': queries({ moved: 'select n from moved' }) } });
    expect(await host.problems()).toHaveLength(1);
    const url = await database.server.newDatabase();
    await database.sql(url, 'create table moved (n int)');
    host.configure({ connections: { shop: { url } } });
    await eventually(() => host.outputs('shop_moved'));
    expect(await host.problems()).toEqual([]);
  });

  test.each(['at once', 'while it runs'])(
    'a read that is given up %s ends, and so does one that waits',
    async (when) => {
      const { url, sessions } = await database.open({});
      const connections = connectionsOf({ shop: { url, poolSize: 1 } });
      const transport = Object.assign(new SqlTransport(), { connections });
      const controller = new AbortController();
      const run = (statement) =>
        transport.run(callWith({ connection: 'shop', statement }, { signal: controller.signal }));
      await run('select 1 as n');
      const outcomes = Promise.allSettled([run(database.sleep(100)), run(database.sleep(100))]);
      if (when === 'while it runs')
        await eventually(() => expect(getEventListeners(controller.signal, 'abort')).toHaveLength(2));
      const reason = new Error('The caller has gone.');
      controller.abort(reason);
      expect((await outcomes).map((each) => each.reason)).toEqual([reason, reason]);
      expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
      // The second may have opened a session for its turn, which stays in the pool.
      await eventually(async () => expect(JSON.stringify(await sessions())).not.toMatch(/sleep/));
      connections.deactivate();
      await eventually(async () => expect(await sessions()).toEqual([]));
    },
  );

  test('policies are told when a statement reads the user, and when a connection failed', async () => {
    const url = await database.server.newDatabase();
    const entries = { shop: { url }, gone: { url: url.replace(/:\d+\//, `:${await freePort()}/`) } };
    const connections = connectionsOf(entries);
    const transport = Object.assign(new SqlTransport(), { connections });
    const run = (connection, statement) => transport.run(callWith({ connection, statement }));
    expect(await run('shop', 'select 1 as n')).toMatchObject({ readsUser: false });
    expect(await run('shop', 'select :user.id as id')).toMatchObject({
      readsUser: true,
      parameters: { rows: [{ id: 'tester' }] },
    });
    await expect(run('gone', 'select 1')).rejects.toMatchObject({ connectionFailed: true });
    await expect(run('shop', 'select nope')).rejects.toMatchObject({ connectionFailed: undefined });
  });

  // MySQL makes a certificate of its own, and behind a pooler the session's number is the pooler's.
  if (!isPooled && !isMysql) {
    test('a server without TLS is used only where that is allowed, and a busy session ends in time', async () => {
      const server = await database.start();
      afterTest(server.stop);
      const url = await server.newDatabase();
      const connections = connectionsOf({ shop: { url }, strict: { url: `${url}?sslmode=verify-full` } });
      const transport = Object.assign(new SqlTransport(), { connections });
      const statement = `select ${isPostgres ? 'pg_backend_pid' : 'connection_id'}() as id`;
      const idOn = async (connection) =>
        (await transport.run(callWith({ connection, statement }))).parameters.rows[0].id;
      await expect(idOn('strict')).rejects.toMatchObject({
        message: expect.stringContaining('write sslmode=disable'),
        mayHaveChanged: false,
      });
      const first = await idOn('shop');
      expect(await idOn('shop')).toBe(first);
      const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + LONGEST_LIFE_MS);
      afterTest(() => clock.mockRestore());
      expect(await idOn('shop')).not.toBe(first);
    });
  }

  test('TLS checks the authority and the name', async () => {
    const { ca } = database.certificates;
    const [url] = (await database.server.newDatabase()).split('?');
    const connections = {
      usual: { url },
      trusted: { url, ca },
      unchecked: { url: `${url}?sslmode=no-verify` },
      unknown: { url: `${url}?sslmode=require` },
      misnamed: { url: url.replace('127.0.0.1', 'localhost'), ca },
    };
    // A pooler's own session to the server shows nothing of ours.
    const cipher = isPooled
      ? "select 'TLS_' as cipher"
      : isPostgres
        ? 'select cipher from pg_stat_ssl where pid = pg_backend_pid()'
        : `select variable_value as cipher from ${isMysql ? 'performance' : 'information'}_schema.session_status
        where variable_name = 'SSL_CIPHER'`;
    const files = Object.fromEntries(Object.keys(connections).map((name) => [`${name}.sql`, queries({ tls: cipher })]));
    const host = await database.hostWith({ files, config: { connections } });
    for (const id of ['usual_tls', 'trusted_tls', 'unchecked_tls'])
      expect((await host.outputs(id)).rows[0].cipher).toMatch(/^TLS_/);
    expect(await host.invoke('unknown_tls')).toMatchObject(
      refusal('SERVICE_UNAVAILABLE', /Give its authority as "ca"/),
    );
    expect(await host.invoke('misnamed_tls')).toMatchObject(
      refusal('SERVICE_UNAVAILABLE', /a name from its certificate/),
    );
  });

  if (isMysql) {
    test('a login that would need an unchecked key is refused, and each remedy works', async () => {
      const url = await database.server.newDatabase();
      const [plain] = url.split('?');
      const bare = `${plain}?sslmode=disable`;
      // The server asks for the password itself only until an account has logged in, so each has its own.
      const ways = {
        bare: { url: bare },
        keyed: { url: `${bare}&allowPublicKeyRetrieval=true` },
        secured: { url: plain, ca: database.certificates.ca },
      };
      const [connections, files] = [{}, {}];
      for (const [name, way] of Object.entries(ways)) {
        await database.sql(url, `create user ${name} identified by 'a-password'; grant select on * to ${name}`);
        connections[name] = { ...way, username: name, password: 'a-password' };
        files[`${name}.sql`] = version(1);
      }
      const host = await database.hostWith({ files, config: { connections } });
      expect(await host.invoke('bare_word')).toMatchObject(
        refusal('SERVICE_UNAVAILABLE', /"bare" asks for the password .* "ca", or .* allowPublicKeyRetrieval=true/),
      );
      for (const id of ['keyed_word', 'secured_word']) expect((await host.outputs(id)).n).toBe('1');
    });
  }

  test('the egress rules hold for loading and for calls', async () => {
    const url = await database.server.newDatabase();
    const other = await listen(net.createServer(), isPostgres ? 'postgres' : 'mysql');
    const connections = { shop: { url }, other: { url: `${other.url}/x`, username: 'x' } };
    const allowing = (origin) => ({ connections, egress: { allow: [{ origin }] } });
    const { protocol, host: server } = new URL(url);
    const file = version(1) + queries({ far: '-- connection: other\nselect 1 as n' });
    const host = await database.hostWith({ files: { 'shop.sql': file }, config: allowing(`${protocol}//${server}`) });
    await host.outputs('shop_word');
    expect(await host.invoke('shop_far')).toMatchObject(refusal('SERVICE_UNAVAILABLE', /egress\.allow/));
    host.configure(allowing('http://127.0.0.1:1'));
    await eventually(async () =>
      expect(await host.invoke('shop_word')).toMatchObject(refusal('FORBIDDEN', /egress\.allow/)),
    );
    expect(other.sockets).toEqual([]);
  });
}
