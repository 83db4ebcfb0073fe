// Keys and long calls on one host, with the embedded store.
import { execSync } from 'node:child_process';
import { refusal } from '../../support/bundles.js';
import { plugbay, startHost } from '../../support/host.js';
import { examplesOn } from '../../support/manual.js';
import { eventually } from '../../support/wait.js';
import { as, auth, cancel, keyed, LONG, orderXml, startShop } from './parts.js';

const isReplayed = ({ headers }) => headers['idempotent-replayed'] === 'true';

test('a key makes a call run once, for that user, those inputs and that login', async () => {
  const shop = await startShop();
  const files = {
    'order.xml': orderXml('order', shop.url),
    'own.xml': orderXml('own', shop.url, '<credentials providerId="basic"/>'),
  };
  const open = { discover: { special: ['anonymous'] } };
  const config = { auth, store: { maxAnswerBytes: 1000, maxBytes: 20_000 }, services: { order: open } };
  const host = await startHost({ files, config });
  const order = (item, user, key) => host.invoke('order', { item }, keyed(user, key));

  const together = Promise.all([1, 2, 3].map(() => order('wait', 'ada', 'k')));
  await eventually(() => expect(shop.seen).toHaveLength(1));
  shop.release();
  expect(new Set((await together).map(({ text }) => text))).toEqual(
    new Set(['{"outputs":{"response-entity":"order 1 of wait"}}']),
  );
  expect([(await together).filter(isReplayed).length, isReplayed(await order('wait', 'ada', '"k"'))]).toEqual([
    2,
    true,
  ]);
  expect(await order('rum', 'ada', 'k')).toMatchObject(refusal(409, 'CONFLICT', /other inputs/));
  expect((await order('rum', 'bob', 'k')).text).toMatch(/order 2/);

  // A refusal frees the key, and any other failure is kept.
  for (const item of ['404', '404', '500', '500'])
    expect((await order(item, 'ada', item)).body.transportStatus).toBe(Number(item));
  expect([shop.runsOf('404').length, shop.runsOf('500').length, (await order('tea', 'ada', '404')).status]).toEqual([
    2, 1, 200,
  ]);

  expect((await order('large', 'ada', 'large')).status).toBe(200);
  expect(await order('large', 'ada', 'large')).toMatchObject(refusal(502, 'INCOMPLETE', /store\.maxAnswerBytes/));
  for (const [user, key] of [
    [undefined, 'x'.repeat(31)],
    ['ada', 'x'.repeat(256)],
    ['ada', ''],
  ])
    expect(await order('tea', user, key)).toMatchObject(refusal(400, 'INVALID_INPUT', /UUID/));
  expect((await order('tea', undefined, 'x'.repeat(32))).status).toBe(200);

  const logIn = (username, more) =>
    host.invoke(
      'own',
      { item: 'mine' },
      { ...keyed('ada', 'k', more), credentials: username && { username, password: 'p' } },
    );
  const cookie = (await logIn('kim')).headers['set-cookie'][0].split(';')[0];
  expect([isReplayed(await logIn('kim')), isReplayed(await logIn(undefined, { cookie }))]).toEqual([true, true]);
  for (const name of ['lee', undefined]) expect((await logIn(name)).status).toBe(409);

  const caller = new AbortController();
  const gone = host.invoke('order', { item: 'wait2' }, { ...keyed('ada', 'gone'), signal: caller.signal });
  await eventually(() => expect(shop.runsOf('wait2')).toHaveLength(1));
  caller.abort();
  await expect(gone).rejects.toThrow();
  await host.get('/healthz');
  shop.release();
  expect([(await order('wait2', 'ada', 'gone')).status, shop.runsOf('wait2').length]).toEqual([200, 1]);

  let n = 0;
  await eventually(async () =>
    expect(await order('tea', 'bob', `${n++}`)).toMatchObject(refusal(503, 'OVERLOADED', /store\.maxBytes/)),
  );
  expect(isReplayed(await order('wait', 'ada', 'k'))).toBe(true);
  host.configure({ ...config, services: { order: { ...open, invoke: { users: ['bob'] } } } });
  await eventually(async () => expect((await order('wait', 'ada', 'k')).status).toBe(403));
});

test('a long call is answered at once, can be cancelled, and is waited for by a stop, but is lost in a kill', async () => {
  const shop = await startShop();
  const first = await startHost({ files: { 'order.xml': orderXml('order', shop.url) }, config: { auth } });
  const begin = async (host, item) => {
    const { status, headers } = await host.invoke('order', { item }, keyed('ada', item, LONG));
    expect(status).toBe(202);
    await eventually(() => expect(shop.runsOf(item)).toHaveLength(1));
    return headers.location;
  };
  expect((await first.invoke('order', { nope: 1 }, { headers: { ...as('ada'), ...LONG } })).status).toBe(400);
  const [cancelled, kept] = [await begin(first, 'wait1'), await begin(first, 'wait2')];
  expect(await begin(first, 'wait2')).toBe(kept);
  for (const user of ['ada', 'root']) expect((await first.get(kept, as(user))).body).toEqual({ state: 'running' });
  for (const user of ['bob', undefined])
    expect([(await first.get(kept, as(user))).status, (await cancel(first, kept, user)).status]).toEqual([404, 404]);
  expect((await first.get(kept.replace(/\..*/, `.${'a'.repeat(32)}`), as('ada'))).status).toBe(404);
  expect((await cancel(first, cancelled, 'ada')).body).toMatchObject({
    state: 'failed',
    problem: { code: 'TIMEOUT', detail: 'The call was cancelled.', mayHaveChanged: true },
  });
  // A new run takes the key of one that was refused, which can still be asked for.
  const refused = await begin(first, '404');
  await eventually(async () => expect((await first.get(refused, as('ada'))).body.state).toBe('failed'));
  await first.invoke('order', { item: 'tea' }, keyed('ada', '404'));
  expect((await first.get(refused, as('ada'))).body.problem.transportStatus).toBe(404);

  const stopped = first.stop();
  await eventually(() => expect(first.get('/healthz')).rejects.toThrow());
  shop.release();
  expect(await stopped).toBe(0);
  for (const command of examplesOn('reference/store.md', 'sh').filter((each) => each.includes('tar ')))
    execSync(command, { cwd: first.home });

  const second = await startHost({ home: first.home, config: { auth } });
  expect((await second.get(kept, as('ada'))).body).toEqual({
    state: 'done',
    outputs: { 'response-entity': 'order 2 of wait2' },
  });
  const lost = await begin(second, 'wait3');
  await second.stop('SIGKILL');
  const third = await startHost({ home: first.home, config: { auth } });
  expect((await third.get(lost, as('ada'))).body).toMatchObject({ state: 'failed', problem: { code: 'INCOMPLETE' } });
  expect(await third.invoke('order', { item: 'wait3' }, keyed('ada', 'wait3'))).toMatchObject(
    refusal(502, 'INCOMPLETE'),
  );
  expect(shop.runsOf('wait3')).toHaveLength(1);
  third.configure({ auth, services: { order: { discover: { users: ['bob'] } } } });
  await eventually(async () => expect((await third.get(kept, as('ada'))).status).toBe(404));
});

test("the far side gets a derived key, also from each step, and the manual's examples give what it says", async () => {
  const shop = await startShop();
  const parameters = [
    { name: 'item', in: 'query', schema: { type: 'string' } },
    { name: 'Idempotency-Key', in: 'header', required: true, schema: { type: 'string' } },
  ];
  const api = {
    openapi: '3.0.0',
    info: { title: 'Pay', version: '1' },
    paths: { '/': { post: { operationId: 'charge', parameters, responses: { 204: { description: '' } } } } },
  };
  const service = (id, outputs, run) => `import { defineService } from 'plugbay/sdk';
    let count = 0;
    export default defineService({ id: '${id}', effect: 'write', inputs: { item: 'string' }, outputs: { ${outputs} }, run: ${run} });`;
  const host = await startHost({
    files: {
      'pay.openapi.json': JSON.stringify(api),
      'named.xml': orderXml('named', 'connection:shop'),
      'order.service.ts': service('order', "number: 'integer'", '() => ({ number: ++count })'),
      'twice.service.ts': service(
        'twice',
        '',
        "async (inputs, _call, { invoke }) => { for (const _ of [1, 2]) await invoke('named', inputs); return {}; }",
      ),
    },
    config: { auth, connections: { pay: { url: shop.url }, shop: { url: shop.url, idempotencyHeader: 'X-Key' } } },
  });
  expect((await host.get('/api/bundles', as('root'))).body.problems).toEqual([]);
  for (const user of ['ada', 'ada', 'bob']) await host.invoke('pay_charge', { item: '409' }, keyed(user, 'k'));
  await host.invoke('pay_charge', { item: '409' }, { headers: as('ada') });
  await host.invoke('pay_charge', { item: '409', 'Idempotency-Key': 'own' }, keyed('ada', 'k'));
  await host.outputs('twice', { item: 'tea' }, keyed('ada', 'k'));
  const sent = shop.seen.map(({ headers }) => headers['idempotency-key'] ?? headers['x-key']);
  expect(sent.map((key) => sent.indexOf(key))).toEqual([0, 0, 2, 3, 4, 5, 6]);
  expect(sent.filter((key) => !/^[\da-f-]{36}$/.test(key))).toEqual(['own']);

  const calls = [
    ...examplesOn('safe-writes.md', 'sh')
      .join('')
      .matchAll(/^plugbay (call .*)\n# (.*)$/gm),
  ];
  expect(calls).toHaveLength(3);
  for (const [, command, answer] of calls) {
    const { stdout, stderr } = await plugbay([
      ...command.split(' '),
      '--url',
      host.url,
      '--token',
      auth.tokens[1].token,
    ]);
    expect([stderr, JSON.parse(stdout)]).toEqual(['', JSON.parse(answer)]);
  }
});
