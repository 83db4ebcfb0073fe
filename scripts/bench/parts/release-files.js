// The files of one release. No part of it works with a part of another release.
import { zipSync } from 'fflate';

export const SERVICES = ['loose', 'bundled', 'registered'];
export const BREAKAGES = ['syntax', 'typo', 'activation', 'markup', 'installer', 'consumer'];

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
 * Each release renames a provider's method, the transport's parameter, a value and a connection. Every other one
 * renames the transport too. A broken one leaves the last names in the configuration, since that is never held back.
 */
export function releaseFiles(n, breakage, limits) {
  const broken = (kind, sound, instead) => (breakage === kind ? instead : sound);
  const [transport, mark] = [`t${n >> 1}`, `broken${n}`];
  const named = breakage ? [n - 1, n] : [n];
  const configuration = {
    log: { level: 'warn' },
    limits,
    values: Object.fromEntries(named.map((each) => [`word${each}`, `v${each}`])),
    connections: Object.fromEntries(named.map((each) => [`far${each}`, { url: `http://127.0.0.1/v${each}` }])),
  };
  const loose = description('loose', broken('typo', transport, mark), `config:word${n}`, `p${n}`);
  const references = [{ name: 'words', interface: 'Words', field: 'words' }];
  return {
    'plugbay.yaml': JSON.stringify(configuration),
    'extensions/installer.zip': zip(INSTALLER),
    'extensions/loose.xml': broken('markup', loose, `<${mark}/>`),
    'extensions/other.registered': broken(
      'installer',
      description('registered', transport, `connection:far${n}`, `p${n}`),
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
        const answer = this.words.word${n}(parameters.p${n});
        if (answer !== 'v${n}') throw new Error('release ${n} was given ' + answer);
        return { parameters: { answer } };
      }
    }`,
  };
}
