import type { KeyObject } from 'node:crypto';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { zipSync } from 'fflate';
import {
  buildBundle,
  compiledDependencies,
  isArchiveName,
  isLinked,
  locationOf,
  readManifest,
  readPackages,
  refuse,
  scanOnce,
  SIGNATURE_FILE,
  signFiles,
  toPosix,
  type BundleManifest,
  type BundleSource,
  type PathAliases,
} from '../framework/index.js';
import { SourceError } from '../reporting/problems.js';
import { MANIFEST_RULES } from '../services/catalog/manifest-rules.js';
import { checkPaths } from './check.js';
import { withDecoratorMetadata } from './decorator-metadata.js';
import { packageJsonFor, tarballOf } from './npm-package.js';

export interface Packed {
  readonly manifest: BundleManifest;
  readonly archive: Uint8Array;
  readonly files: readonly string[];
  /** Private keys that lie in the folder, and were not packed. */
  readonly keysLeftOut: readonly string[];
  /** The packages that are copied whole for Node to load, each with its reason, such as "has native code". */
  readonly leftToNode: ReadonlyMap<string, string>;
  readonly warnings: readonly string[];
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

/** A tsconfig.json with nothing but the aliases, which needs no file that it extended. */
function aliasFile(aliases: PathAliases | undefined, root: string): [string, Uint8Array][] {
  const paths = Object.entries(aliases ?? {}).map(([pattern, targets]): [string, string[]] => [
    pattern,
    targets.map((target) => `./${toPosix(path.relative(root, path.join(root, target)))}`),
  ]);
  const json = { compilerOptions: { paths: Object.fromEntries(paths) } };
  return paths.length === 0 ? [] : [['tsconfig.json', Buffer.from(JSON.stringify(json, null, 2))]];
}

/** Runs `plugbay check` on the archive, which is what a host will see, and names the files as they lie in `location`. */
async function checkArchive(bytes: Uint8Array, location: string): Promise<string[]> {
  const folder = await fs.mkdtemp(path.join(os.tmpdir(), 'plugbay-pack-'));
  try {
    const archive = path.join(folder, 'bundle.zip');
    await fs.writeFile(archive, bytes);
    const { errors, warnings } = await checkPaths([archive]);
    const moved = (text: string): string => text.replaceAll(locationOf(archive), () => location);
    const [first, ...more] = errors;
    if (!first) return warnings.map(({ message }) => moved(message));
    const reason = [first.reason, ...more.map(({ message }) => message)].join('\n');
    throw new SourceError(moved(first.file), first.line, moved(reason));
  } finally {
    await fs.rm(folder, { recursive: true, force: true });
  }
}

/** Makes a bundle's archive, and checks it. The same files and key give the same bytes. */
export async function packBundle(folder: string, privateKey?: KeyObject, forNpm = false): Promise<Packed> {
  const source = withDecoratorMetadata(await readBundleFolder(folder));
  const manifest = readManifest(source, MANIFEST_RULES);
  const input = { source, manifest, dependencyRoot: await fs.realpath(source.path), looksAbove: true };
  const { resolver, packages, doubts } = await buildBundle(input);
  const linked = packages.placements.filter(([, from]) => isLinked(from));
  const own = [...ownFiles(source, resolver.ownFiles), ...(await readPackages(linked))];
  const files = new Map([
    ...own.filter(([, content]) => !isPrivateKey(content)),
    ...aliasFile(resolver.aliases, input.dependencyRoot),
    ...(await compiledDependencies({ ...input, leftToNode: packages.names }, resolver.dependencies)),
    ...(await readPackages(packages.placements.filter(([, from]) => !isLinked(from)))),
  ]);
  if (forNpm) files.set('package.json', packageJsonFor(manifest, files.get('package.json')));
  if (privateKey) files.set(SIGNATURE_FILE, signFiles(files, privateKey));
  const sorted = [...files].sort(([a], [b]) => (a < b ? -1 : 1));
  const archive = forNpm ? await tarballOf(sorted) : zipSync(Object.fromEntries(sorted), { mtime: FIXED_TIME });
  return {
    manifest,
    archive,
    files: sorted.map(([name]) => name),
    keysLeftOut: own.filter(([, content]) => isPrivateKey(content)).map(([name]) => name),
    leftToNode: packages.reasons,
    warnings: [
      ...doubts.map((doubt) => `${doubt}. Try the archive before you deploy it.`),
      ...(await checkArchive(archive, source.location)),
    ],
  };
}
