// Two replicas that share a store in PostgreSQL.
import { execSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { refusal } from '../../support/bundles.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { send, startHost } from '../../support/host.js';
import { examplesOn } from '../../support/manual.js';
import { nginx, startBalancer } from '../../support/nginx.js';
import { pgbouncer, startPgbouncer } from '../../support/pgbouncer.js';
import { initdb, sql, startPostgres } from '../../support/postgres.js';
import { describeWith, freePort } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { as, auth, cancel, keyed, KEYS, LONG, orderXml, startShop } from './parts.js';

describeWith('PostgreSQL, PgBouncer or nginx', initdb && pgbouncer && nginx, 'replicas', () => {
  let server;
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server?.stop());

  test('they share keys and long calls, through an outage and a restore of the store', async () => {
    const [shop, url] = [await startShop(), await server.newDatabase()];
    const options = {
      files: { 'order.xml': orderXml('order', shop.url) },
      config: { auth, store: { url, keys: KEYS } },
    };
    const [a, b] = await Promise.all([startHost(options), startHost(options)]);
    const begin = async (item) => (await a.invoke('order', { item }, keyed('ada', item, LONG))).headers.location;
    const [cancelled, kept] = [await begin('wait1'), await begin('wait2')];
    await eventually(() => expect(shop.seen).toHaveLength(2));
    await cancel(b, cancelled, 'ada');
    await eventually(async () => expect((await b.get(cancelled, as('ada'))).body.problem.detail).toMatch(/cancelled/));

    await server.halt();
    try {
      expect(await b.invoke('order', { item: 'rum' }, keyed('ada', 'k'))).toMatchObject(
        refusal(503, 'SERVICE_UNAVAILABLE', /store/),
      );
      await b.outputs('order', { item: 'tea' }, { headers: as('ada') });
      expect((await b.get('/api/bundles', as('root'))).body.problems).toMatchObject([{ code: 'STORAGE' }]);
      expect((await b.get('/api/health', as('root'))).body.partial).toBe(true);
      expect(await b.get('/api/requests/elsewhere', as('root'))).toMatchObject(
        refusal(503, 'SERVICE_UNAVAILABLE', /store/),
      );
      expect(shop.runsOf('rum')).toEqual([]);
      shop.release();
    } finally {
      await server.start();
    }
    const isDone = async () => expect((await b.get(kept, as('ada'))).body.state).toBe('done');
    await eventually(isDone);
    await eventually(() => b.outputs('order', { item: 'rum' }, keyed('ada', 'k')));

    const [dump, restore] = examplesOn('reference/store.md', 'sh').filter((command) => command.startsWith('pg_'));
    const place = { cwd: tempFolder(), env: { ...process.env, STORE_URL: url } };
    execSync(dump, place);
    await a.stop();
    await sql(url, 'delete from plugbay_records');
    execSync(restore, place);
    await eventually(isDone);
  });

  test('they share limits, counts, failures and stops, and each limits by itself while the store is away', async () => {
    const [shop, url] = [await startShop(), await server.newDatabase()];
    const services = { order: { policies: { rateLimit: { calls: 5, perMs: 600_000 } } } };
    const options = {
      files: { 'order.xml': orderXml('order', shop.url) },
      config: { auth, store: { url, keys: KEYS }, services },
    };
    const [a, b] = await Promise.all([startHost(options), startHost(options)]);
    const read = async (host, route) => (await host.get(`/api/${route}`, as('root'))).body;
    const passing = async (user) => {
      const calls = Array.from({ length: 14 }, (_, n) =>
        [a, b][n % 2].invoke('order', { item: 'tea' }, { headers: as(user) }),
      );
      return (await Promise.all(calls)).filter(({ status }) => status === 200).length;
    };
    const mailIs = (host, state) =>
      eventually(async () =>
        expect((await read(host, 'bundles')).bundles).toContainEqual(
          expect.objectContaining({ name: 'plugbay-mail', state }),
        ),
      );
    expect(await passing('ada')).toBe(5);
    await a.post('/api/bundles/plugbay-mail/stop', {}, as('root'));
    await mailIs(b, 'disabled');

    await server.halt();
    try {
      expect(await passing('bob')).toBe(10);
      expect((await b.post('/api/bundles/plugbay-mail/start', {}, as('root'))).body.state).toBe('active');
    } finally {
      await server.start();
    }
    await mailIs(a, 'active');
    await eventually(async () => {
      expect((await read(a, 'services/order/usage')).callers).toMatchObject([{ calls: 14 }, { calls: 14 }]);
      expect((await read(b, 'why/order')).failures).toHaveLength(13);
      expect((await read(a, 'audit?action=call')).events).toHaveLength(15);
    });
  });

  test('while replicas are killed and the store restarts, no key runs twice and no answer is wrong', async () => {
    const shop = await startShop();
    const pooler = await startPgbouncer(server.port);
    afterTest(pooler.stop);
    const url = (await server.newDatabase()).replace(`:${server.port}/`, `:${pooler.port}/`);
    const ports = [await freePort(), await freePort()];
    const start = (n, home) =>
      startHost({
        home,
        files: { 'order.xml': orderXml('order', shop.url) },
        config: { auth, store: { url, keys: KEYS } },
        args: ['--port', `${ports[n]}`],
      });
    const hosts = await Promise.all([start(0), start(1)]);
    const balancer = await startBalancer(ports);

    const answers = new Map();
    /** Repeats a call until its answer is one that a repeat would get again. */
    async function insist(item) {
      for (;;) {
        const request = { body: { inputs: { item } }, ...keyed('ada', item) };
        const { status, body } = await send(`${balancer.url}/api/services/order/invoke`, request);
        if (status === 200 || body?.mayHaveChanged) return body.outputs?.['response-entity'] ?? body.code;
        await sleep(50);
      }
    }
    let [count, isOver] = [0, false];
    const clients = [];
    const client = async () => {
      while (!isOver) {
        const item = `item${count++}`;
        const both = Promise.all([insist(item), insist(item)]).then((given) => answers.set(item, given));
        clients.push(both);
        // One whose replica has died waits for its hold to lapse, and keeps no other waiting.
        await Promise.race([both, sleep(500)]);
      }
    };
    clients.push(...Array.from({ length: 4 }, client));
    const events = [0, 1, 'store', 0];
    const gaps = fc.sample(fc.integer({ min: 5, max: 40 }), { seed: 25, numRuns: events.length + 1 });
    try {
      for (const [at, gap] of gaps.entries()) {
        const [before, event] = [shop.seen.length, events[at]];
        await eventually(() => expect(shop.seen.length).toBeGreaterThan(before + gap));
        if (event === 'store') await server.halt().then(server.start);
        else if (event !== undefined) {
          await hosts[event].stop('SIGKILL');
          hosts[event] = await start(event, hosts[event].home);
        }
      }
    } finally {
      isOver = true;
    }
    await Promise.all(clients);

    const wrong = [...answers].filter(([item, given]) => {
      const runs = shop.runsOf(item);
      const right = `order ${shop.seen.indexOf(runs[0]) + 1} of ${item}`;
      return runs.length > 1 || given.some((each) => each !== right && each !== 'INCOMPLETE');
    });
    expect(wrong).toEqual([]);
    // Only a call that was under way at a kill may be lost.
    const lost = [...answers.values()].filter((given) => given.includes('INCOMPLETE'));
    expect([answers.size, lost.length <= 4 * events.length]).toEqual([count, true]);
  });
});
