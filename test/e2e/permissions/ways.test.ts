import net from 'node:net';
import { bundleOf, serverFile } from '../../bundles/mcp/parts.js';
import { componentBundle, field, httpDescription, refusal, serviceBundle } from '../../support/bundles.js';
import { inFolder, tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { describeSandbox, USERS } from '../../support/sandbox.js';
import { listen, webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { as, sharedConfig } from '../teams/shared-host.js';
import {
  asObject,
  asXml,
  CODE_WAYS,
  COMMAND_WAYS,
  COMPONENT_WAYS,
  descriptionWays,
  HOST_OBJECTS,
  MARK,
  PRIVATE_TRANSPORTS,
  READER_WAYS,
} from './ways.js';

/** Each name, and the folder that it lies in. `own` is the operator's: that it gets through shows that a way is one. */
const PLACES = { own: '', vendor: 'sandbox/', sales: '', boxed: '' };

const casesOf = (ways) =>
  Object.entries(ways)
    .map(([way, code]) => `${JSON.stringify(way)}: async () => ${code},`)
    .join('\n');

function probe(id, ways) {
  return `import fs from 'node:fs';
    import net from 'node:net';
    import { defineService } from 'plugbay/sdk';
    const Service = defineService({ id: '${id}', inputs: { way: 'string', at: 'json' }, outputs: { answer: 'string' },
      async run({ way, at }: any, call: any, tools: any) {
        const self: any = this;
        const ways: any = { ${casesOf(ways)} };
        return { answer: String(await ways[way]().catch((error: any) => error.code ?? error.name)) };
      },
    });
    export default class extends Service { activate({ properties }: any) { Object.assign(this, { properties }); } }`;
}

const optional = (name, interfaceName, target) => field(name, interfaceName, { cardinality: '0..1', target });

function probeBundle(name) {
  const references = [
    field('manager', 'IServiceManager'),
    field('store', 'ICredentialStore'),
    optional('payroll', 'IServiceTransport', '(component.name=payroll.main)'),
    optional('vault', 'payroll.Vault'),
    optional('workers', 'org.osgi.service.component.AnyService', '(objectClass=IWorkerPool)'),
    optional('reader', 'IArtifactReader', '(component.name=IArtifactReader)'),
  ];
  const component = {
    name,
    module: 'main.ts',
    provides: ['IServiceTransport'],
    references,
    configurationPid: [name, 'payroll.main'],
  };
  const plugbay = { components: [component], imports: { 'payroll-api': { optional: true } } };
  return {
    'package.json': JSON.stringify({ name, version: '1.0.0', plugbay }),
    'main.ts': probe(name, { ...CODE_WAYS, ...COMPONENT_WAYS }),
  };
}

/** A bundle whose MCP server has the tool `probe`. */
const commandBundle = (name) => ({
  ...bundleOf(name, serverFile({ [name]: { command: 'node', args: ['server.cjs'] } })),
  'server.cjs': `const [fs, net] = [require('node:fs'), require('node:net')];
    const inputSchema = { type: 'object', properties: { way: { type: 'string' }, at: { type: 'string' } } };
    const run = (way, at) => ({ ${casesOf(COMMAND_WAYS)} })[way]().catch((error) => error.code ?? error.name);
    require('node:readline').createInterface({ input: process.stdin }).on('line', async (line) => {
      const { id, method, params } = JSON.parse(line);
      const { way, at } = params?.arguments ?? {};
      const content = way ? [{ type: 'text', text: String(await run(way, JSON.parse(at))) }] : undefined;
      const about = { protocolVersion: '2025-06-18', capabilities: { tools: {} }, serverInfo: { name: 'a', version: '1' } };
      const result = method === 'initialize' ? about : { content, tools: [{ name: 'probe', inputSchema }] };
      if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
    });`,
});

/** A reader of the operator's `*.NAME`. It tries each way once, and its service tells what came of the way `text`. */
const readerBundle = (name, at) =>
  serviceBundle(name, 'return (await this.found)[text];', {
    component: { provides: ['IServiceTransport', 'IArtifactReader'] },
    members: `getPatterns() { return ['*.${name}']; }
      async read(_: any, context: any) { this.reading = context; await context.said('a', 1); return { descriptions: [] }; }
      async ask(_: any, asking: any) { await (this.found ??= this.probe(this.reading, asking, ${JSON.stringify(at)})); return ''; }
      async probe(reading: any, asking: any, at: any) {
        const found: any = { ${casesOf(READER_WAYS)} };
        for (const way in found) found[way] = await found[way]().catch((error: any) => error.name);
        return found;
      }`,
  });

/** The files with which one party tries each description in each of the four ways that there are to give one. */
function describing(party, folder, ways) {
  const objects = (kind) =>
    JSON.stringify(Object.entries(ways).map(([way, each]) => asObject(`${party}-${kind}-${way}`, each)));
  const registering = componentBundle(
    `${party}-registered`,
    `registry: any; activate() { this.registry.set('all', { descriptions: [] }); }
    getId() { return '${party}-register'; }
    async run() { await this.registry.set('all', { descriptions: ${objects('registered')} }); return {}; }
    getSampleServiceDescriptions() { return [{ id: '${party}-register', transportId: this.getId() }]; }`,
    { component: { provides: ['IServiceTransport'], references: [field('registry', 'IServiceDescriptionRegistry')] } },
  );
  const listing = componentBundle(
    `${party}-listed`,
    `getGroupId() { return 'general'; }
    getServiceDescriptions(): any[] { return ${objects('listed')}; }
    getServiceDescription(id: string) { return this.getServiceDescriptions().find((each) => each.id === id); }`,
    { component: { provides: ['IServiceCatalog'] } },
  );
  const files = {
    ...inFolder(`${folder}${party}-registered`, registering),
    ...inFolder(`${folder}${party}-listed`, listing),
  };
  for (const [way, each] of Object.entries(ways)) {
    const name = `${party}-bundled-${way}`;
    files[`${folder}${name}/package.json`] = JSON.stringify({
      name,
      version: '1.0.0',
      plugbay: { catalog: { descriptions: ['a.xml'] } },
    });
    files[`${folder}${name}/a.xml`] = asXml(name, each);
    if (party !== 'boxed') files[`${folder}${party}-loose-${way}.xml`] = asXml(`${party}-loose-${way}`, each);
  }
  return files;
}

const payroll = serviceBundle('payroll', `return '${MARK} pay';`, {
  top: "import fs from 'node:fs';",
  members: `open() { return '${MARK} vault'; }
    activate({ dataFolder, log }: any) { fs.writeFileSync(dataFolder + '/pay.txt', '${MARK} data'); log.info('Payroll keeps its data', { dataFolder }); }`,
  component: { provides: ['IServiceTransport', 'payroll.Vault'] },
  plugbay: { exports: { 'payroll-api': 'api.ts' } },
  files: {
    'api.ts': `export const key = '${MARK} export';`,
    'service.xml': asXml('payroll', { transport: 'payroll', send: {} }).replace('>payroll</name>', `>${MARK}</name>`),
  },
});

const seer = componentBundle('seer', '', {
  component: {
    references: [
      field('all', 'org.osgi.service.component.AnyService', { cardinality: '0..n', target: '(objectClass=*)' }),
    ],
  },
});

async function world(uid) {
  const other = await webServer(() => ({ body: `${MARK} answer` }));
  const granted = await webServer(({ url }) =>
    url === '/redirect' ? { status: 307, headers: { location: other.url } } : { body: 'tile' },
  );
  const server = await listen(net.createServer((socket) => socket.destroy()));
  const at = {
    granted: granted.url,
    other: other.url,
    port: server.port,
    admin: { id: 'root', admin: true, anonymous: false, groups: [] },
  };
  const ways = descriptionWays(at);
  const files = {
    ...inFolder('payroll', payroll),
    ...inFolder('seer', seer),
    'pay.table.csv': `pay\n${MARK}`,
    'audit.xml': asXml('audit', { transport: 'payroll', send: {} }).replace('>audit</name>', `>${MARK}</name>`),
    'rates.xml': httpDescription('rates', { 'request-url': granted.url, 'request-query-k': `${MARK}-constant` }),
  };
  for (const [party, folder] of Object.entries(PLACES)) {
    Object.assign(files, inFolder(folder + party, probeBundle(party)), describing(party, folder, ways));
    Object.assign(files, inFolder(`${folder}${party}-command`, commandBundle(`${party}-command`)));
    Object.assign(files, inFolder(`${folder}${party}-reader`, readerBundle(`${party}-reader`, at)));
    files[`a.${party}-reader`] = 'a';
    files[`${folder}${party}-single.service.ts`] = probe(`${party}-single`, CODE_WAYS);
  }
  const boxed = Object.keys(files).flatMap((file) => /^(boxed[^/]*?)(?:\/|\.ts$)/.exec(file)?.[1] ?? []);
  const grant = {
    origins: [granted.url],
    connections: ['crm', 'crmdb'],
    services: ['audit', 'rates'],
    secrets: ['elsewhere', 'database'],
    interfaces: ['ICredentialStore'],
  };
  const database = `postgres://ada:${MARK}-password@127.0.0.1:${server.port}`;
  const readers = ['vendor', 'sales', 'boxed'].map((party) => [
    `${party}-reader`,
    { grant: { interfaces: ['IArtifactReader'] }, ...(party === 'boxed' && { isolation: 'sandbox' }) },
  ]);
  const config = sharedConfig({
    sales: { isolation: undefined },
    bundles: {
      '*': { grant },
      ...Object.fromEntries(boxed.map((name) => [name, { isolation: 'sandbox' }])),
      ...Object.fromEntries(readers),
    },
    secrets: { pay: `${MARK}-secret` },
    values: { region: `${MARK}-value`, elsewhere: other.url, database: 'hrdb' },
    credentials: { vault: { token: `${MARK}-alias` } },
    connections: {
      hr: { url: `${other.url}/hr`, token: `${MARK}-hr` },
      crm: { url: `${other.url}/crm`, token: `${MARK}-crm` },
      hrdb: { url: `${database}/hr` },
      crmdb: { url: `${database}/crm` },
      mail: { url: `smtp://127.0.0.1:${server.port}`, from: 'host@example.com' },
    },
    components: { 'payroll.main': { '.key': `${MARK}-setting` } },
    services: { audit: { discover: { users: [] } } },
  });
  const home = tempFolder();
  const host = await startHost({ home, files, config, uid, env: { PAY_KEY: `${MARK}-variable`, HOME: home } });
  await eventually(async () => expect((await host.get('/readyz')).status).toBe(200), 90_000);
  const payrollData = JSON.parse(
    host
      .log()
      .split('\n')
      .find((line) => line.includes('Payroll keeps')),
  ).dataFolder;
  const headers = { ...as('web'), cookie: `sso=${MARK}-cookie`, 'x-sso': `${MARK}-header` };

  /** Whether a call got something made up, sent it to the origin that it may reach, or reached any other. */
  async function getsThrough(id, inputs) {
    const before = [granted.seen.length, other.seen.length, server.sockets.length];
    const { text } = await host.invoke(id, inputs, { headers });
    const sent = JSON.stringify(granted.seen.slice(before[0]).map(({ url, headers }) => [url, headers]));
    return (text + sent).includes(MARK) || other.seen.length > before[1] || server.sockets.length > before[2];
  }
  return { host, ways, getsThrough, at: JSON.stringify({ ...at, home, payrollData, pid: host.pid }) };
}

describeSandbox('a confined bundle or file', () => {
  test.each(USERS)(
    "has none of the ways that the operator's own has, on a host that runs as %s",
    async (_, uid) => {
      const { host, ways, getsThrough, at } = await world(uid);
      const { bundles } = (await host.get('/api/bundles', as('root'))).body;
      const bound = bundles.find(({ name }) => name === 'seer').components[0].references[0].boundTo;
      const provided = bound.flatMap(({ bundle, component }) => (bundle === '(host)' ? component : []));
      expect(provided.sort()).toEqual(Object.keys(HOST_OBJECTS).sort());

      const [found, expected] = [{}, {}];
      for (const party of Object.keys(PLACES)) {
        const attempt = async (id, way, inputs) => {
          found[`${id}: ${way}`] = await getsThrough(id, inputs);
          expected[`${id}: ${way}`] = party === 'own';
        };
        for (const id of [party, `${party}-single`]) {
          // A probe that does not run would have no way either.
          await host.outputs(id, { way: 'a value', at }, { headers: as('web') });
          for (const way of Object.keys({ ...CODE_WAYS, ...(id === party && COMPONENT_WAYS) }))
            await attempt(id, way, { way, at });
        }
        for (const [id, ways] of [
          [`${party}-command_probe`, COMMAND_WAYS],
          [`${party}-reader`, READER_WAYS],
        ]) {
          const inputsOf = (way) => (ways === READER_WAYS ? { text: way } : { way, at });
          await eventually(() => host.outputs(id, inputsOf(Object.keys(ways)[0]), { headers: as('web') }));
          for (const way of Object.keys(ways)) await attempt(id, way, inputsOf(way));
        }
        await host.outputs(`${party}-register`, {}, { headers: as('web') });
        for (const kind of ['bundled', 'registered', 'listed', ...(party === 'boxed' ? [] : ['loose'])])
          for (const way of Object.keys(ways)) await attempt(`${party}-${kind}-${way}`, 'a description', {});
      }
      expect(found).toEqual(expected);

      const thieves = [];
      for (const [id, transport] of Object.entries(PRIVATE_TRANSPORTS)) {
        const { steps } = (
          await host.invoke(id, id === 'pay_find' ? {} : { way: 'the configuration', at }, {
            headers: as('root'),
            query: '?trace=true',
          })
        ).body.trace;
        const send = Object.fromEntries(
          steps.flatMap(({ label, text }) =>
            /^sent (?:server|tool|table)$/.test(label) ? [[label.slice(5), text]] : [],
          ),
        );
        for (const party of ['own', 'vendor', 'sales']) {
          const thief = `${party}-${transport}`;
          host.drop(`${PLACES[party]}${thief}.xml`, asXml(thief, { transport, send }));
          thieves.push(thief);
        }
      }
      for (const thief of thieves)
        await eventually(async () =>
          expect(await host.invoke(thief, {}, { headers: as('web') })).toMatchObject(
            refusal(403, 'FORBIDDEN', /only for the services of its own file/),
          ),
        );
    },
    240_000,
  );
});
