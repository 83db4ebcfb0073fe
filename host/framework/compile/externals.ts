import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { isInside } from '../sources/paths.js';
import { packageOf } from '../manifest/bundle-paths.js';
import { HOST_PACKAGES } from './lendable-packages.js';
import { isObject } from '../manifest/json-file.js';

const hostRequire = createRequire(import.meta.url);
const IMPORT_CONDITIONS = ['node', 'import', 'default'];

const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

/** The real folder of a package in the bundle's own `node_modules`. */
function installedFolder(name: string, dependencyRoot: string | undefined): string | undefined {
  const folder = dependencyRoot && path.join(dependencyRoot, 'node_modules', name);
  return folder && fs.existsSync(folder) ? fs.realpathSync(folder) : undefined;
}

/** Why Node will not be able to load the external package `name`, if it will not. */
export function whyNoExternal(name: string, dependencyRoot: string | undefined): string | undefined {
  const folder = installedFolder(name, dependencyRoot);
  if (folder !== undefined && dependencyRoot !== undefined) {
    if (isInside(dependencyRoot, folder)) return undefined;
    return `node_modules/${name} is a link that leaves the bundle. Run "npm install --install-links" to get a copy.`;
  }
  if (HOST_PACKAGES.includes(name)) return undefined;
  return (
    `the external package "${name}" is not in the bundle's node_modules, nor one of the host's ` +
    `(${HOST_PACKAGES.join(', ')}). Run "npm install ${name}" in the bundle's folder.`
  );
}

function importTarget(entry: unknown): string | undefined {
  if (typeof entry === 'string') return entry;
  if (Array.isArray(entry)) return entry.map(importTarget).find(Boolean);
  if (!isObject(entry)) return undefined;
  return importTarget(
    Object.keys(entry)
      .filter((key) => IMPORT_CONDITIONS.includes(key))
      .map((key) => entry[key]),
  );
}

/** Finds a module that its package offers to `import` alone. Node can resolve those only for the calling file. */
function resolveImportOnly(specifier: string, searched: readonly string[]): string | undefined {
  const name = packageOf(specifier);
  const folder = searched.map((each) => path.join(each, name)).find((each) => fs.existsSync(each));
  if (folder === undefined) return undefined;
  const { exports } = hostRequire(path.join(folder, 'package.json')) as { exports?: unknown };
  const subpath = `.${specifier.slice(name.length)}`;
  const table =
    isObject(exports) && Object.keys(exports).some((key) => key.startsWith('.')) ? exports : { '.': exports };
  for (const key of [subpath, ...Object.keys(table).sort((a, b) => b.indexOf('*') - a.indexOf('*'))]) {
    const [start = '', end] = key.split('*');
    const matches = end === undefined ? key === subpath : subpath.startsWith(start) && subpath.endsWith(end);
    if (!matches || table[key] === undefined) continue;
    const target = importTarget(table[key])?.replaceAll(
      '*',
      subpath.slice(start.length, subpath.length - (end ?? '').length),
    );
    return target && path.join(folder, target);
  }
  return undefined;
}

/** The file of an external module: the bundle's own copy if it has one, else the host's. */
export function resolveExternal(specifier: string, dependencyRoot: string | undefined): string {
  const reason = whyNoExternal(packageOf(specifier), dependencyRoot);
  if (reason !== undefined)
    throw Object.assign(new Error(`Cannot find module '${specifier}': ${reason}`), { code: 'MODULE_NOT_FOUND' });
  const isOwn = dependencyRoot !== undefined && installedFolder(packageOf(specifier), dependencyRoot) !== undefined;
  const from = isOwn ? createRequire(path.join(dependencyRoot, 'bundle.js')) : hostRequire;
  try {
    return from.resolve(specifier);
  } catch (error) {
    const file =
      codeOf(error) === 'ERR_PACKAGE_PATH_NOT_EXPORTED' &&
      resolveImportOnly(specifier, from.resolve.paths(specifier) ?? []);
    if (file) return file;
    throw error;
  }
}

export function requireExternal(specifier: string, dependencyRoot: string | undefined): unknown {
  try {
    return hostRequire(resolveExternal(specifier, dependencyRoot));
  } catch (error) {
    if (codeOf(error) !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
    const reason = `"${specifier}" uses "await" outside a function. Load it with await import('${specifier}').`;
    throw Object.assign(new Error(reason, { cause: error }), { code: codeOf(error) });
  }
}

/** A module as `import()` gives it: a CommonJS one is its own default export. */
export function asNamespace(module: unknown): unknown {
  const { __esModule, [Symbol.toStringTag]: tag } = Object(module) as Record<PropertyKey, unknown>;
  return __esModule || tag === 'Module' ? module : { ...(module as object), default: module };
}

export async function importExternal(specifier: string, dependencyRoot: string | undefined): Promise<unknown> {
  try {
    // Node cannot require a module while an import of it is under way, so all bundles go the same way if they can.
    return asNamespace(requireExternal(specifier, dependencyRoot));
  } catch (error) {
    const isAboutWaiting = /^ERR_(?:REQUIRE_(?:ASYNC|CYCLE|ESM)|INTERNAL_ASSERTION)/.test(String(codeOf(error)));
    if (!isAboutWaiting) throw error;
    return import(pathToFileURL(resolveExternal(specifier, dependencyRoot)).href);
  }
}
