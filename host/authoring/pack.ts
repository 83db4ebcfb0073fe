import type { KeyObject } from 'node:crypto';
import path from 'node:path';
import { zipSync } from 'fflate';
import type { BundleSource } from '../framework/sources/inventory.js';
import { isArchiveName, locationOf } from '../framework/sources/paths.js';
import { scanOnce } from '../framework/watch/scan-once.js';
import { SIGNATURE_FILE, signFiles } from '../framework/sources/signature.js';
import { buildBundle } from '../framework/compile/build.js';
import { refuse } from '../framework/manifest/bundle-paths.js';
import { checkCode, withCompiler } from './check-bundles.js';
import type { BundleManifest } from '../framework/manifest/manifest.js';
import { compiledDependencies, externalPackages } from './pack-dependencies.js';
import { readManifest, type ManifestRules } from '../framework/manifest/read-manifest.js';

export interface PackOptions {
  readonly rules: ManifestRules;
  readonly privateKey?: KeyObject;
}

export interface Packed {
  readonly manifest: BundleManifest;
  readonly zip: Uint8Array;
  readonly files: readonly string[];
  /** Private keys that lie in the folder, and were not packed. */
  readonly keysLeftOut: readonly string[];
}

const FOR_DEVELOPMENT = [
  /^(?:tests?|coverage)\/|(?:^|\/)__(?:tests|mocks|snapshots)__\//,
  /\.(?:test|spec)\.[cm]?[jt]sx?$/,
  /^(?:(?:jest|vitest|eslint|babel)\.config\.\w+|tsconfig[\w.-]*\.json|package-lock\.json|yarn\.lock|pnpm-lock\.yaml)$/,
];
const PRIVATE_KEY = /^\s*-----BEGIN [A-Z ]*PRIVATE KEY-----/;
// A zip holds local time, so a local date gives the same bytes in every time zone.
const FIXED_TIME = new Date(2000, 0, 1, 12);

const isPrivateKey = (content: Uint8Array): boolean =>
  PRIVATE_KEY.test(Buffer.from(content.subarray(0, 80)).toString());

/** The bundle's own files, less those for development only. A file that its code imports always stays. */
function ownFiles(source: BundleSource, imported: ReadonlySet<string>): [string, Uint8Array][] {
  // An archive at the top is an earlier run's output.
  const isLeftOut = (name: string): boolean =>
    name === SIGNATURE_FILE ||
    (isArchiveName(name) && !name.includes('/')) ||
    FOR_DEVELOPMENT.some((pattern) => pattern.test(name));
  return [...source.files].filter(([name]) => imported.has(name) || !isLeftOut(name));
}

async function readBundleFolder(folder: string): Promise<BundleSource> {
  const { sources, errors } = await scanOnce(folder);
  const source = sources.find((each) => each.form === 'folder' && each.path === path.resolve(folder));
  if (source) return source;
  if (errors[0]?.file === locationOf(path.resolve(folder))) throw errors[0];
  return refuse(
    { file: folder },
    'this is not a bundle\'s folder, which has a package.json with a "plugbay" key, or a META-INF/MANIFEST.MF.',
  );
}

/** Checks a bundle's folder and makes its archive. The same files and key give the same bytes. */
export async function packBundle(folder: string, { rules, privateKey }: PackOptions): Promise<Packed> {
  const source = await readBundleFolder(folder);
  const manifest = readManifest(source, rules);
  return withCompiler(async (compiler) => {
    const [error] = await checkCode(compiler, source, manifest);
    if (error) throw error;
    const input = { source, manifest, dependencyRoot: (await compiler.compile(source, manifest)).dependencyRoot };
    const { resolver } = await buildBundle(input);
    const own = ownFiles(source, resolver.ownFiles);
    const files = new Map([
      ...own.filter(([, content]) => !isPrivateKey(content)),
      ...(await compiledDependencies(input, resolver.dependencies)),
      ...externalPackages(input),
    ]);
    if (privateKey) files.set(SIGNATURE_FILE, signFiles(files, privateKey));
    const sorted = [...files].sort(([a], [b]) => (a < b ? -1 : 1));
    return {
      manifest,
      zip: zipSync(Object.fromEntries(sorted), { mtime: FIXED_TIME }),
      files: sorted.map(([name]) => name),
      keysLeftOut: own.filter(([, content]) => isPrivateKey(content)).map(([name]) => name),
    };
  });
}
