import fc from 'fast-check';
import {
  componentBundle,
  descriptionXml,
  field,
  httpDescription,
  refusal,
  serviceBundle,
} from '../../support/bundles.js';
import { inFolder, zipOf } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { underLoad } from '../../support/load.js';
import { initdb, sql, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { describeSandbox } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { as, sharedConfig } from '../teams/shared-host.js';

const manifest = (version, plugbay) => JSON.stringify({ name: 'crm', version, plugbay });

/** It uses each way in which a bundle that was written for one account finds its own things. */
const connector = {
  'package.json': manifest('1.0.0', {
    settings: { word: 'string' },
    permissions: { connections: ['crm'], interfaces: ['ICredentialStore'] },
    catalog: { group: { id: 'acme', name: 'Acme' }, descriptions: ['*.xml', '*.yaml'] },
    components: [
      { name: 'crm.client', module: 'client.ts', provides: ['crm.Client'] },
      {
        name: 'crm.tell',
        module: 'tell.ts',
        provides: ['IServiceTransport'],
        references: [field('client', 'crm.Client')],
      },
      {
        name: 'crm.own',
        module: 'own.ts',
        provides: ['IServiceTransport', 'IServiceCatalog'],
        references: [field('store', 'ICredentialStore'), field('manager', 'IServiceManager')],
      },
    ],
  }),
  'client.ts': `import fs from 'node:fs';
    let starts = 0;
    export default class {
      context: any;
      activate(context: any) { starts++; this.context = context; fs.appendFileSync(context.dataFolder + '/words', context.settings.word); }
      async tell() {
        const { dataFolder, connection, properties } = this.context;
        return [starts, fs.readFileSync(dataFolder + '/words', 'utf8'), properties['plugbay.instance'], await (await connection('crm').fetch('')).text()];
      }
    }`,
  'tell.ts': `import { defineService } from 'plugbay/sdk';
    export default defineService({ id: 'tell', effect: 'read', outputs: { answer: 'string' }, async run(_: any, __: any, { settings, connection, invoke }: any) {
      const own = [await invoke('fixed'), await invoke('listed')].map(({ answer }: any) => answer);
      return { answer: [settings.word, ...(await (this as any).client.tell()), await (await connection('crm').fetch('')).text(), ...own].join(' ') };
    } });`,
  'own.ts': `export default class {
      store: any; manager: any;
      getId() { return 'crm.own'; }
      getGroupId() { return 'acme'; }
      getServiceDescriptions() { return [this.getServiceDescription('listed')]; }
      getServiceDescription(id: string) { return id === 'listed' ? { id, transportId: 'crm.own', outbound: { parameters: [{ id: 'answer' }] } } : undefined; }
      async run(call: any) {
        const answer = call.description.id === 'fixed' ? this.store.getConnection('crm').url.split('/').at(-1) : (await this.manager.invoke('get', {}, call))['response-entity'];
        return { parameters: { answer } };
      }
    }`,
  'fixed.xml': descriptionXml('fixed', { transport: 'crm.own' }),
  'get.xml': httpDescription(
    'get',
    { 'request-url': 'connection:crm' },
    { more: '<credentials providerId="bearer"><property name="alias" value="crm"/></credentials>' },
  ),
  'crm.openapi.yaml': JSON.stringify({
    openapi: '3.0.3',
    info: {},
    paths: { '/a': { get: { operationId: 'a', responses: { 204: {} } } } },
  }),
  'short.services.yaml': 'services: { text: { from: get, outputs: { text: response-entity } } }',
};

async function servesTwoAccounts(folder) {
  const tokens = { '/one': 'Bearer first-token', '/two': 'Bearer second-token' };
  const far = await webServer(({ url, headers }) => {
    const account = url.slice(0, 4);
    return headers.authorization === tokens[account]
      ? { status: url === account ? 200 : 204, body: url === account ? account.slice(1) : undefined }
      : { status: 400 };
  });
  const connections = {
    crm: { url: `${far.url}/never` },
    first: { url: `${far.url}/one`, token: 'first-token' },
    second: { url: `${far.url}/two`, token: 'second-token' },
  };
  const instances = {
    live: { connections: { crm: 'first' } },
    trial: { settings: { word: 'b' }, connections: { crm: 'second' } },
  };
  const config = (more) => ({
    connections,
    bundles: { crm: { grant: { interfaces: ['ICredentialStore'] }, settings: { word: 'a' }, instances: more } },
  });
  const picker = componentBundle('picker', '', {
    component: { references: [field('client', 'crm.Client', { target: '(plugbay.instance=trial)' })] },
  });
  const host = await startHost({
    files: { [`${folder}crm.zip`]: zipOf(connector), ...inFolder('picker', picker) },
    config: config(instances),
  });

  const tell = async (name) => (await host.outputs(`${name}_tell`)).answer;
  expect([await tell('live'), await tell('trial')]).toEqual([
    'a 1 a live one one one one',
    'b 1 b trial two two two two',
  ]);
  expect((await host.serviceIds('?group=trial')).sort()).toEqual(
    ['crm_a', 'fixed', 'get', 'listed', 'short_text', 'tell'].map((id) => `trial_${id}`),
  );
  expect([await host.outputs('live_short_text'), await host.outputs('trial_short_text')]).toEqual([
    { text: 'one' },
    { text: 'two' },
  ]);
  await host.outputs('trial_crm_a');
  expect(far.seen.at(-1).url).toBe('/two/a');
  expect(await host.invoke('tell')).toMatchObject(refusal(404, 'SERVICE_NOT_FOUND'));
  expect((await host.bundle('crm')).instances.trial).toEqual(instances.trial);
  expect(await host.problems()).toEqual([]);

  host.configure(config({ live: instances.live, demo: { settings: { word: 'c' }, connections: { crm: 'second' } } }));
  await eventually(async () => expect(await tell('demo')).toBe('c 1 c demo two two two two'));
  await eventually(() => host.outputs('demo_crm_a'));
  expect([await tell('live'), await host.serviceIds('?status=all')]).toEqual([
    'a 1 a live one one one one',
    expect.not.arrayContaining(['trial_crm_a']),
  ]);
  return { host, config, instances };
}

test('a bundle that was written for one account serves two, each with its own state, settings and connection', async () => {
  const { host, config, instances } = await servesTwoAccounts('');
  host.configure(config(instances));
  const boundTo = async () => (await host.bundle('picker')).components[0].references[0].boundTo;
  await eventually(async () => expect(await boundTo()).toEqual([{ bundle: 'crm', component: 'crm.client (trial)' }]));
});

describeSandbox('a confined bundle', () => {
  test("has a sandbox for each instance, and an instance's connections are its grant", async () => {
    const { host, config, instances } = await servesTwoAccounts('sandbox/');
    host.configure(config({ ...instances, bare: {} }));
    await eventually(async () =>
      expect((await host.bundle('crm')).error).toMatch(/instance "bare": It needs the connection "crm"/),
    );
    await eventually(() => host.outputs('trial_tell'));
  });

  test('runs its other instances if one fails to start a service that its steps use', async () => {
    const files = {
      'package.json': manifest('1.0.0', {
        catalog: { descriptions: ['*.yaml'] },
        components: [{ name: 'crm', module: 'main.ts', provides: ['IServiceTransport'] }],
      }),
      'main.ts': `import { defineService } from 'plugbay/sdk';
        export default class extends defineService({ id: 'get', effect: 'read', outputs: { a: 'string' }, run: () => ({ a: 'got' }) }) {
          activate({ properties }: any) { if (properties['plugbay.instance'] === 'bad') throw new Error('No start.'); }
        }`,
      'my.services.yaml': 'services: { s: { steps: { one: { call: get } }, outputs: { a: { value: steps.one.a } } } }',
    };
    const config = { bundles: { crm: { instances: { good: {}, bad: {} } } } };
    const host = await startHost({ files: { 'sandbox/crm.zip': zipOf(files) }, config });
    expect(await host.outputs('good_my_s')).toEqual({ a: 'got' });
    expect(await host.invoke('bad_my_s')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE'));
  });
});

test('a rule that closes a service or its group holds for its instances, until those have one', async () => {
  const only = (user) => ({ invoke: { users: [user] } });
  const files = serviceBundle('crm', "return 'told'", {
    plugbay: { catalog: { group: { id: 'acme', name: 'Acme' }, descriptions: ['*.xml'] } },
    files: { 'pay.xml': descriptionXml('pay', { transport: 'crm' }) },
  });
  const config = {
    auth: sharedConfig().auth,
    services: { pay: only('sam') },
    groups: { acme: only('cat'), trial: only('web') },
    bundles: { crm: { instances: { live: {}, trial: {} } } },
  };
  const host = await startHost({ files: inFolder('crm', files), config });
  const callers = async (id) => {
    const users = ['sam', 'cat', 'web'];
    const answers = await Promise.all(users.map((user) => host.invoke(id, {}, { headers: as(user) })));
    return users.filter((_, at) => answers[at].status === 200).join();
  };
  expect(await Promise.all(['live_pay', 'live_crm', 'trial_pay'].map(callers))).toEqual(['sam', 'cat', 'web']);
});

describeWith('PostgreSQL', initdb, 'a bundle with no code', () => {
  test("has its SQL file read for each instance, by that instance's database", async () => {
    const server = await startPostgres();
    try {
      const [first, second] = [await server.newDatabase(), await server.newDatabase()];
      await sql(first, "create table o as select 'text' v");
      await sql(second, 'create table o as select 7 v');
      const files = {
        'package.json': manifest('1.0.0', { catalog: { descriptions: ['db.sql'] } }),
        'db.sql': '-- name: get\n-- returns: one\nselect * from o;',
      };
      const instances = { live: { connections: { db: 'first' } }, trial: { connections: { db: 'second' } } };
      const config = {
        connections: { first: { url: first }, second: { url: second } },
        bundles: { crm: { instances } },
      };
      const host = await startHost({ files: inFolder('sandbox/crm', files), config });
      const get = (name) => host.outputs(`${name}_db_get`, {}, { query: '?typed=true' });
      expect([await get('live'), await get('trial')]).toMatchObject([{ v: 'text' }, { v: 7 }]);
      await sql(second, 'alter table o add w int default 1');
      await eventually(async () => expect((await host.get('/api/services/trial_db_get')).text).toContain('"w"'));
      expect(await get('live')).toEqual({ v: 'text', found: true });
    } finally {
      await server.stop();
    }
  });
});

test('random edits of instances, updates and restarts disturb no other instance, and an update takes all or none', async () => {
  const NAMES = ['a', 'b', 'c'];
  const name = fc.constantFrom(...NAMES);
  const action = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({ set: name, flaw: fc.constantFrom(undefined, undefined, undefined, 'wrong', 'throws') }),
    },
    { weight: 1, arbitrary: fc.record({ remove: name }) },
    { weight: 3, arbitrary: fc.record({ update: fc.option(name, { nil: undefined, freq: 2 }) }) },
    { weight: 1, arbitrary: fc.constant({ restart: true }) },
  );
  const release = (version, failsIn) => ({
    'package.json': manifest(`${version}.0.0`, {
      settings: { n: 'integer' },
      components: [{ name: 'crm', module: 'main.ts', provides: ['IServiceTransport'] }],
    }),
    'main.ts': `import { defineService } from 'plugbay/sdk';
      const module = crypto.randomUUID();
      export default class extends defineService({ id: 'n', outputs: { answer: 'json' }, run: (_, __, { settings }: any) => ({ answer: [${version}, settings.n, module] }) }) {
        activate({ settings, properties }: any) {
          if (settings.n < 0 || properties['plugbay.instance'] === '${failsIn}') throw new Error('No start with ${version}.0.0 and ' + settings.n + '.');
        }
      }`,
  });
  /** The instance `keep` is never edited, so the bundle always has one. */
  const [written, running, modules] = [{ keep: 0 }, { keep: 0 }, {}];
  let [version, serial] = [1, 1];
  const config = () => ({
    bundles: {
      crm: { instances: Object.fromEntries(Object.entries(written).map(([each, n]) => [each, { settings: { n } }])) },
    },
  });
  let host = await startHost({ files: { 'crm.zip': zipOf(release(1)) }, config: config() });
  const ask = async (each, options) =>
    JSON.parse((await host.invoke(`${each}_n`, {}, options)).body.outputs?.answer ?? '[]');
  const hasError = (pattern) => eventually(async () => expect((await host.bundle('crm')).error).toMatch(pattern));
  const isAsModelled = () =>
    eventually(async () => {
      for (const each of ['keep', ...NAMES]) {
        const answer = await ask(each);
        expect([each, ...answer]).toEqual(
          each in running ? [each, version, running[each], modules[each] ?? answer[2]] : [each],
        );
      }
    });
  async function configure() {
    const reloads = () => host.log().split('The configuration was reloaded').length;
    const before = reloads();
    host.configure({ ...config(), values: { serial: String(++serial) } });
    await eventually(() => expect(reloads()).toBeGreaterThan(before));
  }
  async function act({ set, flaw, remove, update, ...rest }) {
    if (set) {
      const n = ++serial;
      written[set] = flaw === 'wrong' ? 'many' : flaw === 'throws' ? -n : n;
      await configure();
      if (flaw) await hasError(flaw === 'wrong' ? new RegExp(`instance "${set}"`) : new RegExp(`and -${n}\\.`));
      else running[set] = n;
    } else if (remove) {
      for (const table of [written, running, modules]) delete table[remove];
      await configure();
    } else if (!rest.restart) {
      // An instance that runs with other settings than the configuration has could not start with the new version.
      const isHeld = update in running || Object.keys(running).some((each) => running[each] !== written[each]);
      const next = ++serial;
      host.drop('crm.zip', zipOf(release(next, update in running ? update : undefined)));
      if (isHeld) await hasError(new RegExp(`update to ${next}\\.0\\.0`));
      else for (const each of ((version = next), Object.keys(modules))) delete modules[each];
      await isAsModelled();
      if (isHeld) host.drop('crm.zip', zipOf(release(version)));
    }
    await isAsModelled();
  }

  const { MODEL_SEED = 27, MODEL_RUNS = 1 } = process.env;
  for (const step of fc.sample(action, { seed: Number(MODEL_SEED), numRuns: 24 * Number(MODEL_RUNS) })) {
    if (step.restart) {
      await host.stop();
      host = await startHost({ home: host.home, config: config() });
      for (const each of Object.keys(running)) if (running[each] !== written[each]) delete running[each];
      for (const each of Object.keys(modules)) delete modules[each];
    }
    const others = Object.keys(running).filter((each) => each !== step.remove);
    const call = async (agent) => {
      const answers = [];
      for (const each of others) answers.push(await ask(each, { agent }));
      // Once one instance has answered with a new version, no other may answer with the old.
      return answers.every(([seen], at) => seen >= (answers[at - 1]?.[0] ?? 0))
        ? 'whole'
        : JSON.stringify([step, answers]);
    };
    expect(Object.keys(await underLoad(1, call, () => act(step)))).toEqual(['whole']);
    for (const each of Object.keys(running)) [, , modules[each]] = await ask(each);
    expect(new Set(Object.values(modules)).size).toBe(Object.keys(running).length);
  }
}, 600_000);
