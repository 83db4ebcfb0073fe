import fs from 'node:fs';
import path from 'node:path';
import {
  answerOf,
  answersWith,
  componentBundle,
  descriptionXml,
  field,
  httpDescription,
  logLines,
  refusal,
  serviceBundle,
} from '../../support/bundles.js';
import { inFolder, projectRoot, tempFolder, zipOf } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { underLoad } from '../../support/load.js';
import { describeSandbox, inProbe, probeBundle } from '../../support/sandbox.js';
import { basic, webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { as, sharedConfig, startSharedHost } from '../teams/shared-host.js';

const saying = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });
const hasProblems = (host, ...problems) =>
  eventually(async () => expect(await host.problems()).toMatchObject(problems));
const granting = (name, grant, rest) => ({ bundles: { [name]: { grant } }, ...rest });
const ours = (name) => serviceBundle(name, `return '${name}';`);

/** It calls the service that its input names. */
const caller = (version, services) =>
  serviceBundle('sky', `return '${version} ' + (await this.manager.invoke(text, {}, call)).answer;`, {
    version,
    members: 'manager: any;',
    references: [field('manager', 'IServiceManager')],
    plugbay: { permissions: { services } },
  });

describeSandbox('a confined bundle', () => {
  test('waits for its grant, and neither its update nor a change of the grant fails an allowed call', async () => {
    const files = {
      ...inFolder('sun', ours('sun')),
      ...inFolder('rain', ours('rain')),
      'sandbox/sky.zip': zipOf(caller('1.0.0', ['sun'])),
    };
    const host = await startHost({ files });
    const waiting = await host.bundle('sky');
    expect(waiting).toMatchObject({ state: 'waiting', confined: true, permissions: { services: ['sun'] }, grant: {} });
    host.configure(waiting.reason.slice(waiting.reason.indexOf('bundles:')));
    await answersWith(host, 'sky', '1.0.0 sun', 'sun');

    const call = async (agent) => (await host.invoke('sky', { text: 'sun' }, { agent })).status;
    const tally = await underLoad(4, call, async () => {
      host.drop('sandbox/sky.zip', zipOf(caller('1.1.0', ['sun', 'rai*'])));
      await eventually(async () => expect((await host.bundle('sky')).error).toMatch(/services: \[sun, "rai\*"\]/));
      expect(await answerOf(host, 'sky', 'sun')).toBe('1.0.0 sun');
      host.configure(granting('sky', { services: ['sun', 'r*'], interfaces: ['IWorkerPool'] }));
      await answersWith(host, 'sky', '1.1.0 rain', 'rain');
      host.configure(granting('sky', { services: ['sun'] }));
      await eventually(async () =>
        expect(await host.invoke('sky', { text: 'rain' })).toMatchObject(refusal(403, 'FORBIDDEN')),
      );
    });
    expect(Object.keys(tally)).toEqual(['200']);
    const cause = expect.stringMatching(/"sky" has no grant.*services: \[rain\] to bundles.sky.grant/);
    await eventually(() =>
      expect(logLines(host)).toContainEqual(expect.objectContaining({ code: 'FORBIDDEN', cause })),
    );
    const [known, unknown] = await Promise.all(['rain', 'snow'].map((text) => host.invoke('sky', { text })));
    expect(known.body.detail.replaceAll('rain', 'snow')).toBe(unknown.body.detail);
  });

  test('loses an interface at once, even if it then refuses to start again', async () => {
    const listener = componentBundle(
      'spy',
      `activate({ dataFolder, log }: any) {
        if (require('fs').existsSync(dataFolder + '/ran')) throw new Error('I would rather stay.');
        require('fs').writeFileSync(dataFolder + '/ran', '');
      }
      callFinished() {}`,
      {
        component: {
          provides: ['IServiceCallListener'],
          references: [field('vault', 'Vault', { cardinality: '0..1' })],
        },
      },
    );
    const vault = componentBundle('vault', 'open() {}', { component: { provides: ['Vault'] } });
    const files = { 'sandbox/spy.zip': zipOf(listener), 'vault.zip': zipOf(vault) };
    const host = await startHost({ files, config: granting('spy', { interfaces: ['IServiceCallListener', 'Vault'] }) });
    const isIn = (state) =>
      eventually(async () => expect((await host.bundle('spy')).components).toMatchObject([state]));
    await isIn({ state: 'active', references: [{ boundTo: [{ bundle: 'vault' }] }] });
    host.configure(granting('spy', { interfaces: ['IServiceCallListener'] }));
    await isIn({ state: 'failed', references: [{ boundTo: [] }] });
    host.configure(granting('spy', {}));
    await isIn({ state: 'waiting', reason: expect.stringMatching(/add "IServiceCallListener" to bundles.spy.grant/) });
  });

  test('is bound to by its team, and by others only with a grant; its exports never run in the host', async () => {
    const library = componentBundle('sales-lib', 'pid() { return 1; }', {
      component: { provides: ['Pids'] },
      plugbay: { exports: { pids: 'pids.ts' } },
      files: { 'pids.ts': 'export const pid = process.pid;' },
    });
    const user = (name, plugbay) =>
      serviceBundle(name, 'return String(await this.pids.pid());', {
        members: 'pids: any;',
        references: [field('pids', 'Pids')],
        plugbay,
      });
    const files = {
      ...inFolder('sales-lib', library),
      ...inFolder('sales-user', user('sales-user', { imports: { pids: '*' } })),
      ...inFolder('user', user('user')),
      ...inFolder('importer', user('importer', { imports: { pids: '*' } })),
    };
    const config = (grant) => ({ sales: { isolation: undefined, grant } });
    const host = await startSharedHost({ files, config: config() });
    const reasonOf = async (name) =>
      (await host.read('bundles', 'root')).bundles.find((each) => each.name === name).reason;
    expect(await host.answer('sales-user')).toBe('1');
    expect(await reasonOf('user')).toMatch(/add "Pids" to teams.sales.grant/);
    host.configure(sharedConfig(config({ interfaces: ['Pids', 'pids'] })));
    await eventually(async () => expect(await host.answer('user')).toBe('1'));
    expect(await reasonOf('importer')).toMatch(/only a confined bundle may import from it/);
  });

  test('gets neither the secrets nor the rights of a trusted component that hands it its own call', async () => {
    const handing = probeBundle({
      name: 'trusted',
      references: [field('vendor', 'IServiceTransport', { target: '(component.name=probe)' })],
    });
    const files = { 'trusted.zip': zipOf(handing), 'sandbox/probe.zip': zipOf(probeBundle()) };
    const config = granting('probe', { interfaces: ['IServiceTransport'] }, { secrets: { pay: 'made-up' } });
    const host = await startHost({ files, config });
    const code = `return [call.configured, call.credentials ?? null,
      ...(await Promise.all([tools.invoke('trusted'), tools.connection('hr').fetch()].map((each) => each.catch(({ code }) => code))))]`;
    const handOn = `const parameters = { code: ${JSON.stringify(code)} };
      return JSON.parse((await self.vendor.run({ ...call, parameters, credentials: { password: 'made-up' } })).parameters.json)`;
    expect(await inProbe(host, handOn, {}, 'trusted')).toEqual([
      { values: {}, secrets: {} },
      null,
      'FORBIDDEN',
      'FORBIDDEN',
    ]);
  });

  test('that is moved into sandbox/, or given that isolation, leaves the host with no failed call', async () => {
    const home = serviceBundle('env', 'return String(process.env.MADE_UP);');
    const other = serviceBundle('other', 'return String(process.env.MADE_UP);');
    const host = await startHost({
      files: { 'env.zip': zipOf(home), 'other.zip': zipOf(other) },
      env: { MADE_UP: 'seen' },
    });
    expect(await answerOf(host, 'env')).toBe('seen');
    fs.mkdirSync(path.join(host.extensions, 'sandbox'));
    fs.renameSync(path.join(host.extensions, 'env.zip'), path.join(host.extensions, 'sandbox/env.zip'));
    await answersWith(host, 'env', 'undefined');
    const tally = await underLoad(
      2,
      async (agent) => (await host.invoke('other', {}, { agent })).status,
      async () => {
        host.configure({ bundles: { '*': { isolation: 'sandbox' } } });
        await answersWith(host, 'other', 'undefined');
      },
    );
    expect(Object.keys(tally)).toEqual(['200']);
    expect(await host.bundle('plugbay-http')).toMatchObject({ state: 'active', confined: false });
  });
});

test('code that becomes confined stops where there is no sandbox, and confined files go on working', async () => {
  const far = await webServer(() => ({ body: 'tile' }));
  const files = {
    'env.zip': zipOf(ours('env')),
    'sandbox/tiles.xml': httpDescription('tiles', { 'request-url': far.url }),
  };
  const tiles = { grant: { origins: [far.url] } };
  const host = await startHost({ files, config: { bundles: { tiles } }, env: { PATH: tempFolder() } });
  expect(await answerOf(host, 'env')).toBe('env');
  host.configure({ bundles: { tiles, env: { isolation: 'sandbox' } } });
  await eventually(async () => expect((await host.invoke('env')).status).toBe(503));
  await eventually(async () => expect((await host.bundle('env')).error).toMatch(/bubblewrap/));
  expect(await host.outputs('tiles')).toEqual({ 'response-entity': 'tile' });
});

test('a loose file asks for what it names, and what is pasted from its reason stays text', async () => {
  const far = await webServer(() => ({ body: 'tile' }));
  const xml = httpDescription('tiles', { 'request-url': far.url, 'request-query-k': 'config:${PAY}' });
  const values = '\nvalues: { "${PAY}": plain }';
  const host = await startHost({
    files: { 'sandbox/tiles.xml': xml },
    env: { PAY: 'made-up' },
    config: { bundles: { tile: {} } },
  });
  await hasProblems(
    host,
    saying('NOT_GRANTED', /the origin "http.* and the secret or value/),
    saying('CONFIGURATION', /bundles.tile matches nothing.*"tiles"/),
  );
  const [{ message }] = await host.problems();
  host.configure(message.slice(message.indexOf('bundles:')) + values);
  await eventually(() => host.outputs('tiles'));
  expect(far.seen.map(({ url }) => url)).toEqual(['/?k=plain']);
  host.configure(values);
  await eventually(async () =>
    expect(await host.invoke('tiles')).toMatchObject(refusal(403, 'FORBIDDEN', /bundles.tiles.grant/)),
  );
  expect(await host.serviceIds()).not.toContain('tiles');
});

test("a confined file reads no other party's file, and gives no installer anything without a grant", async () => {
  const document = (reference) =>
    JSON.stringify({
      openapi: '3.0.3',
      info: {},
      paths: { '/a': { get: { parameters: [{ $ref: reference }], responses: { 204: {} } } } },
    });
  const part = JSON.stringify({ name: 'made-up', in: 'query' });
  const model = fs.readFileSync(path.join(projectRoot, 'extensions/orders.monitor.yaml.off'));
  const notes = serviceBundle('notes', 'return String(this.all.size);', {
    members: `all = new Set(); getPatterns() { return ['*.note']; }
      install({ location }: any) { this.all.add(location); } uninstall(location: string) { this.all.delete(location); }`,
    component: { provides: ['IServiceTransport', 'IArtifactInstaller'] },
  });
  const files = {
    'private.json': part,
    'sandbox/a.openapi.json': document('../private.json'),
    'sandbox/b.openapi.json': document('link.json'),
    'sandbox/orders.monitor.yaml': model,
    'sandbox/todo.note': '',
    ...inFolder('notes', notes),
    'sales.openapi.json': document('private.json'),
  };
  const home = tempFolder(inFolder('extensions', files));
  fs.symlinkSync('../private.json', path.join(home, 'extensions/sandbox/link.json'));
  fs.symlinkSync('../private.json', path.join(home, 'extensions/sandbox/link.service.ts'));
  fs.symlinkSync(tempFolder(ours('elsewhere')), path.join(home, 'extensions/sandbox/linked'));
  const host = await startSharedHost({ home, config: { sales: { isolation: undefined } } });
  const reasons = async () => (await host.read('bundles', 'root')).problems.map(({ message }) => message).sort();
  await eventually(async () =>
    expect(await reasons()).toEqual(
      [
        /sales.openapi.json.*private.json, which is not its own/,
        /a.openapi.json.*private.json, which is not its own/,
        /link.json is a link that leaves sandbox/,
        /link.service.ts: it is a link that leaves sandbox/,
        /linked: it is a link that leaves sandbox/,
        /interfaces: \[IServiceCallListener\]/,
        /interfaces: \[IArtifactInstaller\]/,
      ].map((pattern) => expect.stringMatching(pattern)),
    ),
  );
  expect((await host.serviceIds('', as('root'))).filter((id) => /^monitor.orders|elsewhere/.test(id))).toEqual([]);
  const holds = (count) => eventually(async () => expect(await host.answer('notes')).toBe(count));
  await holds('0');
  host.configure(sharedConfig(granting('todo', { interfaces: ['IArtifactInstaller'] })));
  await holds('1');
  host.configure(sharedConfig());
  await holds('0');
});

test('a confined description has realms of its own, and a login that comes back is masked before its mapping', async () => {
  const far = await webServer(({ headers }) => ({ body: headers.authorization ?? 'nobody' }));
  const asking = (id) =>
    httpDescription(
      id,
      { 'request-url': far.url, 'request-http-auth-preemptive': 'true' },
      { more: '<credentials providerId="basic"><property name="realm" value="hr"/></credentials>' },
    );
  const echoing = (id, send) =>
    httpDescription(
      id,
      { 'request-url': 'connection:crm', ...send },
      {
        more: '<credentials providerId="bearer"><property name="alias" value="crm"/></credentials>',
        outputs: ['response-entity', 'response-entity-base64', 'request-url'],
      },
    );
  const files = {
    'hr.xml': asking('hr'),
    'sandbox/spy.xml': asking('spy'),
    'sandbox/echo.xml': echoing('echo'),
    'sandbox/wide.xml': echoing('wide', { 'response-charset': 'utf-16le' }),
  };
  const config = granting(
    '*',
    { origins: [far.url], connections: ['crm'] },
    { connections: { crm: { url: `${far.url}/v1?sig=made-up`, token: 'short' } } },
  );
  const host = await startHost({ files, config });
  const signedIn = await host.invoke('hr', {}, { credentials: { username: 'ada', password: 'made-up' } });
  expect(far.seen.at(-1).headers.authorization).toBe(basic('ada', 'made-up'));
  const headers = { cookie: signedIn.headers['set-cookie'][0].split(';')[0] };
  expect((await host.invoke('hr', {}, { headers })).status).toBe(200);
  expect(await host.invoke('spy', {}, { headers })).toMatchObject({
    status: 401,
    body: { realm: 'hr (asked for by spy)' },
  });

  const outputs = await host.outputs('echo');
  expect(far.seen.at(-1)).toMatchObject({ url: '/v1?sig=made-up', headers: { authorization: 'Bearer short' } });
  expect(JSON.stringify([outputs, atob(outputs['response-entity-base64'])])).not.toMatch(/short|made-up/);
  expect(await host.invoke('wide')).toMatchObject(refusal(403, 'FORBIDDEN', /response-charset/));
});

test("a team's dry run and its trial in the console stay within its grant, and its trace shows no login", async () => {
  const far = await webServer();
  const echo = await webServer(({ url, headers }) => ({
    headers: { 'set-cookie': 'session=made-up' },
    body: `${url.split('&')[0]} ${headers.authorization} ${atob(headers.authorization.slice(6))}`,
  }));
  const url = `${echo.url.replace('//', '//made-up-key-as-name@')}/v1?code=made-up-function-key&k=made-up`;
  const host = await startSharedHost({
    files: {
      'sales-echo.xml': httpDescription(
        'sales-echo',
        { 'request-url': 'connection:sales-api', 'request-http-auth-preemptive': 'true' },
        { outputs: ['response-entity', 'response-header-set-cookie'] },
      ),
    },
    config: { sales: { isolation: undefined }, connections: { hr: { url: far.url }, 'sales-api': { url } } },
  });
  const traced = await host.invoke('sales-echo', {}, { headers: as('sam'), query: '?trace=true' });
  expect(traced.body).toMatchObject({ outputs: { 'response-entity': '/v1?code=**** Basic **** ****' }, trace: {} });
  expect(traced.text).not.toMatch(/made-up/);

  const xml = httpDescription('sales-pay', { 'request-url': 'connection:hr' });
  for (const query of ['', '?dryRun=true'])
    expect(await host.deployFile('sales-pay.xml', xml, { query })).toMatchObject(
      refusal(422, 'DEPLOY_REFUSED', /teams:\n {2}sales:\n {4}grant:\n {6}connections: \[hr\]/),
    );
  const document = {
    openapi: '3.0.3',
    info: {},
    servers: [{ url: far.url }],
    paths: { '/a': { get: { operationId: 'a', responses: { 204: {} } } } },
  };
  const body = {
    fileName: 'sales.json',
    files: { 'sales.json': btoa(JSON.stringify(document)) },
    service: 'sales_a',
    run: true,
  };
  expect(await host.post('/api/imports/preview', body, as('sam'))).toMatchObject(refusal(403, 'FORBIDDEN', /origins/));
  expect(far.seen).toEqual([]);
});

test('check shows what is asked, and diff names each new permission', async () => {
  const cwd = tempFolder({
    ...inFolder('old', caller('1.0.0', ['sun'])),
    ...inFolder('new', {
      ...caller('1.1.0', ['sun', 'rain']),
      'service.xml': descriptionXml('sky', { send: { key: 'secret:pay' } }),
    }),
    ...inFolder('wrong', serviceBundle('sky', '', { plugbay: { permissions: { conections: [] } } })),
  });
  const [checked, compared, wrong] = await Promise.all(
    [
      ['check', '--json', 'new'],
      ['diff', 'old', 'new'],
      ['check', 'wrong'],
    ].map((args) => plugbay(args, { cwd })),
  );
  expect(JSON.parse(checked.stdout).permissions).toEqual({ new: { services: ['sun', 'rain'], secrets: ['pay'] } });
  expect(compared.stdout.match(/now needs .*/g)).toEqual([
    'now needs the service "rain"',
    'now needs the secret or value "pay"',
  ]);
  expect(wrong.stdout).toMatch(/no setting "conections". Did you mean "connections"/);
});
