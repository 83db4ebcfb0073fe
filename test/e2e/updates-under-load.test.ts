import { answerOf, answersWith, componentBundle, descriptionXml, field, serviceBundle } from '../support/bundles.js';
import { zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { freePort } from '../support/programs.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const CLIENTS = 32;
const quiet = { log: { level: 'warn' } };
/** Fails any call that is still running when, or starts after, the instance is deactivated. */
const GUARD = `stopped = false;
  deactivate() { this.stopped = true; }
  async guarded(work: () => unknown) {
    await new Promise((done) => setTimeout(done, 10));
    const result = await work();
    if (this.stopped) throw new Error('used after deactivate');
    return result;
  }`;

const classify = (host, id) => async (agent) => {
  const { status, text, body } = await host.invoke(id, {}, { agent });
  return status === 200 && /^v\d+$/.test(body.outputs.answer) ? 'good' : text;
};

/** Each way in which an update can be broken, as options for the bundle, and what its error then says. */
const BREAKAGES = [
  [{ top: 'const broken = {;' }, /main\.ts:1/],
  [{ top: "throw new Error('thrown on load');" }, /thrown on load/],
  [{ members: "activate() { throw new Error('thrown on activate'); }" }, /thrown on activate/],
  [{ references: [field('absent', 'Absent')] }, /Absent/],
];

async function updateManyTimes(host, { name, service, count, bundle }) {
  return underLoad(CLIENTS, classify(host, service), async () => {
    for (let n = 1; n <= count; n++) {
      if (n % 10 === 0) {
        const [options, error] = BREAKAGES[(n / 10) % BREAKAGES.length];
        host.drop(`${name}.zip`, bundle('broken', options));
        await eventually(async () =>
          expect(await host.bundle(name)).toMatchObject({ state: 'active', error: expect.stringMatching(error) }),
        );
      }
      host.drop(`${name}.zip`, bundle(`v${n}`));
      await answersWith(host, service, `v${n}`);
    }
  });
}

test('200 updates of a transport and its description, with broken ones among them, fail no call and mix no generations', async () => {
  const bundle = (word, { members = '', ...options } = {}) =>
    zipOf(
      serviceBundle('live', `return this.guarded(() => (call.parameters.own === '${word}' ? '${word}' : 'mixed'));`, {
        members: GUARD + members,
        files: { 'service.xml': descriptionXml('live', { send: { own: word } }) },
        ...options,
      }),
    );
  const host = await startHost({ files: { 'live.zip': bundle('v0') }, config: quiet });
  const tally = await updateManyTimes(host, { name: 'live', service: 'live', count: 200, bundle });
  expect(Object.keys(tally)).toEqual(['good']);
  expect(tally.good).toBeGreaterThan(200);
}, 240_000);

test('200 updates of a provider two references below a transport, static and dynamic, fail no call', async () => {
  const bundle = (word, { members = '', references, top } = {}) =>
    zipOf(
      componentBundle('deep', `${GUARD}${members} get() { return this.guarded(() => '${word}'); }`, {
        top,
        component: { provides: ['Deep'], references },
      }),
    );
  const middle = (policy) =>
    componentBundle(policy, `${GUARD} get() { const { deep } = this as any; return this.guarded(() => deep.get()); }`, {
      component: { provides: ['Middle'], references: [field('deep', 'Deep', { policy })] },
    });
  const top = serviceBundle(
    'top',
    'return this.guarded(async () => (await Promise.all((this as any).all.map((each: any) => each.get())))[1]);',
    {
      members: GUARD,
      references: [field('all', 'Middle', { cardinality: '1..n' })],
    },
  );
  const files = {
    'deep.zip': bundle('v0'),
    'static.zip': zipOf(middle('static')),
    'dynamic.zip': zipOf(middle('dynamic')),
    'top.zip': zipOf(top),
  };
  const host = await startHost({ files, config: quiet });
  const tally = await updateManyTimes(host, { name: 'deep', service: 'top', count: 200, bundle });
  expect(Object.keys(tally)).toEqual(['good']);
  expect(tally.good).toBeGreaterThan(200);
}, 240_000);

test('a stop-first bundle that owns a port is updated, and rolled back, while calls wait instead of failing', async () => {
  const port = await freePort();
  const members = `${GUARD} server = net.createServer();
    async activate({ onDispose }: any) {
      await once(this.server.listen(${port}, '127.0.0.1'), 'listening');
      onDispose(() => new Promise((done) => this.server.close(done)));
      if (BROKEN) throw new Error('thrown on activate');
    }`;
  const bundle = (word) => {
    const top = `import net from 'node:net'; import { once } from 'node:events'; const BROKEN = ${word === 'broken'};`;
    return zipOf(
      serviceBundle('owner', `return this.guarded(() => '${word}');`, {
        top,
        members,
        plugbay: { update: 'stop-first' },
      }),
    );
  };
  const caller = serviceBundle('caller', "return (await (this as any).manager.invoke('owner', {}, call)).answer;", {
    references: [field('manager', 'IServiceManager')],
  });
  const host = await startHost({ files: { 'owner.zip': bundle('v0'), 'caller.zip': zipOf(caller) }, config: quiet });
  let turn = 0;
  const tally = await underLoad(
    8,
    (agent) => classify(host, turn++ % 2 ? 'owner' : 'caller')(agent),
    async () => {
      for (let n = 1; n <= 10; n++) {
        if (n % 3 === 0) {
          host.drop('owner.zip', bundle('broken'));
          await eventually(async () => expect((await host.bundle('owner')).error).toMatch(/thrown on activate/));
        }
        host.drop('owner.zip', bundle(`v${n}`));
        await answersWith(host, 'owner', `v${n}`);
      }
    },
  );
  expect(Object.keys(tally)).toEqual(['good']);
});

test('updates of a bundle with a coded catalog, in a child process too, fail no call', async () => {
  const bundle = (word) => {
    const members = `${GUARD} getGroupId() { return 'general'; }
      getServiceDescriptions() { return [(this as any).builders.newDescriptionBuilder().parse(${JSON.stringify(descriptionXml('coded', { send: { own: word } }))})]; }
      getServiceDescription() { return this.guarded(() => this.getServiceDescriptions()[0]); }`;
    return zipOf(
      serviceBundle('coded', `return this.guarded(() => (call.parameters.own === '${word}' ? '${word}' : 'mixed'));`, {
        members,
        references: [field('builders', 'IServiceDescriptionBuilderFactory')],
        component: { provides: ['IServiceTransport', 'IServiceCatalog'] },
        plugbay: { catalog: undefined },
      }),
    );
  };
  const host = await startHost({ files: { 'coded.zip': bundle('v0') }, config: quiet });
  const tally = await underLoad(8, classify(host, 'coded'), async () => {
    for (let n = 1; n <= 14; n++) {
      if (n === 11) host.configure({ ...quiet, bundles: { coded: { isolation: 'process' } } });
      host.drop('coded.zip', bundle(`v${n}`));
      await answersWith(host, 'coded', `v${n}`);
    }
  });
  expect(Object.keys(tally)).toEqual(['good']);
});

test('a nested call gets the generation that was live when its parent began', async () => {
  let release;
  const checkpoint = await webServer(() => new Promise((resolve) => (release = () => resolve({}))));
  const inner = (word) => zipOf(serviceBundle('inner', `return this.guarded(() => '${word}');`, { members: GUARD }));
  const outer = serviceBundle(
    'outer',
    `await fetch('${checkpoint.url}'); return (await (this as any).manager.invoke('inner', {}, call)).answer;`,
    {
      references: [field('manager', 'IServiceManager')],
    },
  );
  const host = await startHost({ files: { 'inner.zip': inner('old'), 'outer.zip': zipOf(outer) } });
  const running = answerOf(host, 'outer');
  await eventually(() => expect(checkpoint.seen).toHaveLength(1));
  host.drop('inner.zip', inner('new'));
  await answersWith(host, 'inner', 'new');
  release();
  expect(await running).toBe('old');
});
