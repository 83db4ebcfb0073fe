import { as, sharedConfig, startSharedHost, tokenOf } from '../../e2e/teams/shared-host.js';
import { tempFolder, writeFiles } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { SCHEMA, startShop } from './shop.js';

const ORDERS = 'query orders($customer: ID!) { orders(customer: $customer) { id } }';
const KIM = { customer: 'kim' };
const messagesOf = async (host) => (await host.problems()).map(({ message }) => message).join('\n');

test('check finds each mistake with its line, and diff what breaks callers', async () => {
  const MISTAKES = {
    field: ['query a {\n  grid\n  grids\n}', /field\.graphql:3: Cannot query field "grids".*Did you mean "grid"/],
    syntax: ['query a {\r\n  grid(\r\n}', /syntax\.graphql:3: Syntax Error/],
    anonymous: ['\n{ grid }', /anonymous\.graphql:2: this query has no name.*"query orders"/],
    live: ['subscription a { placed { id } }', /live\.graphql:1: a subscription cannot be a service/],
    twice: ['query a { grid }\nquery a { extra }', /twice\.graphql:1: .*only one operation named "a"/],
    spread: ['query a {\n ...Gone }', /spread\.graphql:2: there is no fragment "Gone"/],
    cycle: ['query a { ...F }\nfragment F on Query { ...F }', /cycle\.graphql:2: Cannot spread/],
    type: ['query a($id: Int) {\n node(id: $id) { id } }', /type\.graphql:1: Variable "\$id" of type "Int"/],
    later: ['query a {\n ... @defer { grid } }', /later\.graphql:2: .*Remove @defer/],
    mixed: ['query a { grid }\ntype Query { a: Int }', /mixed\.graphql:2: .*Move it to mixed\.schema\.graphql/],
    scalar: ['\n# scalar Lung: INTEGER\nquery a { grid }', /scalar\.graphql:2: the schema has no scalar "Lung"/],
    empty: ['# Nothing yet\n', /empty\.graphql: it has no operations/],
    huge: [`query a { grid }${' '.repeat(1 << 20)}`, /huge\.graphql: it has more than 1 MiB/],
    wide: [`query a { ${'grid '.repeat(100_000)} }`, /wide\.graphql:1: .*more than 5000 fields/],
    latin: [Buffer.from('query a { grid }\n# Tromsø', 'latin1'), /latin\.graphql:2: .*Save it as UTF-8/],
    root: ['mutation a { b }', /root\.graphql:1: the schema offers no mutation/, 'type Query { a: Int }'],
    lacking: [
      'query a { a }',
      /lacking\.schema\.graphql:2: .*add "scalar Money"/,
      'type Query {\n a: Money @aws_iam }',
    ],
  };
  const cwd = tempFolder();
  for (const [name, [text, , schema = SCHEMA]] of Object.entries(MISTAKES))
    writeFiles(cwd, { [`bad/${name}.graphql`]: text, [`bad/${name}.schema.graphql`]: schema });
  writeFiles(cwd, {
    'good/shop.graphql': Buffer.from(`\ufeff${ORDERS}`, 'utf16le'),
    'good/shop.schema.graphql': `\ufeff${SCHEMA.replaceAll('\n', '\r\n')}`,
    'good/asked.graphql': ORDERS,
    'new/shop.graphql': ORDERS.replace('{ id }', '{ total }'),
    'new/shop.schema.graphql': SCHEMA,
  });
  const [bad, good, diff] = await Promise.all(
    [
      ['check', 'bad'],
      ['check', 'good'],
      ['diff', 'good/shop.graphql', 'new/shop.graphql'],
    ].map(async (args) => {
      const { code, stdout, stderr } = await plugbay(args, { cwd });
      return { code, text: (stdout + stderr).replaceAll(' error: ', ' ') };
    }),
  );
  for (const [, words] of Object.values(MISTAKES)) expect(bad.text).toMatch(words);
  expect([bad.code, good.code]).toEqual([1, 0]);
  expect(good.text).toMatch(/shop\.graphql: if confined, it needs the connection "shop"/);
  expect(good.text).toMatch(/asked\.graphql: .*there is no asked\.schema\.graphql/);
  expect(diff.text).toMatch(/breaking .*"orders\[\]\.id" of "shop_orders" is gone/);
});

test("a server's schema is kept, so that the file runs while that is away, hidden or broken", async () => {
  const shop = await startShop();
  shop.hidesSchema = true;
  const config = { connections: { shop: { url: shop.url } } };
  const first = await startHost({ files: { 'shop.graphql': ORDERS }, config });
  const remedy = /Introspection is switched off.*shop\.schema\.graphql/;
  await eventually(async () => expect(await messagesOf(first)).toMatch(remedy));
  expect(await first.serviceIds('?q=shop_orders&status=all')).toEqual([]);

  first.drop('shop.schema.graphql', SCHEMA);
  await eventually(() => first.outputs('shop_orders', KIM));
  first.remove('shop.schema.graphql');
  await eventually(async () => expect(await messagesOf(first)).toMatch(remedy));
  await first.outputs('shop_orders', KIM);
  shop.hidesSchema = false;
  await eventually(async () => expect(await messagesOf(first)).toBe(''));

  first.drop('shop.graphql', ORDERS.replace('{ id }', '{ id\n totl }'));
  await eventually(async () => expect(await messagesOf(first)).toMatch(/shop\.graphql:2: Cannot query field "totl"/));
  expect(await first.outputs('shop_orders', KIM)).toEqual({ orders: [{ id: '007' }] });
  first.drop('shop.graphql', ORDERS);
  await eventually(async () => expect(await messagesOf(first)).toBe(''));
  await first.stop();

  shop.instead = () => {};
  const second = await startHost({ home: first.home, config });
  expect((await second.get('/api/services/shop_orders')).body.outputs).toMatchObject([{ id: 'orders', type: 'LIST' }]);
  shop.instead = undefined;
  expect(await second.outputs('shop_orders', KIM)).toEqual({ orders: [{ id: '007' }] });
});

test('a confined file reaches its server only with a grant, and a view and a bundle can be made of one', async () => {
  const shop = await startShop();
  const connections = { shop: { url: shop.url }, mall: { url: shop.url } };
  let requests = 0;
  shop.instead = (response) => (requests++, response.end());
  const host = await startHost({
    files: {
      'sandbox/shop.graphql': ORDERS,
      'mall/package.json': JSON.stringify({
        name: 'mall',
        version: '1.0.0',
        plugbay: { catalog: { descriptions: ['*.graphql'] } },
      }),
      'mall/mall.graphql': ORDERS,
      'mall/mall.schema.graphql': SCHEMA,
      'kims.services.yaml': 'services: { orders: { from: mall_orders, fixed: { customer: kim } } }',
    },
    config: { connections },
  });
  await eventually(async () => expect(await messagesOf(host)).toMatch(/connections: \[shop\]/));
  expect(requests).toBe(0);
  shop.instead = undefined;
  expect(await host.outputs('kims_orders')).toEqual({ orders: [{ id: '007' }] });
  host.configure({ connections, bundles: { shop: { grant: { connections: ['shop'] } } } });
  await eventually(() => host.outputs('shop_orders', KIM));
});

test("a team deploys a schema and its operations, and calls obey access rules, egress and each user's own login", async () => {
  const shop = await startShop();
  const perUser = { perUser: true, authorizationUrl: shop.url, tokenUrl: shop.url, clientId: 'a', clientSecret: 'b' };
  const config = {
    connections: { sales: { url: shop.url }, mine: { url: shop.url, ...perUser } },
    groups: { sales: { invoke: { users: ['web'] } } },
  };
  const host = await startSharedHost({ config, files: { 'mine.graphql': ORDERS, 'mine.schema.graphql': SCHEMA } });
  const cwd = tempFolder({ 'sales.graphql': ORDERS, 'sales.schema.graphql': SCHEMA });
  const run = (...args) => plugbay([...args, '--url', host.url, '--token', tokenOf('sam')], { cwd });
  const call = (id = 'sales_orders', user = 'web') => host.invoke(id, KIM, { headers: as(user) });
  for (const file of ['sales.schema.graphql', 'sales.graphql'])
    expect((await run('deploy', file)).stdout).toMatch(/is live/);
  expect((await host.deployFile('sales.graphql', ORDERS.replace('{ id }', '{ id note }'))).status).toBe(200);
  expect((await run('rollback', 'sales.graphql')).stdout).toMatch(/is live/);
  expect((await call()).body.outputs).toEqual({ orders: [{ id: '007' }] });

  expect((await call('sales_orders', 'cat')).body.code).toBe('FORBIDDEN');
  expect((await call('mine_orders')).body.code).toBe('CONNECT_REQUIRED');
  host.configure(
    sharedConfig({ ...config, egress: { allow: [{ origin: new URL(shop.url).origin, methods: ['get'] }] } }),
  );
  await eventually(async () => expect((await call()).body.detail).toMatch(/POST requests .*egress\.allow/));
});
