import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { exports as resolveExports, type Package } from 'resolve.exports';
import { importFile } from '../../async/import-file.js';
import { isInside } from '../sources/paths.js';
import { packageOf } from '../manifest/bundle-paths.js';
import { HOST_PACKAGES, mayBorrow } from './lendable-packages.js';

/** What decides where a bundle's external packages come from. */
export interface ExternalScope {
  /** The real path of the folder that holds the bundle's `node_modules`, if it has any. */
  readonly dependencyRoot?: string;
  readonly shipped: boolean;
}

/** Put before a specifier, it asks for the module that its package gives to `import`, not to `require`. */
export const AS_IMPORT = 'import:';

const hostRequire = createRequire(import.meta.url);

const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

/** The real folder of a package in the bundle's own `node_modules`. */
function installedFolder(name: string, dependencyRoot: string | undefined): string | undefined {
  const folder = dependencyRoot && path.join(dependencyRoot, 'node_modules', name);
  return folder && fs.existsSync(folder) ? fs.realpathSync(folder) : undefined;
}

export const isInstalled = (name: string, { dependencyRoot }: ExternalScope): boolean =>
  /^[@\w]/.test(name) && installedFolder(name, dependencyRoot) !== undefined;

export const linkLeaves = (name: string): string =>
  `node_modules/${name} is a link that leaves the bundle. Deploy the archive that "plugbay pack" makes, ` +
  'or run "npm install --install-links" to get a copy.';

/** Why Node will not be able to load the external package `name`, if it will not. */
export function whyNoExternal(name: string, scope: ExternalScope): string | undefined {
  const { dependencyRoot } = scope;
  const folder = installedFolder(name, dependencyRoot);
  if (folder !== undefined && dependencyRoot !== undefined) {
    if (isInside(dependencyRoot, folder)) return undefined;
    return linkLeaves(name);
  }
  if (mayBorrow(name, scope)) return undefined;
  return (
    `the external package "${name}" is not in the bundle's node_modules, nor one of the host's ` +
    `(${HOST_PACKAGES.join(', ')}). Run "npm install ${name}" in the bundle's folder.`
  );
}

/** Finds a module that its package exports to `import`. Node can resolve those only for the calling file. */
function resolveForImport(specifier: string, searched: readonly string[]): string | undefined {
  const name = packageOf(specifier);
  const folder = searched.map((each) => path.join(each, name)).find((each) => fs.existsSync(each));
  if (folder === undefined) return undefined;
  try {
    const packageJson = hostRequire(path.join(folder, 'package.json')) as Package;
    const [target] = resolveExports(packageJson, `.${specifier.slice(name.length)}`) ?? [];
    return target && path.join(folder, target);
  } catch {
    // It is not exported to `import` either, which Node's own error says best.
    return undefined;
  }
}

/** The file of an external module: the bundle's own copy if it has one, else the host's. */
export function resolveExternal(request: string, scope: ExternalScope): string {
  const specifier = request.replace(AS_IMPORT, '');
  const { dependencyRoot } = scope;
  const reason = whyNoExternal(packageOf(specifier), scope);
  if (reason !== undefined)
    throw Object.assign(new Error(`Cannot find module '${specifier}': ${reason}`), { code: 'MODULE_NOT_FOUND' });
  const isOwn = dependencyRoot !== undefined && installedFolder(packageOf(specifier), dependencyRoot) !== undefined;
  const from = isOwn ? createRequire(path.join(dependencyRoot, 'bundle.js')) : hostRequire;
  const forImport = (): string | undefined => resolveForImport(specifier, from.resolve.paths(specifier) ?? []);
  try {
    return from.resolve((request !== specifier && forImport()) || specifier);
  } catch (error) {
    const file = codeOf(error) === 'ERR_PACKAGE_PATH_NOT_EXPORTED' && forImport();
    if (file) return file;
    throw error;
  }
}

export function requireExternal(specifier: string, scope: ExternalScope): unknown {
  try {
    return hostRequire(resolveExternal(specifier, scope));
  } catch (error) {
    if (codeOf(error) !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
    const name = specifier.replace(AS_IMPORT, '');
    const reason = `"${name}" uses "await" outside a function. Load it with await import('${name}').`;
    throw Object.assign(new Error(reason, { cause: error }), { code: codeOf(error) });
  }
}

/** A module as `import()` gives it: a CommonJS one is its own default export. */
export function asNamespace(module: unknown): unknown {
  const { __esModule, [Symbol.toStringTag]: tag } = Object(module) as Record<PropertyKey, unknown>;
  return __esModule || tag === 'Module' ? module : { ...(module as object), default: module };
}

export async function importExternal(specifier: string, scope: ExternalScope): Promise<unknown> {
  try {
    // Node cannot require a module while an import of it is under way, so all bundles go the same way if they can.
    return asNamespace(requireExternal(specifier, scope));
  } catch (error) {
    const isAboutWaiting = /^ERR_(?:REQUIRE_(?:ASYNC|CYCLE|ESM)|INTERNAL_ASSERTION)/.test(String(codeOf(error)));
    if (!isAboutWaiting) throw error;
    return importFile(pathToFileURL(resolveExternal(specifier, scope)).href);
  }
}
