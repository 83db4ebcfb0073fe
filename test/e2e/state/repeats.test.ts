// Keys together with steps, limits, access rules and MCP.
import { storeWith } from '../../services/store/stores.js';
import { refusal } from '../../support/bundles.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { as, auth, keyed, LONG, orderXml, startShop } from './parts.js';

const step = (item, more) => ({ call: 'order', with: { item }, ...more });
const services = {
  buy: {
    inputs: { item: 'string' },
    steps: { one: step('inputs.item') },
    outputs: { text: "steps.one['response-entity']" },
  },
  both: { steps: { one: step("'tea'", { undo: step("'back'") }), two: step("'409'") }, outputs: {} },
};
const files = { 'order.xml': orderXml('order', 'connection:shop'), 'shop.services.yaml': JSON.stringify({ services }) };
const configFor = ({ url }, more) => ({ auth, connections: { shop: { url, idempotencyHeader: 'X-Key' } }, ...more });

test('a repeat gets the first answer from a busy or unavailable service and over MCP, while its rights last', async () => {
  const shop = await startShop();
  const config = configFor(shop, { services: { order: { maxConcurrent: 1 } } });
  const host = await startHost({ files, config });
  const order = (item, key = item) => host.invoke('order', { item }, keyed('ada', key));

  const first = order('wait');
  await eventually(() => expect(shop.seen).toHaveLength(1));
  const second = order('wait');
  expect([(await order('tea')).body.code, (await order('tea', 'wait')).body.code]).toEqual(['OVERLOADED', 'CONFLICT']);
  shop.release();
  expect((await second).text).toBe((await first).text);

  const overMcp = async (item) => {
    const message = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'order', arguments: { item } } };
    const { headers } = keyed('ada', 'tool', { accept: 'application/json, text/event-stream' });
    return (await host.post('/mcp', message, headers)).body.result;
  };
  const result = await overMcp('rum');
  expect([result.structuredContent, await overMcp('rum')]).toEqual([{ 'response-entity': 'order 2 of rum' }, result]);
  expect([(await overMcp('gin')).isError, (await order('rum', 'tool')).status]).toEqual([true, 409]);

  const buy = (more) => host.invoke('shop_buy', { item: 'pay' }, keyed('ada', 'k', more));
  expect((await buy()).body.outputs.text).toBe('order 3 of pay');
  const { location } = (await buy(LONG)).headers;
  const statuses = async () => [(await buy()).status, (await host.get(location, as('ada'))).status];
  const closed = { order: { invoke: { users: ['bob'] } } };
  host.configure(configFor(shop, { services: closed }));
  await eventually(async () => expect(await statuses()).toEqual([403, 403]));
  host.configure(configFor(shop, { services: { ...closed, shop_buy: { mayInvoke: ['order'] } } }));
  await eventually(async () => expect(await statuses()).toEqual([200, 200]));

  host.configure(config);
  await eventually(async () => expect((await order('wait')).status).toBe(200));
  const ordered = (await host.invoke('order', { item: 'wait' }, keyed('ada', 'wait', LONG))).headers.location;
  await host.post('/api/bundles/plugbay-http/stop', {}, as('root'));
  expect([(await order('tea')).status, (await order('wait')).text]).toEqual([503, (await first).text]);
  await host.post('/api/bundles/plugbay-http/start', {}, as('root'));
  host.drop('order.xml', orderXml('order', 'connection:shop', '<adminOnly>true</adminOnly>'));
  await eventually(async () => expect((await host.get(ordered, as('ada'))).status).toBe(404));
  expect(shop.seen).toHaveLength(3);
});

test('undone steps are remembered for as long as their keys, and one user cannot fill the store', async () => {
  const shop = await startShop();
  const host = await startHost({ files, config: configFor(shop, { store: { maxBytes: 100_000 } }) });
  expect((await host.invoke('shop_both', {}, keyed('ada', 'k'))).body.mayHaveChanged).toBe(false);
  let answer;
  for (let n = 0; n < 20; n++) answer = await host.invoke('order', { item: 'large' }, keyed('bob', `${n}`));
  expect(answer).toMatchObject(refusal(503, 'OVERLOADED', /store\.maxBytes/));
  await host.outputs('order', { item: 'tea' }, keyed('root', 'k'));
  await host.stop();
  const brief = "SELECT id FROM plugbay_records WHERE kind = 'call' AND expires < $now + 23 * 3600000";
  expect(await storeWith({}, `${host.home}/data`).query(brief)).toEqual([]);
});
