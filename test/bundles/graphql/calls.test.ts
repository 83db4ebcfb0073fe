import { refusal } from '../../support/bundles.js';
import { startHost } from '../../support/host.js';
import { examplesOn, runStep, stepsIn } from '../../support/manual.js';
import { SCHEMA, startShop } from './shop.js';

const OPERATIONS = `
fragment Money on Order { total serial }
fragment Unused on Order { id }
query page($id: ID!, $detailed: Boolean = false) {
  who: customer(id: $id) {
    name @skip(if: $detailed)
    orders(first: 1) {
      edges { cursor node { id ...Money customer { name } lines @include(if: $detailed) { sku count } } }
      pageInfo { hasNextPage }
    }
  }
}
query search { search(text: "k") { __typename ... on Node { id } ... on Customer { name } ...Money } }
query node { node(id: 1) { id ... on Order { placed status note tags } ... on Order { status } } grid extra }
"""Says what it was given"""
query echo($filter: Filter, $ids: [ID!], $notes: [String], $grid: [[Int!]], $extra: JSON, $colour: Colour,
  $ratio: Float! = 0.5, $serial: BigInt = "1", $old: Int) {
  echo(filter: $filter, ids: $ids, notes: $notes, grid: $grid, extra: $extra, colour: $colour, ratio: $ratio,
    serial: $serial, old: $old)
}
mutation place($order: OrderInput!) { place(order: $order) }
query partly { grid broken }
mutation fail { fail }
mutation hang { hang }`;
const ORDERS = 'query orders { orders(customer: "kim") { id ...Money } } fragment Money on Order { total serial }';
const TYPED = { query: '?typed=true' };

const answering =
  (status, body, type = 'application/json') =>
  (response) =>
    response.writeHead(status, { 'content-type': type }).end(typeof body === 'string' ? body : JSON.stringify(body));

test("the manual's example runs, with the schema that the server gives and the connection's login", async () => {
  const shop = await startShop();
  const env = { SHOP_URL: shop.url, SHOP_TOKEN: 'letmein-123' };
  const [[config], [file], [block]] = ['yaml', 'graphql', 'console'].map((kind) =>
    examplesOn('reference/graphql.md', kind),
  );
  const host = await startHost({ files: { 'shop.graphql': file }, config, env });
  for (const step of stepsIn(block))
    await runStep(step, { cwd: host.home, env: { ...process.env, PLUGBAY_URL: host.url } });
  expect(shop.seen).toMatchObject([{ headers: { authorization: 'Bearer letmein-123' } }]);
  expect(shop.sent()).toBe('{"customer":"kim","first":20}');
  expect((await host.get('/api/services/shop_orders')).body).toMatchObject({
    description: "A customer's orders",
    effect: 'read',
    inputs: [
      { id: 'customer', mandatory: true },
      { id: 'first', type: 'INTEGER', default: '20' },
    ],
    outputs: [{ id: 'orders', type: 'LIST' }],
  });
});

test.each([
  ['a schema file', { 'shop.schema.graphql': SCHEMA }],
  ['introspection', {}],
])('values go both ways unchanged, with %s', async (_, schema) => {
  const shop = await startShop();
  const host = await startHost({
    files: {
      ...schema,
      'shop.graphql': OPERATIONS,
      'shop.more.gql': `# scalar BigInt: INTEGER\nquery bare($n: BigInt) { echo(serial: $n) }\n${ORDERS}`,
    },
    config: { connections: { shop: { url: shop.url } } },
  });
  expect(await host.problems()).toEqual([]);

  const node = {
    'node.id': '007',
    'node.total': '41.10',
    'node.serial': '9007199254740993',
    'node.customer.name': 'Kim',
  };
  expect(await host.outputs('shop_page', { id: 'kim' })).toEqual({
    'who.name': 'Kim',
    'who.orders.edges': [{ cursor: 'c1', ...node, 'node.lines': [] }],
    'who.orders.pageInfo.hasNextPage': 'false',
  });
  expect(shop.seen[0].body).not.toMatch(/Unused|query search/);
  expect(await host.outputs('shop_page', { id: 'kim', detailed: true })).toMatchObject({
    'who.name': '',
    'who.orders.edges': [{ 'node.lines': [{ sku: 'a', count: '2' }] }],
  });
  expect(await host.outputs('shop_page', { id: 'nobody' })).toMatchObject({ 'who.name': '', 'who.orders.edges': [] });
  expect((await host.outputs('shop_search')).search).toEqual([
    { __typename: 'Order', id: '007', name: '', total: '41.10', serial: '9007199254740993' },
    { __typename: 'Customer', id: 'kim', name: 'Kim', total: '', serial: '' },
  ]);
  expect(await host.outputs('shop_node', {}, TYPED)).toEqual({
    'node.id': '007',
    'node.placed': '2024-01-31T13:45:00Z',
    'node.status': 'PAID',
    'node.note': null,
    'node.tags': [{ value: 'new' }, { value: null }],
    grid: [[1, 2], [], null],
    extra: { a: [1] },
  });

  for (const [id, inputs, variables] of [
    ['echo', {}, '{"ratio":0.5}'],
    [
      'echo',
      { filter: null, ids: [], serial: null, old: 1 },
      '{"filter":null,"ids":[],"ratio":0.5,"serial":null,"old":1}',
    ],
    ['echo', { ids: ['007', 8], notes: ['', null] }, '{"ids":["007","8"],"notes":["",null],"ratio":0.5}'],
    [
      'echo',
      { grid: [[1], []], extra: '{"n":1.10}', colour: '404' },
      '{"grid":[[1],[]],"extra":{"n":1.10},"colour":"404","ratio":0.5}',
    ],
    [
      'echo',
      { 'filter.status': 'PAID', 'filter.and': [{ not: { status: 'OPEN' } }], 'filter.not': null },
      '{"filter":{"status":"PAID","and":[{"not":{"status":"OPEN"}}],"not":null},"ratio":0.5}',
    ],
    ['place', {}, '{"order":{}}'],
    ['place', { 'order.note': '', 'order.address.zip': null }, '{"order":{"note":"","address":{"zip":null}}}'],
    [
      'place',
      { 'order.total': '0.10', 'order.at': '2024-01-31T13:45+01:00', 'order.lines': [{ sku: '1' }] },
      '{"order":{"total":"0.10","at":"2024-01-31T13:45:00+01:00","lines":[{"sku":"1"}]}}',
    ],
    ['bare', { n: '9007199254740993' }, '{"n":9007199254740993}'],
  ]) {
    expect(Object.values(await host.outputs(`shop_${id}`, inputs))).toEqual(['done']);
    expect(shop.sent()).toBe(variables);
  }
  await host.post(
    '/api/services/shop_place/invoke',
    '{"inputs": {"order.serial": 9007199254740993, "order.total": 41.10}}',
  );
  expect(shop.sent()).toBe('{"order":{"total":"41.10","serial":"9007199254740993"}}');
  expect(shop.seen.map(({ body }) => body).join()).not.toContain('Says what');

  for (const inputs of [{ 'filter.status': 'LOST' }, { ids: ['1', null] }, { serial: '1,5' }, { ratio: 'much' }])
    expect((await host.invoke('shop_echo', inputs)).body.code).toBe('INVALID_INPUT');
  shop.instead = answering(
    200,
    '{"data":{"orders":[{"id":12345678901234567890,"total":0.10,"serial":9007199254740993}]}}',
  );
  expect((await host.invoke('shop_orders', {}, TYPED)).text).toContain(
    '[{"id":"12345678901234567890","total":0.10,"serial":9007199254740993}]',
  );
});

test('a failure has the words of its errors, says whether it may have happened, and is not sent twice', async () => {
  const shop = await startShop();
  const host = await startHost({
    files: { 'shop.schema.graphql': SCHEMA, 'shop.graphql': OPERATIONS },
    config: {
      connections: { shop: { url: shop.url, token: 'letmein-123' } },
      services: { shop_hang: { timeoutMs: 300 } },
      groups: { shop: { policies: { retry: { attempts: 2, delayMs: 1 } } } },
    },
  });
  const failure = async (id, inputs) => {
    const before = shop.seen.length;
    const { code, detail, mayHaveChanged } = (await host.invoke(id, inputs)).body;
    if (id !== 'shop_partly') expect(shop.seen.length).toBeLessThanOrEqual(before + 1);
    return [code, detail, mayHaveChanged];
  };
  const words = expect.stringContaining;
  expect(await host.invoke('shop_partly')).toMatchObject(
    refusal(422, 'SERVICE_FAULT', /broken: Out of order \(REFUSED\)/),
  );
  expect(await failure('shop_fail')).toEqual(['SERVICE_FAULT', words('No stock'), true]);
  expect(await failure('shop_place', { 'order.lines': [{ count: 1 }] })).toEqual([
    'SERVICE_FAULT',
    words('"sku"'),
    false,
  ]);
  expect(await failure('shop_hang')).toEqual(['TIMEOUT', expect.any(String), true]);

  const errors = [{ message: 'It went wrong for letmein-123' }];
  for (const [instead, expected] of [
    [
      answering(200, { errors: [{ message: 'Unknown field', locations: [] }] }),
      ['SERVICE_FAULT', words('Unknown field'), false],
    ],
    [answering(200, { errors }), ['SERVICE_FAULT', expect.not.stringContaining('letmein'), true]],
    [answering(400, { data: null, errors }), ['SERVICE_FAULT', words('It went wrong'), true]],
    [answering(500, { errors }), ['SERVICE_FAULT', words('It went wrong'), true]],
    [answering(503, { errors }), ['TRANSPORT_FAILED', words('503'), true]],
    [answering(401, { errors }), ['TRANSPORT_FAILED', words('401'), false]],
    [answering(401, { data: { fail: true }, errors }), ['TRANSPORT_FAILED', words('401'), true]],
    [answering(429, { data: null, errors: [{ path: ['fail'] }] }), ['TRANSPORT_FAILED', words('429'), true]],
    [answering(422, { errors: [{ message: 'Late', path: ['fail'] }] }), ['SERVICE_FAULT', words('Late'), true]],
    [answering(200, '<html>Sign in</html>', 'text/html'), ['TRANSPORT_FAILED', words('login page'), true]],
    [answering(200, { data: null }), ['TRANSPORT_FAILED', words('not that of a GraphQL server'), true]],
    [answering(200, '{"data":{"fail":'), ['MAPPING_FAILED', words('cut short'), true]],
    [(response) => response.destroy(), ['TRANSPORT_FAILED', words('closed the connection'), true]],
  ]) {
    shop.instead = instead;
    expect(await failure('shop_fail')).toEqual(expected);
  }
  shop.instead = answering(200, { errors: [], data: { fail: false }, extensions: { cost: 1 } });
  expect(await host.outputs('shop_fail')).toEqual({ fail: 'false' });

  const before = shop.seen.length;
  shop.instead = answering(503, { errors });
  await host.invoke('shop_partly');
  expect(shop.seen.length).toBe(before + 2);
});
