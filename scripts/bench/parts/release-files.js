// The files of one release. No part of it works with a part of another release.
import { zipSync } from 'fflate';

export const SERVICES = ['loose', 'bundled', 'registered', 'db_get', 'api_get'];
export const BREAKAGES = [
  'syntax',
  'typo',
  'activation',
  'markup',
  'installer',
  'consumer',
  'query',
  'document',
  'policy',
];

const manifest = (name, plugbay) => JSON.stringify({ name, version: '1.0.0', plugbay });
const zip = (files) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])), {
    mtime: '2020-01-01',
  });

const description = (id, transport, source, parameter) => `<serviceDescription>
  <id>${id}</id><transportId>${transport}</transportId>
  <inbound><serviceMapping><mapping><mapping source="${source}" target="transport:${parameter}"/></mapping></serviceMapping></inbound>
  <outbound><parameters><parameter><id>answer</id></parameter></parameters></outbound>
</serviceDescription>`;

/** Registers the description that a .registered file holds. */
const INSTALLER = {
  'package.json': manifest('installer', {
    components: [
      {
        name: 'installer',
        module: 'main.js',
        provides: ['IArtifactInstaller'],
        references: [
          { name: 'registry', interface: 'IServiceDescriptionRegistry', field: 'registry' },
          { name: 'builders', interface: 'IServiceDescriptionBuilderFactory', field: 'builders' },
        ],
      },
    ],
  }),
  'main.js': `export default class {
    getPatterns() { return ['*.registered']; }
    install({ location, bytes }) {
      const text = Buffer.from(bytes).toString();
      if (text.startsWith('broken')) throw new Error(text);
      return this.registry.set(location, { descriptions: [this.builders.newDescriptionBuilder().parse(text)] });
    }
    uninstall(location) { return this.registry.delete(location); }
  }`,
};

/**
 * Each release renames a provider's method, the transport's parameter, a value, a property, a table and a path, and
 * moves three connections. Every other one renames the transport too, which runs in a process of its own.
 */
export function releaseFiles(n, breakage, { database, api }) {
  const broken = (kind, sound, instead) => (breakage === kind ? instead : sound);
  const [transport, mark] = [`t${n >> 1}`, `broken${n}`];
  const configuration = {
    log: { level: 'warn' },
    bundles: { transport: { isolation: 'process' } },
    services: { '*': { policies: { stamp: {}, rateLimit: { calls: 1_000_000 + n, perMs: 1000 } } } },
    components: { stamp: { [`key${n}`]: 'set' } },
    values: { [`word${n}`]: `v${n}` },
    connections: {
      far: { url: `http://127.0.0.1/v${n}` },
      api: { url: `${api}/v${n}` },
      db: { url: `${database}?options=-c%20search_path%3Ds${n}` },
    },
  };
  const schema = broken('document', { properties: { answer: { type: 'string' } } }, { $ref: `#/${mark}` });
  const responses = { 200: { description: '', content: { 'application/json': { schema } } } };
  const loose = description('loose', broken('typo', transport, mark), `config:word${n}`, `p${n}`);
  const references = [{ name: 'words', interface: 'Words', field: 'words' }];
  return {
    'plugbay.yaml': JSON.stringify(configuration),
    'extensions/db.sql': `-- name: get\n-- returns: one\nselect ${broken('query', 'answer', mark)} from t${n};\n`,
    'extensions/api.json': JSON.stringify({
      openapi: '3.0.3',
      info: { title: 'api', version: '1' },
      paths: { [`/v${n}`]: { get: { operationId: 'get', responses } } },
    }),
    'extensions/policy.zip': zip({
      'package.json': manifest('policy', {
        components: [{ name: 'stamp', module: 'main.js', provides: ['IServiceCallInterceptor'] }],
      }),
      'main.js': `export default class {
        activate({ properties }) { this.key = properties.key${n}; ${broken('policy', '', `throw new Error('${mark}');`)} }
        getId() { return 'stamp'; }
        checkSettings() {}
        intercept(call, next) { if (!this.key) throw new Error('policy ${n} lacks its property'); return next(); }
      }`,
    }),
    'extensions/installer.zip': zip(INSTALLER),
    'extensions/loose.xml': broken('markup', loose, `<${mark}/>`),
    'extensions/other.registered': broken(
      'installer',
      description('registered', transport, 'connection:far', `p${n}`),
      mark,
    ),
    'extensions/descriptions.zip': zip({
      'package.json': manifest('descriptions', { catalog: { descriptions: ['service.xml'] } }),
      'service.xml': description('bundled', transport, `config:word${n}`, `p${n}`),
    }),
    'extensions/provider/package.json': manifest('provider', {
      components: [{ name: 'words', module: 'main.ts', provides: ['Words'] }],
    }),
    'extensions/provider/main.ts': `${broken('syntax', '', `import './${mark}.js';`)} export default class {
      activate() { ${broken('activation', '', `throw new Error('${mark}');`)} }
      word${n}(text: string) { return text.split('/').pop(); }
    }`,
    'extensions/transport/package.json': manifest('transport', {
      components: [{ name: 'transport', module: 'main.ts', provides: ['IServiceTransport'], references }],
    }),
    'extensions/transport/main.ts': `export default class {
      words: any;
      activate() { ${broken('consumer', '', `throw new Error('${mark}');`)} }
      getId() { return '${transport}'; }
      async run({ parameters }: any) {
        await new Promise((resolve) => setTimeout(resolve, 5));
        const answer = await this.words.word${n}(parameters.p${n});
        if (answer !== 'v${n}') throw new Error('release ${n} was given ' + answer);
        return { parameters: { answer } };
      }
    }`,
  };
}
