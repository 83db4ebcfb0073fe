import { parse } from 'yaml';
import {
  answerOf,
  componentBundle,
  field,
  httpDescription,
  logLines,
  refusal,
  serviceBundle,
} from '../support/bundles.js';
import { inFolder, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { examplesOn } from '../support/manual.js';
import { basic, webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const token = (user) => `${user}-0123456789abcdef`;
const as = (user, more) => ({ headers: { authorization: `Bearer ${token(user)}` }, ...more });
const auth = { tokens: ['ada', 'bob', 'root'].map((user) => ({ token: token(user), user, admin: user === 'root' })) };
const READ = '<effect>read</effect>';
const entity = async (host, id, options) => (await host.outputs(id, {}, options))['response-entity'];
const singleFile = (members) =>
  `import { defineService } from 'plugbay/sdk'; export default defineService({ outputs: { answer: 'string' }, ${members} });`;

test("the manual's four policies cache and retry, and show in the trace and the metrics", async () => {
  const far = await webServer(() => (far.seen.length === 1 ? { status: 503 } : { body: `answer ${far.seen.length}` }));
  const rates = (more) => httpDescription('rates', { 'request-url': far.url }, { more });
  const host = await startHost({
    files: { 'rates.xml': rates(READ) },
    config: { auth, ...parse(examplesOn('reference/policies.md', 'yaml')[0]) },
  });
  const { outputs, trace } = (await host.invoke('rates', {}, as('root', { query: '?trace=true' }))).body;
  expect(outputs['response-entity']).toBe('answer 2');
  expect(
    trace.steps.filter(({ stage }) => stage === 'policies').map(({ label, text }) => `${label} ${text.split(':')[0]}`),
  ).toEqual(['rateLimit passed', 'cache miss', 'breaker passed', 'retry retried', 'retry answered']);
  expect(await entity(host, 'rates', as('ada'))).toBe('answer 2');
  expect((await host.get('/metrics', as('root').headers)).text).toContain(
    'plugbay_policy_events_total{service="rates",policy="cache",event="hit"} 1',
  );
  host.drop('rates.xml', rates(`${READ}<description>Edited</description>`));
  await eventually(async () => expect(await entity(host, 'rates', as('ada'))).toBe('answer 3'));
});

test('a shared cache keeps apart what depends on the user or on a login, in a nested call too', async () => {
  const far = await webServer(({ url, headers }) => ({ body: headers.authorization ?? url }));
  const request = { 'request-url': far.url, 'request-http-auth-preemptive': 'true' };
  const front = (inner) =>
    singleFile(
      `id: 'to-${inner}', effect: 'read', run: async (_, call, { invoke }) => ({ answer: (await invoke('${inner}'))['response-entity'] })`,
    );
  const files = {
    'me.xml': httpDescription('me', { ...request, 'request-query-u': 'user:id' }, { more: READ }),
    'own.xml': httpDescription('own', request, { more: `${READ}<credentials providerId="basic"/>` }),
    'to-me.service.ts': front('me'),
    'to-own.service.ts': front('own'),
    'code.service.ts': singleFile("id: 'code', effect: 'read', run: (_, call) => ({ answer: call.user.id })"),
  };
  const shared = { policies: { cache: { ttlMs: 60_000, shared: true } } };
  const host = await startHost({
    files,
    config: { auth, services: { '*': shared, 'to-me': shared, 'to-own': shared } },
  });
  for (const user of ['ada', 'bob', 'ada']) {
    expect([
      await entity(host, 'me', as(user)),
      await answerOf(host, 'to-me', undefined, as(user)),
      await answerOf(host, 'code', undefined, as(user)),
    ]).toEqual([`/?u=${user}`, `/?u=${user}`, user]);
  }
  expect(far.seen).toHaveLength(2);
  for (const username of ['one', 'two']) {
    const options = as('ada', { credentials: { username, password: 'made-up' } });
    expect([await entity(host, 'own', options), await answerOf(host, 'to-own', undefined, options)]).toEqual(
      Array(2).fill(basic(username, 'made-up')),
    );
  }
});

test('a service that changes a cached answer changes only its own copy', async () => {
  const host = await startHost({
    files: {
      'inner.service.ts': singleFile("id: 'inner', run: () => ({ answer: 'kept' })"),
      'outer.service.ts': singleFile(
        "id: 'outer', run: async (_, call, { invoke }) => Object.assign(await invoke('inner'), { answer: 'changed' })",
      ),
    },
    config: { services: { inner: { policies: { cache: { ttlMs: 60_000 } } } } },
  });
  const answers = [];
  for (const id of ['inner', 'outer', 'inner']) answers.push((await host.outputs(id)).answer);
  expect(answers).toEqual(['kept', 'changed', 'kept']);
});

test('policies merge by name, and a missing or misset one makes its service unavailable', async () => {
  const far = await webServer();
  const files = Object.fromEntries(
    ['a', 'b', 'c', 'd'].map((id) => [`${id}.xml`, httpDescription(id, { 'request-url': far.url })]),
  );
  const services = {
    b: { policies: { rateLimit: false } },
    c: { policies: { retyr: {} } },
    d: { policies: { cache: { ttlMs: 'long' } } },
  };
  const host = await startHost({
    files,
    config: { services, groups: { general: { policies: { rateLimit: { calls: 1, perMs: 60_000 } } } } },
  });
  for (const id of ['a', 'b', 'b']) await host.outputs(id);
  expect(await host.invoke('a')).toMatchObject({
    ...refusal(429, 'RATE_LIMITED'),
    headers: { 'retry-after': expect.stringMatching(/^\d\d$/) },
  });
  expect(await host.invoke('c')).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /"retyr" is not running. Did you mean "retry"/),
  );
  expect((await host.get('/api/services/d')).body.reason).toMatch(/"cache" refuses its settings: "ttlMs" must be/);
});

test('a far side that hangs opens the breaker, and a stale answer is given before the deadline', async () => {
  let isUp = true;
  const far = await webServer(() => (isUp ? { body: 'old' } : undefined));
  const policies = { cache: { ttlMs: 1, staleOnErrorMs: 600_000 }, breaker: { failures: 1, openMs: 600_000 } };
  const files = { 's.xml': httpDescription('s', { 'request-url': far.url }, { more: READ }) };
  const host = await startHost({ files, config: { services: { s: { timeoutMs: 1500, policies } } } });
  await eventually(async () => expect(await entity(host, 's')).toBe('old'));
  isUp = false;
  await eventually(async () => {
    expect(await entity(host, 's')).toBe('old');
    expect((await host.get('/metrics')).text).toMatch(/policy="breaker",event="refused"/);
  });
  await eventually(() => expect(far.seen.at(-1).socket.destroyed).toBe(true));
});

describe.each(['none', 'process'])('with isolation: %s', (isolation) => {
  test("the manual's audit log sees each call, and refuses bad settings", async () => {
    const [manifest, code] = [
      examplesOn('reference/policies.md', 'json')[0],
      examplesOn('reference/policies.md', 'ts')[0],
    ];
    const files = {
      ...inFolder('audit', { 'package.json': manifest, 'audit.ts': code }),
      ...inFolder('s', serviceBundle('s', "if (text) throw new Error('broke'); return 'fine';")),
      ...inFolder('t', serviceBundle('t', '')),
    };
    const { services } = parse(examplesOn('reference/policies.md', 'yaml').at(-1));
    const host = await startHost({
      files,
      config: { bundles: { audit: { isolation } }, services: { ...services, t: { policies: { audit: {} } } } },
    });
    expect(await answerOf(host, 's')).toBe('fine');
    expect(await host.invoke('s', { text: 'x' })).toMatchObject(
      refusal(502, 'TRANSPORT_FAILED', /^The transport of "s" failed: broke/),
    );
    await eventually(() =>
      expect(
        logLines(host)
          .filter(({ topic }) => topic === 'finance')
          .map(({ msg }) => msg),
      ).toEqual(['Audit: done', 'Audit: failed']),
    );
    expect(await host.invoke('t')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /Give it a "topic"/));
    expect((await host.get('/api/services/t')).body.status).toBe('unavailable');
  });

  test('an update of a policy fails no call, and one that throws is named', async () => {
    const policy = (version) =>
      zipOf(
        componentBundle(
          'p',
          `getId() { return 'p'; } checkSettings() {}
          async intercept(call: any, next: any) {
            if (call.inputs.text) throw new TypeError('slipped');
            return { outputs: { answer: (await next()).outputs.answer + ${version}, stray: 'x' } };
          }`,
          { version: `${version}.0.0`, component: { provides: ['IServiceCallInterceptor'] } },
        ),
      );
    const files = { 'p.zip': policy(1), ...inFolder('s', serviceBundle('s', "return 'v';")) };
    const host = await startHost({
      files,
      config: { bundles: { p: { isolation } }, services: { s: { policies: { p: {} } } } },
    });
    host.drop('p.zip', policy(2));
    while ((await answerOf(host, 's')) !== 'v2');
    expect(await host.outputs('s')).toEqual({ answer: 'v2' });
    expect(await host.invoke('s', { text: 'x' })).toMatchObject(
      refusal(502, 'TRANSPORT_FAILED', /The policy "p" of "s" failed: slipped/),
    );
  });

  test("the manual's composed service fronts a restricted one, and without mayInvoke the log says why not", async () => {
    const hello = singleFile(
      "id: 'hello', effect: 'read', inputs: { name: 'string' }, outputs: { greeting: 'string' }, run: ({ name }) => ({ greeting: `Hello, ${name}!` })",
    );
    const config = {
      auth,
      bundles: { 'welcome.service': { isolation } },
      ...parse(examplesOn('bundles.md', 'yaml')[0]),
    };
    const host = await startHost({
      files: { 'welcome.service.ts': examplesOn('bundles.md', 'ts')[1], 'hello.service.ts': hello },
      config,
    });
    expect(await host.outputs('welcome', { name: 'Kim' }, as('ada'))).toEqual({
      text: 'Hello, Kim! Welcome to the Grand.',
    });
    expect((await host.get('/api/groups', as('ada').headers)).body.groups).toContainEqual({
      id: 'front-desk',
      name: 'Front desk',
      serviceCount: 1,
    });
    expect((await host.invoke('hello', { name: 'Kim' }, as('ada'))).status).toBe(404);
    await eventually(() =>
      expect(logLines(host)).toContainEqual(
        expect.objectContaining({ msg: 'A guest was welcomed', bundle: 'welcome.service' }),
      ),
    );

    host.configure({ ...config, values: {} });
    await eventually(async () =>
      expect(await host.invoke('welcome', { name: 'Kim' }, as('ada'))).toMatchObject(
        refusal(503, 'SERVICE_UNAVAILABLE', /"hotel", which is not set/),
      ),
    );
    host.configure({ ...config, services: { hello: config.services.hello } });
    await eventually(async () =>
      expect((await host.invoke('welcome', { name: 'Kim' }, as('ada'))).body.detail).toMatch(
        /There is no service "hello"\. GET/,
      ),
    );
    expect((await host.get('/api/why/welcome', as('root').headers)).body.failures[0].cause).toMatch(
      /"hello" exists.*services\.welcome\.mayInvoke/,
    );
  });
});

test("in a component, a defined service's this has its references, and its secrets are masked", async () => {
  const code = singleFile(`id: 'c', group: 'crm', count: 0,
    run(this: any, _: any, call: any, { secret, log }: any) {
      log.info('key ' + secret('key'));
      return { answer: [this.store.get('a').name, ++this.count].join() };
    }`);
  const component = { provides: ['IServiceTransport'], references: [field('store', 'ICredentialStore')] };
  const files = inFolder('c', componentBundle('c', '', { component, files: { 'main.ts': code } }));
  const host = await startHost({
    files,
    config: { credentials: { a: { name: 'n' } }, secrets: { key: 'made-up-key' } },
  });
  expect([await answerOf(host, 'c'), await answerOf(host, 'c'), await host.serviceIds('?group=crm')]).toEqual([
    'n,1',
    'n,2',
    ['c'],
  ]);
  await eventually(() => expect(host.log()).toContain('key ****'));
});
