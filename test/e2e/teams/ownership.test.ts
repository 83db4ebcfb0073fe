import { componentBundle, descriptionXml, field, refusal } from '../../support/bundles.js';
import { zipOf } from '../../support/folders.js';
import { eventually } from '../../support/wait.js';
import { as, release, sharedConfig, startSharedHost } from './shared-host.js';

const sales = zipOf(release('sales', '1.0.0', { id: 'lookup' }));
const providing = (name, provides, members, options) =>
  componentBundle(name, members, { component: { provides: [provides], ...options } });
const described = (id) => JSON.stringify({ id, transportId: 'sales', name: { en: id } });

/** Bundles and files that each provide one name that is not theirs, and what is said of that. */
const TRESPASSERS = {
  'a.zip': [zipOf(release('a', '1.0.0', { id: 'lookup' })), /no team's.*service "lookup" belongs to the team "sales"/],
  'crm-service.zip': [
    zipOf(release('crm-service', '1.0.0', { id: 'lookup' })),
    /service "lookup" belongs to the team "sales"/,
  ],
  'crm-unowned.zip': [zipOf(release('crm-unowned', '1.0.0', { id: 'other' })), /service "other" belongs to no team/],
  'crm-component.zip': [
    zipOf(componentBundle('crm-component', '', { component: { name: 'sales.x' } })),
    /component "sales.x"/,
  ],
  'crm-group.zip': [
    zipOf(componentBundle('crm-group', '', { plugbay: { catalog: { group: { id: 'sales' } } } })),
    /group "sales"/,
  ],
  'crm-transport.zip': [
    zipOf(
      providing('crm-transport', 'IServiceTransport', `getId() { return 'sales'; } run() {}`, {
        properties: { 'service.ranking': 9 },
      }),
    ),
    /transport "sales" belongs to the team "sales"/,
  ],
  'crm-login.zip': [
    zipOf(providing('crm-login', 'IServiceCredentialsProvider', `getId() { return 'basic'; } resolve() {}`)),
    /provider "basic"/,
  ],
  'crm-single.service.ts': [
    `import { defineService } from 'plugbay/sdk'; export default defineService({ id: 'sales-single', run: () => ({}) });`,
    /service "sales-single"/,
  ],
  'crm-file.xml': [
    descriptionXml('sales-file', { transport: 'sales' }),
    /service "sales-file" belongs to the team "sales"/,
  ],
  'lookup.sql': ['-- name: one\nselect 1 as one;\n', /service "lookup_one" belongs to no team/],
};

test.each(['at start', 'on a running host'])(
  'what provides a name that is not its own is refused whole, %s',
  async (when) => {
    const files = Object.fromEntries(Object.entries(TRESPASSERS).map(([name, [content]]) => [name, content]));
    const host = await startSharedHost({ files: { 'sales.zip': sales, ...(when === 'at start' && files) } });
    if (when !== 'at start') for (const [name, content] of Object.entries(files)) host.drop(name, content);
    await eventually(async () => {
      const { bundles, problems } = await host.read('bundles', 'root');
      for (const [name, [, cause]] of Object.entries(TRESPASSERS)) {
        const {
          error,
          message,
          state = 'failed',
        } = [...bundles, ...problems].find(({ location }) => location === `extensions/${name}`) ?? {};
        expect([name, state, error ?? message]).toEqual([name, 'failed', expect.stringMatching(cause)]);
      }
    });
    expect(await host.answer('lookup')).toBe('1.0.0');
    const { services } = await host.read('services?status=all', 'root');
    expect(services.filter(({ id, owner }) => owner || /^(sales|lookup|other)/.test(id))).toMatchObject([
      { id: 'lookup', owner: 'sales' },
    ]);
  },
);

test('a refused update leaves the last good version, also over a restart, until the team is given the name; and what runs outlasts losing it', async () => {
  const file = (id) => descriptionXml(id, { transport: 'crm' });
  const first = await startSharedHost({
    files: { 'crm.zip': zipOf(release('crm', '1.0.0')), 'crm.xml': file('crm-file') },
  });
  await eventually(async () => expect((await first.read('bundles/crm.xml/history', 'cat')).versions).toHaveLength(1));
  await first.stop();
  const files = { 'crm.zip': zipOf(release('crm', '2.0.0', { id: 'other' })), 'crm.xml': file('other-file') };
  const host = await startSharedHost({ home: first.home, files });
  const answers = () => Promise.all(['crm', 'crm-file', 'other', 'other-file'].map((id) => host.answer(id)));
  expect(await answers()).toEqual(['1.0.0', '1.0.0', 'SERVICE_NOT_FOUND', 'SERVICE_NOT_FOUND']);
  host.configure(sharedConfig({ crm: { owns: ['crm*', 'other*'] } }));
  await eventually(async () =>
    expect(await answers()).toEqual(['SERVICE_NOT_FOUND', 'SERVICE_NOT_FOUND', '2.0.0', '2.0.0']),
  );

  host.configure(sharedConfig());
  await eventually(async () =>
    expect(await host.read('bundles', 'cat')).toMatchObject({
      bundles: [{ state: 'active', error: expect.stringMatching(/"other" belongs to no team/) }],
      problems: [{ message: expect.stringMatching(/crm\.xml runs only until.*"other-file" belongs to no team/) }],
    }),
  );
  expect(await host.answer('other-file')).toBe('2.0.0');
});

test("a coded catalog's strays are left out with a warning, and a running bundle cannot register one", async () => {
  const catalog = `all = [${described('crm-own')}, ${described('sales-stray')}];
    getGroupId() { return 'general'; }
    getServiceDescriptions() { return this.all; }
    getServiceDescription(id: string) { return this.all.find((each) => each.id === id); }`;
  const late = release('crm-late', '1.0.0', {
    references: [field('registry', 'IServiceDescriptionRegistry')],
    body: `return (this as any).registry.set('k', { descriptions: [${described('sales-late')}] }).catch((error: Error) => error.message);`,
  });
  const files = {
    'sales.zip': sales,
    'crm.zip': zipOf(providing('crm', 'IServiceCatalog', catalog)),
    'crm-late.zip': zipOf(late),
  };
  const host = await startSharedHost({ files });
  expect(await host.answer('crm-late')).toMatch(/service "sales-late" belongs to the team "sales"/);
  const { services, warnings } = await host.read('services', 'root');
  expect(services.filter(({ owner }) => owner).map(({ id }) => id)).toEqual(['crm-late', 'crm-own', 'lookup']);
  expect(warnings).toEqual([expect.stringMatching(/left out.*"sales-stray" belongs to the team "sales"/)]);
  expect(await host.answer('sales-stray')).toBe('SERVICE_NOT_FOUND');
  expect((await host.deploy('crm', files['crm.zip'], { user: 'cat' })).body).toMatchObject({
    services: ['crm-own'],
    warnings,
  });
});

test("a member sees their own bundles, causes and logs, and of another team's only a provider that they wait for", async () => {
  const needing = (name, store, options) => release(name, '1.0.0', { references: [field('store', store)], ...options });
  const secret = 'a-stored-secret';
  const host = await startSharedHost({
    config: {
      secrets: { key: secret },
      log: { level: 'error' },
      sales: { isolation: 'process' },
      bundles: { 'sales-waits': { isolation: 'none' } },
    },
    files: {
      'sales.zip': zipOf(
        needing('sales', 'IStore', { body: `console.log('with ${secret}'); return String(process.pid);` }),
      ),
      'sales-waits.zip': zipOf(needing('sales-waits', 'IBroken')),
      'sales-lost.zip': zipOf(needing('sales-lost', 'INobodys')),
      'sales.xml': '<broken',
      'crm-store.zip': zipOf(providing('crm-store', 'IStore', '')),
      'crm-broken.zip': zipOf(
        providing('crm-broken', 'IBroken', 'activate() { throw new Error("private cause"); }', { immediate: true }),
      ),
      'crm-uncompiled.zip': zipOf(componentBundle('crm-uncompiled', '(')),
      'crm.xml': descriptionXml('crm-file', { transport: 'sales' }),
    },
  });
  expect(await host.answer('sales')).toMatch(new RegExp(`^(?!${host.pid}$)\\d+$`));
  await host.answer('crm-file');

  const { bundles, problems } = await host.read('bundles');
  expect([bundles.map(({ name }) => name), problems.map(({ location }) => location)]).toEqual([
    ['sales', 'sales-lost', 'sales-waits'],
    ['extensions/sales.xml'],
  ]);
  const routes = [
    'bundles',
    'why/sales',
    'why/sales-lost',
    'why/sales.xml',
    'why/sales-stor',
    'bundles/sales/logs',
    'bundles/sales-stor/history',
  ];
  for (const route of routes) expect(JSON.stringify(await host.read(route))).not.toMatch(/crm/);
  expect(JSON.stringify(await host.read('why/sales-lost', 'root'))).toMatch(/crm-uncompiled/);
  const waiting = JSON.stringify(await host.read('why/sales-waits'));
  expect([/crm-broken/.test(waiting), /private cause/.test(waiting)]).toEqual([true, false]);
  for (const what of ['logs', 'history'])
    expect(await host.get(`/api/bundles/${encodeURIComponent('sales/../crm.xml')}/${what}`, as('sam'))).toMatchObject(
      refusal(404, 'NOT_FOUND'),
    );

  const breaking = await host.deploy('crm-store', componentBundle('crm-store', '', { version: '1.1.0' }), {
    user: 'cat',
  });
  expect(breaking).toMatchObject(refusal(422, 'DEPLOY_REFUSED', /would break the bundle \(another team's\)/));
  expect(breaking.text).not.toMatch(/sales/);

  const { lines, next } = await eventually(async () => {
    const page = await host.read('bundles/sales/logs');
    expect(page.lines).toContainEqual(expect.objectContaining({ msg: 'with ****' }));
    return page;
  });
  expect(lines).toContainEqual(
    expect.objectContaining({ msg: 'Call finished', bundle: 'sales', service: 'sales', user: 'web' }),
  );
  expect((await host.read(`bundles/sales/logs?after=${next}`)).lines).toEqual([]);
  expect((await host.read('bundles/crm.xml/logs', 'cat')).lines).toMatchObject([{ service: 'crm-file' }]);
});
