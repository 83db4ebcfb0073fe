import { RecentCalls } from '../../../host/services/contracts/recent-calls.js';
import { release, startSharedHost } from '../../e2e/teams/shared-host.js';
import { descriptionXml, httpDescription, refusal } from '../../support/bundles.js';
import { zipOf } from '../../support/folders.js';
import { startHost } from '../../support/host.js';

test('a member is given their own files, and only a count of the dependents that they may not see', async () => {
  const needsSales = {
    references: [{ name: 'it', interface: 'IServiceTransport', field: 'it', target: '(component.name=sales.main)' }],
  };
  const files = {
    'sales.zip': zipOf(release('sales', '1.0.0')),
    'crm.zip': zipOf(release('crm', '1.0.0', needsSales)),
    'crm-open.xml': descriptionXml('crm-open', { transport: 'sales' }),
    'sub/sales-cut.xml': '<service',
  };
  const host = await startSharedHost({ files, config: { services: { crm: { discover: { users: ['cat'] } } } } });
  const dependents = async (user) => {
    const { services, ...rest } = await host.read('bundles/sales/dependents', user);
    return { ...rest, services: services.map(({ id }) => id) };
  };
  expect(await dependents('root')).toEqual({
    bundles: ['crm'],
    services: ['crm', 'crm-open', 'sales'],
    unseen: { bundles: 0, services: 0 },
  });
  expect(await dependents('sam')).toEqual({
    bundles: [],
    services: ['crm-open', 'sales'],
    unseen: { bundles: 1, services: 1 },
  });
  expect((await host.read('files', 'sam')).files).toEqual([
    {
      name: 'sub/sales-cut.xml',
      location: 'extensions/sub/sales-cut.xml',
      live: false,
      error: expect.stringContaining('sales-cut.xml:1'),
    },
  ]);
  for (const route of ['services', 'dependents'])
    expect((await host.read(`bundles/salse/${route}`, 'root')).detail).toContain('Did you mean "sales"?');
});

test('a transport that has never run is looked for in the stopped bundle, and forgetting a login checks its body', async () => {
  const files = { 'towns.xml': httpDescription('towns', { 'request-url': 'http://127.0.0.1/' }) };
  const host = await startHost({ files, config: { bundles: { 'plugbay-http': { enabled: false } } } });
  expect(await host.invoke('towns')).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /"plugbay-http", which is stopped\. Start it/),
  );
  expect(await host.post('/api/logins/forget', { relam: 'Vault' })).toMatchObject(
    refusal(400, 'INVALID_INPUT', /"realm"/),
  );
});

test('recent calls are counted by the minute, for an hour', () => {
  const recent = new RecentCalls();
  for (let minute = 0; minute < 100; minute++) recent.record('s', false, minute * 60_000);
  recent.record('s', true, 99 * 60_000 + 59_999);
  const minutes = recent.of('s', 100 * 60_000);
  expect([minutes.length, minutes[0], ...minutes.slice(-2)]).toEqual([
    60,
    { at: '1970-01-01T00:41:00.000Z', calls: 1, failures: 0 },
    { at: '1970-01-01T01:39:00.000Z', calls: 2, failures: 1 },
    { at: '1970-01-01T01:40:00.000Z', calls: 0, failures: 0 },
  ]);
});
