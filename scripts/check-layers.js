// `npm run layers`: checks the project in the current folder against the rules of layers.cjs, and looks for folders
// that import each other. dependency-cruiser's own folder rule counts a subfolder as part of its parent, so it
// misses a ring between the two.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path/posix';
import { cruise } from 'dependency-cruiser';
import extractTsConfig from 'dependency-cruiser/config-utl/extract-ts-config';
import layers from './layers.cjs';

const ROOTS = ['host', 'sdk', 'bundles', 'extensions'];
const FREE_OF_RINGS = /^(host|bundles)\/(?!.*node_modules\/)/;

/** For each folder, the folders that its own files import, each with one such import. Types count too. */
function importsByFolder(modules) {
  const folders = new Map();
  for (const { source, dependencies } of modules.filter(({ source }) => FREE_OF_RINGS.test(source))) {
    const from = dirname(source);
    if (!folders.has(from)) folders.set(from, new Map());
    for (const { resolved } of dependencies)
      if (dirname(resolved) !== from) folders.get(from).set(dirname(resolved), `${source} -> ${resolved}`);
  }
  return folders;
}

/** The imports along the shortest way from a folder back to itself, if there is one. */
function ringThrough(start, folders) {
  const ways = new Map([[start, []]]);
  for (const [folder, way] of ways) {
    for (const [next, example] of folders.get(folder) ?? []) {
      if (next === start) return [...way, example];
      if (!ways.has(next)) ways.set(next, [...way, example]);
    }
  }
  return undefined;
}

function describeRings(modules) {
  const folders = importsByFolder(modules);
  const rings = [...folders.keys()].map((folder) => ringThrough(folder, folders)?.sort()).filter(Boolean);
  const remedy = 'Move what they share into one of them, or into a folder below both.';
  return [...new Set(rings.map((ring) => `Folders import each other. ${remedy}\n  ${ring.join('\n  ')}`))];
}

const { output } = await cruise(
  ROOTS.filter((root) => existsSync(root)),
  { ...layers.options, validate: true, ruleSet: layers },
  undefined,
  { tsConfig: extractTsConfig('tsconfig.json') },
);
const problems = [
  ...output.summary.violations.map(({ rule, from, to }) => `${rule.name}: ${from} -> ${to}`),
  ...describeRings(output.modules),
];
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
else console.log(`The imports of ${output.summary.totalCruised} modules follow the layers.`);
