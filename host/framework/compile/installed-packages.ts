import fs from 'node:fs';
import path from 'node:path';
import { decodeText } from '../../../sdk/index.js';
import { isObject } from '../manifest/json-file.js';
import { statOf } from '../sources/folder.js';
import { isInside, isLitter } from '../sources/paths.js';

/** A package's place in a `node_modules` that is to be made, and the real folder that its files come from. */
export type Placement = readonly [place: string, folder: string];

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/s;
const MAX_NESTING = 32;

function packageJsonOf(folder: string): Record<string, unknown> {
  try {
    const json: unknown = JSON.parse(decodeText(fs.readFileSync(path.join(folder, 'package.json'))));
    return isObject(json) ? json : {};
  } catch {
    // Node too loads a package that has none.
    return {};
  }
}

/** The packages that the package.json in `folder` lists under any of `keys`. */
export function declaredBy(
  folder: string,
  keys = ['dependencies', 'optionalDependencies', 'peerDependencies', 'peerDependenciesMeta'],
): string[] {
  const json = packageJsonOf(folder);
  return keys.flatMap((key) => (isObject(json[key]) ? Object.keys(json[key]) : []));
}

/** The real folder in which Node finds the package `name` from `folder`. With `within`, nothing outside that counts. */
export function findPackage(name: string, folder: string, within?: string): string | undefined {
  for (let at = folder; within === undefined || isInside(within, at); at = path.dirname(at)) {
    const candidate = path.join(at, 'node_modules', name);
    if (statOf(candidate)?.isDirectory()) {
      const real = fs.realpathSync(candidate);
      return within === undefined || isInside(within, real) ? real : undefined;
    }
    if (at === path.dirname(at)) break;
  }
  return undefined;
}

/** The folder of the package that holds a file. */
export function packageFolderOf(file: string): string {
  const installed = PACKAGE_FOLDER.exec(file)?.[0];
  if (installed !== undefined) return installed;
  // The real path of a linked package has no node_modules in it.
  let at = file;
  while (at !== path.dirname(at) && packageJsonOf(at).name === undefined) at = path.dirname(at);
  return at;
}

/**
 * Arranges packages and all that they need in one `node_modules` without links, so that each finds the version that
 * it finds now. `needsOf` gives the real folders that a package uses, by name.
 */
export function layOut(
  top: ReadonlyMap<string, string>,
  needsOf: (folder: string) => ReadonlyMap<string, string>,
): Placement[] {
  const places = new Map([...top].map(([name, folder]) => [`node_modules/${name}`, folder]));
  for (const [place, folder] of places) {
    const parts = place.split('/node_modules/');
    if (parts.length > MAX_NESTING) throw new Error(`the versions that ${folder} needs form a loop. Run "npm dedupe".`);
    const searched = [...parts.map((_, up) => `${parts.slice(0, parts.length - up).join('/node_modules/')}/`), ''];
    for (const [name, needed] of needsOf(folder)) {
      const found = searched.map((above) => places.get(`${above}node_modules/${name}`)).find(Boolean);
      if (found !== needed) places.set(`${found === undefined ? '' : `${place}/`}node_modules/${name}`, needed);
    }
  }
  return [...places];
}

/** A linked package is someone's working folder, which may hold more than was meant to be published. */
export const isLinked = (folder: string): boolean => !PACKAGE_FOLDER.test(folder);

/** A package's files, without the packages inside it, and without the dot files of a linked one. */
export function filesOf(folder: string): string[] {
  const walk = (prefix: string): string[] =>
    fs.readdirSync(path.join(folder, prefix), { withFileTypes: true }).flatMap((entry) => {
      const name = prefix + entry.name;
      if (name === 'node_modules' || (isLitter(entry.name) && isLinked(folder))) return [];
      if (entry.isDirectory()) return walk(`${name}/`);
      const file = path.join(folder, name);
      // node-gyp leaves a link to the machine's Python in its build folder.
      return entry.isFile() || (statOf(file)?.isFile() && isInside(folder, fs.realpathSync(file))) ? [name] : [];
    });
  return walk('');
}

/** What esbuild reads by itself on its way through a folder. */
const READ_UNASKED = /^(?:package\.json|\.pnp\.(?:c?js|data\.json))$/i;

/** One of those below `root` that is a device, a pipe or one of the kernel's files, whose reading might never end. */
export async function endlessFileIn(root: string): Promise<string | undefined> {
  const folders = [root];
  for (const folder of folders) {
    for (const entry of await fs.promises.readdir(folder, { withFileTypes: true }).catch(() => [])) {
      if (entry.isFile()) continue;
      const place = path.join(folder, entry.name);
      if (entry.isDirectory()) {
        folders.push(place);
        continue;
      }
      const file = READ_UNASKED.test(entry.name) ? place : path.join(place, 'package.json');
      const stats = await fs.promises.stat(file).catch(() => undefined);
      if (stats && !stats.isDirectory() && !(stats.isFile() && stats.size > 0)) return path.relative(root, file);
    }
  }
  return undefined;
}

/** The files of the `node_modules` that `layOut` arranged. */
export async function readPackages(placements: readonly Placement[]): Promise<Map<string, Uint8Array>> {
  const files = new Map<string, Uint8Array>();
  for (const [place, folder] of placements) {
    for (const name of filesOf(folder))
      files.set(`${place}/${name}`.normalize('NFC'), await fs.promises.readFile(path.join(folder, name)));
  }
  return files;
}
