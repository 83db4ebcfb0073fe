/** What a new bundle is called, and where its editor finds the SDK. */
export interface Scaffold {
  /** A valid npm name, which is also the bundle's name and its group's id. */
  readonly name: string;
  readonly osgi: boolean;
  readonly hostVersion: string;
  /** The `plugbay` package that made it, as an npm dependency. */
  readonly hostDependency: string;
}

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
const titleOf = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replace(/[-_.]+/g, ' ');

const transport = (
  name: string,
): string => `import type { ComponentContext, IServiceTransport, ServiceCall, ServiceResult } from 'plugbay/sdk';

/** Does the work of every description whose transportId is this transport's id. */
export class Transport implements IServiceTransport {
  private greeting = '';

  /** Properties come from the manifest, and from "components" in the host's configuration. */
  activate({ properties }: ComponentContext): void {
    this.greeting = String(properties.greeting);
  }

  getId(): string {
    return '${name}';
  }

  run({ parameters }: ServiceCall): ServiceResult {
    return { parameters: { greeting: \`\${this.greeting}, \${parameters.name}!\` } };
  }
}
`;

const catalog = (name: string): string => `import { AbstractServiceCatalog } from 'plugbay/sdk';
import type { ComponentContext, IServiceDescription, IServiceDescriptionBuilderFactory } from 'plugbay/sdk';
import { inject, injectable } from 'tsyringe';

/** Says which services there are. It is asked on each listing, so its answer may differ by user and over time. */
@injectable()
export class Catalog extends AbstractServiceCatalog {
  private descriptions: IServiceDescription[] = [];

  /** "builders" is the name of a reference that this component declares. */
  constructor(@inject('builders') private readonly builders: IServiceDescriptionBuilderFactory) {
    super();
  }

  activate({ files }: ComponentContext): void {
    const paths = files.list().filter((path) => path.startsWith('services/') && path.endsWith('.xml'));
    this.descriptions = paths.map((path) => this.builders.newDescriptionBuilder().parse(files.read(path)));
  }

  getGroupId(): string {
    return '${name}';
  }

  getServiceDescriptions(): IServiceDescription[] {
    return this.descriptions;
  }
}
`;

const group = (name: string): string => `import { localize, type IServiceCatalogGroup } from 'plugbay/sdk';

/** The heading under which builders find this bundle's services. */
export class Group implements IServiceCatalogGroup {
  getGroupId(): string {
    return '${name}';
  }

  getGroupName(locale: string): string {
    return localize({ en: '${titleOf(name)}' }, locale);
  }
}
`;

const description = (name: string): string => `<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>${name}.greet</id>
  <transportId>${name}</transportId>
  <name xml:lang="en">Greet</name>
  <description xml:lang="en">Greets someone by name.</description>
  <inbound>
    <parameters>
      <parameter><id>name</id><name xml:lang="en">Name</name><type>STRING</type><mandatory>true</mandatory></parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter><id>greeting</id><name xml:lang="en">Greeting</name><type>STRING</type></parameter>
    </parameters>
  </outbound>
</serviceDescription>
`;

const test = (name: string): string => `const { startTestHost } = require('plugbay/testing');

let host;
beforeAll(async () => {
  host = await startTestHost({ config: { components: { '${name}.transport': { greeting: 'Howdy' } } } });
}, 30_000);
afterAll(() => host?.close());

test('the service is in its group', async () => {
  const services = await host.list({ group: '${name}' });
  expect(services.map(({ id }) => id)).toEqual(['${name}.greet']);
});

test('it greets by name, with the configured word', async () => {
  expect(await host.invoke('${name}.greet', { name: 'Ada' })).toEqual({ greeting: 'Howdy, Ada!' });
});

test('it needs a name', async () => {
  await expect(host.invoke('${name}.greet', {})).rejects.toMatchObject({ code: 'INVALID_INPUT' });
});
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

const REFERENCE = { name: 'builders', interface: 'IServiceDescriptionBuilderFactory' };

const COMPONENTS = [
  {
    className: 'Transport',
    provides: 'IServiceTransport',
    source: transport,
    json: { properties: { greeting: 'Hello' } },
    xml: '<property name="greeting" value="Hello"/>',
  },
  {
    className: 'Catalog',
    provides: 'IServiceCatalog',
    source: catalog,
    json: { references: [REFERENCE] },
    xml: `<reference name="${REFERENCE.name}" interface="${REFERENCE.interface}"/>`,
  },
  { className: 'Group', provides: 'IServiceCatalogGroup', source: group, json: {}, xml: '' },
];

function componentXml(name: string, { className, provides, xml }: (typeof COMPONENTS)[number]): string {
  const lines = [
    `<implementation class="src.${className}"/>`,
    `<service><provide interface="${provides}"/></service>`,
    xml,
  ];
  return `<?xml version="1.0" encoding="UTF-8"?>
<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.3.0" name="${name}.${className.toLowerCase()}">
${lines
  .filter(Boolean)
  .map((line) => `  ${line}\n`)
  .join('')}</scr:component>
`;
}

/** The files of a new bundle, by path. */
export function scaffoldFiles({ name, osgi, hostVersion, hostDependency }: Scaffold): Map<string, string> {
  const files = new Map<string, string>();
  const components = COMPONENTS.map((component) => {
    const { className, provides, source } = component;
    const module = `src/${osgi ? className : className.toLowerCase()}.ts`;
    files.set(module, source(name));
    if (osgi) files.set(`OSGI-INF/${className.toLowerCase()}.xml`, componentXml(name, component));
    return {
      name: `${name}.${className.toLowerCase()}`,
      module,
      export: className,
      provides: [provides],
      ...component.json,
    };
  });
  if (osgi) {
    const headers = [
      'Manifest-Version: 1.0',
      'Bundle-ManifestVersion: 2',
      `Bundle-SymbolicName: ${name}`,
      'Bundle-Version: 0.1.0',
    ];
    files.set('META-INF/MANIFEST.MF', `${[...headers, 'Service-Component: OSGI-INF/*.xml'].join('\n')}\n`);
  }
  const manifest = {
    $schema: './node_modules/plugbay/docs/schemas/manifest.json',
    name,
    version: '0.1.0',
    engines: { plugbay: `>=${hostVersion}` },
    plugbay: { components },
  };
  const project = {
    ...(osgi ? { name, private: true } : manifest),
    scripts: { test: 'tsc && jest' },
    devDependencies: {
      '@types/node': '^20.19.0',
      jest: '^30.0.0',
      plugbay: hostDependency,
      tsyringe: '^4.10.0',
      typescript: '~6.0.0',
    },
  };
  return files
    .set('package.json', json(project))
    .set('tsconfig.json', json(TSCONFIG))
    .set('services/greet.xml', description(name))
    .set('test/greet.test.js', test(name))
    .set('.gitignore', 'node_modules/\n*.zip\n');
}
