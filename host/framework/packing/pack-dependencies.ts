import fs from 'node:fs';
import path from 'node:path';
import { toPosix } from '../sources/paths.js';
import { buildWith, lazyEntry, withPlainSources } from '../compile/build.js';
import { packageOf } from '../manifest/bundle-paths.js';
import { PACKED_FOLDER, Resolver } from '../compile/resolver.js';
import type { BuildInput } from '../compile/compiled-bundle.js';

type PackedFile = [name: string, content: Uint8Array];

const ALL = 'packages.js';
const META = '__importMeta';
const META_BANNER = `var ${META} = { url: require('node:url').pathToFileURL(__filename).href, filename: __filename, dirname: __dirname };`;

/** The licence of each package that was compiled in, since most ask to travel with their code. */
function licences(root: string, files: Iterable<string>): string {
  const folders = [...files].flatMap((file) => {
    const [, above, rest] = /^(.*node_modules\/)(.+)$/s.exec(toPosix(path.relative(root, file))) ?? [];
    return above === undefined || rest === undefined ? [] : [above + packageOf(rest)];
  });
  const texts = [...new Set(folders)].sort().flatMap((folder) => {
    const absolute = path.join(root, folder);
    if (!fs.statSync(absolute).isDirectory()) return [];
    const found = fs
      .readdirSync(absolute, { withFileTypes: true })
      .filter((entry) => entry.isFile() && /^(?:licen[cs]e|notice|copying)/i.test(entry.name));
    return found
      .map(({ name }) => name)
      .sort()
      .map((name) => `${folder}/${name}\n\n${fs.readFileSync(path.join(absolute, name), 'utf8')}\n`);
  });
  return texts.join('\n');
}

/**
 * The npm packages that a bundle's code imports, as one script and a stub for each import. The author's own files
 * stay as they are, so their stack frames do too.
 */
export async function compiledDependencies(
  input: BuildInput,
  dependencies: Resolver['dependencies'],
): Promise<PackedFile[]> {
  const { dependencyRoot } = input;
  if (dependencyRoot === undefined || dependencies.size === 0) return [];
  const used = [...dependencies].sort(([a], [b]) => (a < b ? -1 : 1));

  const resolver = new Resolver(input, { packing: true });
  const { code, map } = await buildWith(input, resolver, {
    ...lazyEntry(used.map(([key, file]) => [key, `file:${toPosix(path.relative(dependencyRoot, file))}`] as const)),
    sourcemap: 'external',
    define: { 'import.meta': META },
    banner: { js: META_BANNER },
  });
  const inlineMap = Buffer.from(withPlainSources(map)).toString('base64');
  const stubs = used.map(([key]): [string, string] => {
    const script = path.posix.relative(path.posix.dirname(key), ALL);
    return [`${key}.js`, `module.exports = require(${JSON.stringify(script)})[${JSON.stringify(key)}]();\n`];
  });
  const texts: [string, string][] = [
    [ALL, `${code}//# sourceMappingURL=data:application/json;base64,${inlineMap}\n`],
    ['LICENSES.txt', licences(dependencyRoot, resolver.diskFiles)],
    ...stubs,
  ];
  return texts.filter(([, text]) => text !== '').map(([name, text]) => [`${PACKED_FOLDER}/${name}`, Buffer.from(text)]);
}
