import fs from 'node:fs';
import path from 'node:path';
import { eventText, metric, modelText, thing } from '../bundles/monitor/models.js';
import { withEmptyStore } from '../bundles/monitor/monitors.js';
import { initdb, PASSWORD, startPostgres } from '../support/postgres.js';
import { afterTest } from '../support/cleanup.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { describeWith } from '../support/programs.js';
import { eventually } from '../support/wait.js';

const sample = fs.readFileSync(path.join(projectRoot, 'extensions/orders.monitor.yaml.off'), 'utf8');
const FOLDER = 'data/bundles/plugbay-monitor';
const HALVE = `import { defineService } from 'plugbay/sdk';
  export default defineService({ id: 'halve', inputs: { n: 'integer' }, outputs: { half: 'number' },
    run({ n }) { if (n % 2) throw new Error('odd'); return { half: n / 2 }; } });`;
const send = (host, ...event) => host.outputs('monitor.send-event', { event: eventText(...event) });
const rows = async (host, service, inputs) => (await host.outputs(`monitor.${service}`, inputs)).instances;
const problemsOf = async (host) => (await host.problems()).map(({ message }) => message);

test('the sample costs nothing until it is renamed, and then follows orders, calls and edits', async () => {
  const files = { 'orders.monitor.yaml.off': sample, 'halve.service.ts': HALVE };
  const host = await startHost({ files, env: { NODE_DEBUG: 'module' } });
  const hasLoadedLibraries = () => /node_modules\/(?:fontoxpath|pg|@electric-sql)\//.test(host.log());
  const folder = path.join(host.home, FOLDER);
  await host.outputs('halve', { n: 2 });
  expect((await host.invoke('monitor.send-event', { event: '{}' })).body.detail).toContain('has no model');
  expect([await host.serviceIds('?group=monitor'), await host.problems(), fs.existsSync(folder)]).toEqual([
    [],
    [],
    false,
  ]);
  expect(hasLoadedLibraries()).toBe(false);

  await withEmptyStore(folder);
  fs.renameSync(
    path.join(host.extensions, 'orders.monitor.yaml.off'),
    path.join(host.extensions, 'orders.monitor.yaml'),
  );
  const services = ['failed-events', 'orders.Order', 'orders.Supplier', 'send-event'].map((id) => `monitor.${id}`);
  await eventually(async () => expect((await host.serviceIds('?group=monitor')).sort()).toEqual(services));
  await eventually(() => host.outputs('monitor.failed-events'), 90_000);
  await eventually(() => expect(hasLoadedLibraries()).toBe(true));
  await send(host, 'order.placed', { id: 'a', total: 19.9 }, { creationTime: '2026-01-05T09:00:00Z' });
  const shipped = `<event><predefinedData><extensionName>order.shipped</extensionName>
    <creationTime>2026-01-06T10:30:00Z</creationTime></predefinedData><extendedData><id>a</id></extendedData></event>`;
  expect(await host.outputs('monitor.send-event', { event: shipped })).toEqual({ delivered: '1', note: '' });
  const order = { orderId: 'a', total: '19.9', state: 'shipped', lead: 'P1DT1H30M' };
  expect(await rows(host, 'orders.Order', { sortBy: 'lead' })).toEqual([order]);

  for (const n of [2, 3, 4]) await host.invoke('halve', { n });
  const supplier = {
    service: 'halve',
    calls: '3',
    failures: '1',
    totalMs: '',
    meanMs: expect.stringMatching(/^[\d.]+$/),
  };
  await eventually(async () => expect(await rows(host, 'orders.Supplier')).toEqual([supplier]));
  expect(Number((await rows(host, 'orders.Supplier', { includeHidden: true }))[0].totalMs)).toBeGreaterThan(0);

  host.drop('orders.monitor.yaml', sample.replace('type: decimal', 'type: string'));
  await eventually(async () =>
    expect(await problemsOf(host)).toEqual([expect.stringContaining('from decimal to string')]),
  );
  expect(await rows(host, 'orders.Order')).toEqual([order]);

  const rival = await startHost({
    files: { 'o.monitor.yaml': sample },
    args: ['--data', path.join(host.home, 'data')],
  });
  await eventually(async () =>
    expect(await problemsOf(rival)).toEqual([
      expect.stringContaining('in use by another host'),
      expect.stringContaining('the store cannot be used: another host is using it'),
    ]),
  );

  host.remove('orders.monitor.yaml');
  await eventually(() => expect(fs.readdirSync(folder)).toEqual(['store']));
  expect(await host.serviceIds('?group=monitor')).toEqual([]);
  rival.drop('o.monitor.yaml', `${sample}\n`);
  expect(await eventually(() => rows(rival, 'orders.Order'), 90_000)).toEqual([order]);
  expect(await rival.stop()).toBe(0);
});

test('each acknowledged event survives kill -9 under load, whole, time after time', async () => {
  const tally = (id) => thing({ id, counters: [{ id: 'n', incrementedWhen: ['New'] }] });
  const total = tally('Total');
  total.inboundEvents[0].correlation = "key = 'all'";
  total.metrics = [{ id: 'key', type: 'string', isPartOfKey: true, defaultValue: "'all'" }];
  const home = tempFolder();
  await withEmptyStore(path.join(home, FOLDER));
  let host = await startHost({ home, files: { 'm.monitor.json': modelText('m', tally('Thing'), total) } });
  await eventually(() => rows(host, 'm.Thing'), 90_000);
  const acknowledged = [];
  let sent = 0;
  for (const count of [40, 95, 150, 230]) {
    let killed;
    const sender = async () => {
      while (!killed) {
        const key = String(sent++);
        await send(host, 'New', { key }, { globalInstanceId: key }).then(
          () => acknowledged.push(key),
          (error) => killed ?? Promise.reject(error),
        );
        if (acknowledged.length >= count) killed ??= host.stop('SIGKILL');
      }
    };
    await Promise.all(Array.from({ length: 8 }, sender));
    await killed;

    host = await startHost({ home });
    await eventually(() => rows(host, 'm.Total'), 90_000);
    expect(await send(host, 'New', { key: 'again' }, { globalInstanceId: acknowledged.at(-1) })).toEqual({
      delivered: '0',
      note: expect.stringContaining('was taken before'),
    });
    const stored = (await rows(host, 'm.Thing')).map(({ key }) => key);
    expect(stored).toEqual(expect.arrayContaining(acknowledged));
    expect(await rows(host, 'm.Total')).toEqual([{ key: 'all', n: String(stored.length) }]);
  }
});

describeWith('PostgreSQL', initdb, 'with a connection URL', () => {
  test('the store is the server, timers run by the real clock, and only admins see the services', async () => {
    const server = await startPostgres();
    afterTest(server.stop);
    const url = await server.newDatabase();
    const [admin, user] = ['a', 'u'].map((letter) => ({ authorization: `Bearer ${letter.repeat(32)}` }));
    const tokens = [
      { token: 'a'.repeat(32), user: 'ada', admin: true },
      { token: 'u'.repeat(32), user: 'una' },
    ];
    const configWith = (properties) => ({ auth: { tokens }, components: { 'plugbay.monitor': properties } });
    const context = thing({
      hidden: true,
      metrics: [{ ...metric('state', 'string'), values: [{ trigger: 'Soon', expression: "'late'" }] }],
      triggers: [{ id: 'Soon', every: 'PT0.1S' }],
    });
    const host = await startHost({
      files: { 'm.monitor.json': modelText('m', context) },
      config: configWith({ '.url': url }),
    });
    await eventually(async () => expect((await host.get('/readyz')).status).toBe(200));
    const call = (id, inputs, headers = admin) => host.invoke(`monitor.${id}`, inputs, { headers });
    const list = async () => (await call('m.Thing')).body.outputs.instances;

    const event = eventText('New', { key: 'k' });
    expect([(await call('send-event', { event }, user)).status, (await call('send-event', { event })).status]).toEqual([
      404, 200,
    ]);
    await eventually(async () => expect(await list()).toEqual([{ key: 'k', state: 'late' }]));
    expect(await host.serviceIds('?group=monitor', admin)).toEqual(['monitor.failed-events', 'monitor.send-event']);
    expect(await host.serviceIds('?group=monitor', user)).toEqual([]);

    host.configure(configWith({ url }));
    await eventually(async () => expect((await host.get('/api/bundles', admin)).text).toContain('Its one property is'));
    host.configure(configWith({ '.url': await server.newDatabase() }));
    await eventually(async () => expect(await list()).toEqual([]));
    expect(host.log()).not.toContain(PASSWORD);
    expect(fs.existsSync(path.join(host.home, FOLDER))).toBe(false);
  });
});
