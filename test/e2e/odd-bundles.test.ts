import fs from 'node:fs';
import path from 'node:path';
import {
  answerOf,
  answersWith,
  componentBundle,
  descriptionXml,
  field,
  logLines,
  refusal,
  serviceBundle,
} from '../support/bundles.js';
import { inFolder, tempFolder, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const manager = [field('manager', 'IServiceManager')];
const listingCatalog = (name, body) =>
  inFolder(
    name,
    componentBundle(
      name,
      `getGroupId() { return 'general'; } getServiceDescription() {} async getServiceDescriptions(query: any) { ${body} }`,
      {
        component: { provides: ['IServiceCatalog'], references: manager },
      },
    ),
  );

test('whatever a transport or provider does to its call, the caller gets a coded answer that holds no secret', async () => {
  const run = `getId() { return 'odd'; } getMetadata() { return { allowableCredentialsProviderIds: ['*'] }; }
    async run(call: any) {
      const { text, rows = [] } = call.parameters;
      for (const row of rows) row.n = Number(row.n);
      if (text === 'store') throw new Error('refused ' + (this as any).store.get('db').password);
      if (text === 'value') throw new Error('the values stop at ' + rows.at(-1).name);
      if (text === 'code') throw new ServiceError('order A-7' as any, 'made up');
      if (text === 'flat') return { answer: 'x' };
      if (text === 'missing') await (this as any).manager.invoke('absent', {}, call);
      if (text === 'fan') await Promise.all(Array.from({ length: 20 }, () => (this as any).manager.invoke('odd', {}, call)));
      return { status: null, parameters: { answer: call.credentials?.password } };
    }`;
  const rows =
    '<parameter><id>rows</id><parameters><parameter><id>n</id></parameter><parameter><id>name</id></parameter></parameters></parameter>';
  const host = await startHost({
    files: {
      ...inFolder(
        'odd',
        componentBundle('odd', run, {
          top: "import { ServiceError } from 'plugbay/sdk';",
          component: { provides: ['IServiceTransport'], references: [...manager, field('store', 'ICredentialStore')] },
        }),
      ),
      ...inFolder(
        'lax',
        componentBundle(
          'lax',
          "getId() { return 'lax'; } resolve() { return { username: 'a', password: 1234, cookies: null }; }",
          { component: { provides: ['IServiceCredentialsProvider'] } },
        ),
      ),
      'odd.xml': descriptionXml('odd').replace('</parameters>', `${rows}</parameters>`),
      'signed.xml': descriptionXml('signed', { transport: 'odd', more: '<credentials providerId="lax"/>' }),
    },
    config: {
      credentials: { db: { password: 'db-password' } },
      services: { singed: { timeoutMs: 1 }, 'not-here-yet': {} },
    },
  });
  const many = Array.from({ length: 250 }, (_, n) => ({ n, name: `private-${n}` }));
  const invoke = (text, query) => host.invoke('odd', { text, rows: many }, { query });
  expect((await invoke('fan', '?trace=true')).status).toBe(200);
  expect(await answerOf(host, 'signed', '', { query: '?trace=true' })).toBe('1234');
  expect(await invoke('store')).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /refused \*+$/));
  expect(await invoke('value')).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /private-249/));
  expect(await invoke('code')).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /made up/));
  expect(await invoke('flat')).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /"answer" outside "parameters"/));
  expect(await invoke('missing')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /"absent"/));
  await eventually(() => expect(host.log()).toContain('calls another service'));
  await eventually(() => expect(host.log()).toContain('the values stop at ****'));
  expect(host.log() + (await host.get('/metrics')).text).not.toMatch(/db-password|private-|A-7|MaxListeners/);
  expect(logLines(host).filter(({ msg }) => msg.includes('matches nothing'))).toMatchObject([
    { msg: expect.stringMatching(/services\.singed.*"signed"/) },
  ]);
});

test('a catalog in a child process is skipped by its own listing, and only admins learn why a catalog failed', async () => {
  const tokens = [{ user: 'root', admin: true }, { user: 'ada' }].map((each) => ({
    ...each,
    token: each.user.repeat(8),
  }));
  const host = await startHost({
    files: {
      ...listingCatalog('apart', "console.log('asked'); await (this as any).manager.list(query); return [];"),
      ...listingCatalog('broken', "throw new Error('postgres://hr:pw@db');"),
    },
    config: {
      auth: { tokens },
      bundles: { apart: { isolation: 'process' } },
      limits: { catalogMs: 20_000 },
      services: { '*': { discover: { special: ['anonymous'] } } },
    },
  });
  await eventually(async () => expect((await host.get('/readyz')).status).toBe(200));
  const as = (token) => token && { authorization: `Bearer ${token.token}` };
  const warnings = await Promise.all(
    [...tokens, undefined].map(async (token) => (await host.get('/api/services', as(token))).body.warnings),
  );
  expect(warnings).toEqual([
    [expect.stringContaining('postgres')],
    [expect.stringMatching(/"broken".*log has the cause/)],
    [],
  ]);
  await eventually(() => expect(logLines(host).filter(({ msg }) => msg === 'asked')).toHaveLength(3));
  expect((await host.get('/api/groups')).body.groups.map(({ id }) => id)).not.toContain('monitor');
});

test('a stop-first update does not wait for an unrelated call that could make nested ones, and that call then finds the successor', async () => {
  const held = [];
  const checkpoint = await webServer((_, response) => void held.push(response));
  const owner = (word) => zipOf(serviceBundle('owner', `return '${word}';`, { plugbay: { update: 'stop-first' } }));
  const slow = serviceBundle(
    'slow',
    `await fetch('${checkpoint.url}'); return (await (this as any).manager.invoke('owner', {}, call)).answer;`,
    { references: manager },
  );
  const host = await startHost({ files: { 'owner.zip': owner('old'), 'slow.zip': zipOf(slow) } });
  const running = answerOf(host, 'slow');
  await eventually(() => expect(held).toHaveLength(1));
  host.drop('owner.zip', owner('new'));
  await answersWith(host, 'owner', 'new');
  held[0].end();
  expect(await running).toBe('new');
});

test('a bundle whose name changes keeps its services throughout', async () => {
  const named = (name) => {
    const files = serviceBundle('steady', `return '${name}';`, {
      members: 'activate() { return new Promise((done) => setTimeout(done, 50)); }',
    });
    return zipOf({ ...files, 'package.json': JSON.stringify({ ...JSON.parse(files['package.json']), name }) });
  };
  const host = await startHost({ files: { 'bundle.zip': named('first') }, config: { log: { level: 'warn' } } });
  const tally = await underLoad(
    4,
    async (agent) => (await host.invoke('steady', {}, { agent })).status,
    async () => {
      for (const name of ['second', 'first', 'third']) {
        host.drop('bundle.zip', named(name));
        await answersWith(host, 'steady', name);
      }
    },
  );
  expect(Object.keys(tally)).toEqual(['200']);
});

test('a required bundle whose child cannot come back is failed, and the host unready, until it can', async () => {
  const blocker = path.join(tempFolder(), 'blocker');
  const members = `activate() { if (fs.existsSync(${JSON.stringify(blocker)})) throw new Error('no database'); }`;
  const kid = serviceBundle('kid', "if (text === 'exit') process.exit(1); return 'up';", {
    members,
    top: "import fs from 'node:fs';",
  });
  const host = await startHost({
    files: inFolder('kid', kid),
    config: { bundles: { kid: { isolation: 'process', required: true } } },
  });
  await answersWith(host, 'kid', 'up');
  fs.writeFileSync(blocker, '');
  await host.invoke('kid', { text: 'exit' });
  await eventually(async () =>
    expect(await host.bundle('kid')).toMatchObject({ state: 'failed', error: expect.stringContaining('no database') }),
  );
  expect((await host.get('/readyz')).status).toBe(503);
  fs.rmSync(blocker);
  await answersWith(host, 'kid', 'up');
  expect((await host.get('/readyz')).status).toBe(200);
});

test('a jar that is swapped for one that is slow to compile keeps serving, whatever else arrives meanwhile', async () => {
  const ballast = Array.from({ length: 30_000 }, (_, n) => `export const x${n} = ${n};`).join('\n');
  const jar = (version, top) => zipOf(serviceBundle('swap', `return '${version}';`, { version, top }));
  const next = jar('2.0.0', ballast);
  const host = await startHost({ files: { 'swap-1.jar': jar('1.0.0') }, config: { log: { level: 'warn' } } });
  const tally = await underLoad(
    2,
    async (agent) => (await host.invoke('swap', {}, { agent })).status,
    async () => {
      host.drop('swap-2.jar', next);
      host.remove('swap-1.jar');
      let arrivals = 0;
      await eventually(async () => {
        host.drop('unrelated.txt', String(arrivals++));
        expect(await answerOf(host, 'swap')).toBe('2.0.0');
      });
    },
  );
  expect(Object.keys(tally)).toEqual(['200']);
});
