/** What a new bundle is called, and where its editor finds the SDK. */
export interface Scaffold {
  /** A valid npm name, which is also its group's id, its connection's name and the start of its services' ids. */
  readonly name: string;
  /** The same, perhaps in a scope. */
  readonly bundle: string;
  readonly osgi: boolean;
  readonly hostVersion: string;
  /** The `plugbay` package that made it, as an npm dependency. */
  readonly hostDependency: string;
}

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
const titleOf = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replace(/[-_.]+/g, ' ');

const greet = (name: string): string => `import { defineService } from 'plugbay/sdk';

/** The types of the settings that package.json declares. */
declare module 'plugbay/sdk' {
  interface Settings {
    greeting: string;
  }
}

export default defineService({
  id: '${name}.greet',
  name: 'Greet',
  description: 'Greets someone by name.',
  group: { id: '${name}', name: '${titleOf(name)}' },
  effect: 'read',
  inputs: { name: 'string' },
  outputs: { greeting: 'string' },
  run: ({ name }, _call, { settings }) => ({ greeting: \`\${settings.greeting}, \${name}!\` }),
});
`;

const customer = (
  name: string,
): string => `import { defineService, InvalidInputError, ServiceError } from 'plugbay/sdk';

export default defineService({
  id: '${name}.customer',
  name: 'Find a customer',
  description: 'Gives the name of the customer with a number.',
  group: '${name}',
  effect: 'read',
  inputs: { number: 'integer' },
  outputs: { name: 'string' },
  async run({ number }, _call, { connection }) {
    // The operator says where this connection leads. The host adds its login, which the bundle never sees.
    const answer = await connection('${name}').fetch(\`/customers/\${number}\`);
    if (answer.status === 404) throw new InvalidInputError(\`There is no customer \${number}.\`);
    if (!answer.ok) throw new ServiceError('TRANSPORT_FAILED', \`The server answered \${answer.status}.\`);
    const { name } = (await answer.json()) as { name: string };
    return { name };
  },
});
`;

const test = (name: string, bundle: string): string => `const { spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { createServer } = require('node:http');
const { startTestHost } = require('plugbay/testing');

// It stands in for the system that the bundle connects to.
const server = createServer((request, response) =>
  request.url === '/customers/7' ? response.end('{"name": "Ada"}') : response.writeHead(404).end(),
);
let host;

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  host = await startTestHost({
    // In the sandbox, which needs bubblewrap, the bundle gets just the permissions that it lists.
    confine: spawnSync('bwrap', ['--version']).status === 0,
    config: {
      connections: { '${name}': { url: \`http://127.0.0.1:\${server.address().port}\` } },
      bundles: { '${bundle}': { settings: { greeting: 'Howdy' } } },
    },
  });
}, 60_000);
afterAll(async () => {
  await host?.close();
  server.close();
});

test('it greets with the word of its setting', async () => {
  expect(await host.invoke('${name}.greet', { name: 'Ada' })).toEqual({ greeting: 'Howdy, Ada!' });
});

test('it finds a customer through its connection', async () => {
  expect(await host.invoke('${name}.customer', { number: 7 })).toEqual({ name: 'Ada' });
});

test('it says when there is none', async () => {
  await expect(host.invoke('${name}.customer', { number: 8 })).rejects.toMatchObject({ code: 'INVALID_INPUT' });
});
`;

const readme = (name: string): string => `# ${titleOf(name)}

This bundle for Plugbay greets people and finds customers. Give it the connection "${name}", with the address of your server.
`;

const TSCONFIG = {
  compilerOptions: {
    target: 'ES2023',
    module: 'Preserve',
    types: ['node'],
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
  },
};

const COMPONENTS = [
  { className: 'Greet', source: greet },
  { className: 'Customer', source: customer },
];

const componentXml = (component: string, className: string): string => `<?xml version="1.0" encoding="UTF-8"?>
<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.3.0" name="${component}">
  <implementation class="src.${className}"/>
  <service><provide interface="IServiceTransport"/></service>
</scr:component>
`;

/** The files of a new bundle, by path. */
export function scaffoldFiles({ name, bundle, osgi, hostVersion, hostDependency }: Scaffold): Map<string, string> {
  const files = new Map<string, string>();
  const components = COMPONENTS.map(({ className, source }) => {
    const stem = className.toLowerCase();
    const module = `src/${osgi ? className : stem}.ts`;
    files.set(module, source(name));
    if (osgi) files.set(`OSGI-INF/${stem}.xml`, componentXml(`${name}.${stem}`, className));
    return { name: `${name}.${stem}`, module, provides: ['IServiceTransport'] };
  });
  if (osgi) {
    const headers = [
      'Manifest-Version: 1.0',
      'Bundle-ManifestVersion: 2',
      `Bundle-SymbolicName: ${bundle}`,
      'Bundle-Version: 0.1.0',
    ];
    files.set('META-INF/MANIFEST.MF', `${[...headers, 'Service-Component: OSGI-INF/*.xml'].join('\n')}\n`);
  }
  const project = {
    $schema: './node_modules/plugbay/docs/schemas/manifest.json',
    name: bundle,
    ...(!osgi && { version: '0.1.0' }),
    description: 'Greets people and finds customers',
    keywords: ['plugbay-bundle'],
    engines: { plugbay: `>=${hostVersion}` },
    plugbay: {
      settings: { greeting: { type: 'string', default: 'Hello', description: 'The word to greet with.' } },
      permissions: { connections: [name] },
      ...(!osgi && { components }),
    },
    scripts: { test: 'tsc && jest' },
    devDependencies: {
      '@types/node': '^20.19.0',
      jest: '^30.0.0',
      plugbay: hostDependency,
      typescript: '~6.0.0',
    },
  };
  return files
    .set('package.json', json(project))
    .set('tsconfig.json', json(TSCONFIG))
    .set('README.md', readme(name))
    .set('test/services.test.js', test(name, bundle))
    .set('.gitignore', 'node_modules/\n*.zip\n*.tgz\n');
}
