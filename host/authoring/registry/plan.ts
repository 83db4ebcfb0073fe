// What `plugbay install` would write. Nothing here changes the watched folder, or runs a bundle's code.
import fs from 'node:fs/promises';
import path from 'node:path';
import semver from 'semver';
import {
  AUTHOR_POLICY,
  checkSigner,
  compareVersions,
  isArchiveName,
  locationOf,
  packageOf,
  readManifest,
  scanOnce,
  signerOf,
  statOf,
  type BundleManifest,
  type BundleSource,
} from '../../framework/index.js';
import { isReserved } from '../../config/teams.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { messageOf } from '../../reporting/problems.js';
import { MANIFEST_RULES } from '../../services/catalog/manifest-rules.js';
import { checkPaths, type CheckReport } from '../check.js';
import { differenceOf, type Difference } from '../diff.js';
import {
  describeNeed,
  isMet,
  manifestsOf,
  needsOf,
  sandboxIn,
  whyStranded,
  type Installed,
  type Need,
} from './installed.js';
import { isPackageName } from '../npm-package.js';
import type { Registry, Release } from './registry.js';

/** A bundle that has been fetched and checked. */
interface Fetched {
  readonly manifest: BundleManifest;
  readonly source: BundleSource;
  readonly bytes: Uint8Array;
  readonly report: CheckReport;
  readonly signer?: string;
  readonly deprecated?: string;
}

/** A bundle that is to be installed. */
export interface Arrival extends Fetched {
  /** Where it goes, as an absolute path. */
  readonly file: string;
  /** The installed copies of it, the one that runs first. */
  readonly replaces: readonly Installed[];
  /** Absent unless the one that runs can be compared with it. */
  readonly difference?: Difference;
}

export interface InstallOptions {
  readonly extensions: string;
  readonly trusted?: boolean;
}

const MOST_BUNDLES = 50;

export const fitsHost = ({ engines }: Release): boolean =>
  semver.satisfies(plugbayPackage.version, engines?.plugbay ?? '*');

export const isLatest = (release: Release): boolean => release.version === release['dist-tags']?.latest;

/**
 * Of those that run on this host and are not deprecated: as for npm, the one tagged "latest", or else the highest.
 * Failing that, one whose fault the user will be told.
 */
export function bestOf(releases: readonly Release[]): Release | undefined {
  const good = releases.filter((each) => fitsHost(each) && !each.deprecated);
  return good.find(isLatest) ?? good[0] ?? releases.find(fitsHost) ?? releases[0];
}

/** `label` stands for the file in messages. */
async function inspect(file: string, label: string): Promise<Fetched> {
  const named = (text: string): string => text.replaceAll(locationOf(file), () => label);
  const report = await checkPaths([file]);
  const [source] = (await scanOnce(file)).sources;
  if (report.errors.length > 0 || !source)
    throw new Error(named(report.errors.map(({ message }) => message).join('\n')));
  try {
    const [manifest, signer] = [readManifest(source, MANIFEST_RULES), checkSigner(source.files)];
    const unread = report.unread.map(named);
    return { manifest, source, signer, bytes: await fs.readFile(file), report: { ...report, unread } };
  } catch (error) {
    throw new Error(`${label}: ${named(messageOf(error))}`, { cause: error });
  }
}

async function fromFile(given: string, registry: Registry): Promise<Fetched> {
  if (!statOf(path.resolve(given))?.isFile() || !isArchiveName(given))
    throw new Error(`${given} is not an archive that exists. Make one with "plugbay pack", or give a package's name.`);
  // A copy cannot change between the check and the installation.
  const copy = path.join(await fs.mkdtemp(path.join(registry.folder, 'file-')), path.basename(given));
  await fs.copyFile(given, copy);
  return inspect(copy, given);
}

async function fromRegistry(release: Release, registry: Registry): Promise<Fetched> {
  const { name, version, deprecated, dist } = release;
  const label = `${name}@${version}`;
  if ((dist.unpackedSize ?? 0) > AUTHOR_POLICY.maxBundleBytes)
    throw new Error(
      `${label} holds more than ${AUTHOR_POLICY.maxBundleBytes} bytes. Ask its vendor for a smaller one.`,
    );
  const fetched = await inspect(await registry.download(release), label);
  const { manifest } = fetched;
  // A grant and settings follow the bundle's name, and a registry vouches only for the package's.
  if (manifest.name !== name || compareVersions(manifest.version, { text: version }) !== 0)
    throw new Error(
      `${label} holds the bundle "${manifest.name}" ${manifest.version.text}. Ask its vendor to make it with "plugbay pack --npm".`,
    );
  return { ...fetched, deprecated };
}

async function fetchWanted(wanted: string, registry: Registry): Promise<Fetched> {
  if (isArchiveName(wanted) || /^\.|^\/|\\/.test(wanted)) return fromFile(wanted, registry);
  const [, name = '', range] = /^(@?[^@]*)(?:@(.*))?$/s.exec(wanted) ?? [];
  const releases = await registry.releases(name, range || 'latest');
  // Without a range, a latest version that needs a later host gives way to one that does not.
  const isUnfit = !range && releases.length > 0 && !releases.some(fitsHost);
  const release = bestOf(isUnfit ? await registry.releases(name, `<=${releases[0]?.version}`) : releases);
  if (release) return fromRegistry(release, registry);
  throw new Error(
    `The registry has no ${wanted}. Check the name with "plugbay search", and sign in with "npm login" if it is private.`,
  );
}

/** A bundle is looked for under its own name, and a package in the bundle that has the package's name. */
async function fetchNeeded(need: Need, by: BundleManifest, registry: Registry): Promise<Fetched> {
  const name = need.kind === 'bundle' ? need.name : packageOf(need.name);
  const lack = `"${by.name}" needs ${describeNeed(need)}`;
  // An OSGi range means something else to npm, so npm is asked for more, and each version is held against the need.
  const range = `>=0.0.0 || ${semver.validRange(need.range.text) ?? '>=0.0.0'}`;
  const releases = isPackageName(name) ? await registry.releases(name, range) : [];
  const release = bestOf(releases.filter(({ version }) => need.range.includes({ text: version })));
  const fetched =
    release &&
    (await fromRegistry(release, registry).catch((error: unknown) => {
      throw new Error(`${lack}. ${messageOf(error)}`, { cause: error });
    }));
  if (fetched && isMet(need, [fetched.manifest])) return fetched;
  throw new Error(
    `${lack}, which neither the folder nor the registry has. Name a package or a file that has it in the same command.`,
  );
}

function placeFor(
  { manifest: { name }, bytes, signer }: Fetched,
  copies: readonly Installed[],
  options: InstallOptions,
): string {
  const [running] = copies;
  const refuse = (cause: string): never => {
    throw new Error(`"${name}" cannot be installed. ${cause}`);
  };
  if (!options.trusted && isReserved(name)) refuse("That name is Plugbay's own, so nothing in sandbox/ may have it.");
  for (const { source, isSandboxed } of copies) {
    if (source.form !== 'archive') refuse(`It lies at ${source.location}, which is no archive. Remove that first.`);
    if (!isSandboxed && !options.trusted)
      refuse(
        `It lies outside the sandbox, at ${source.location}. Add --trusted, or run "plugbay uninstall ${name}" first.`,
      );
  }
  const signedBy = running && signerOf(running.source.files);
  if (signedBy !== undefined && signedBy !== signer)
    refuse(
      `The installed version is signed by the key ${signedBy.slice(0, 16)}, and this one is not. If its vendor confirms ` +
        `that, run "plugbay uninstall ${name}" first, and "plugbay approve ${name}" afterwards.`,
    );
  // Only a file that keeps its name is replaced in one step.
  if (running && running.isSandboxed !== (options.trusted === true)) return running.source.path;
  const stem = name.replace('/', '+').replace(/[^\p{L}\p{N}@_.+-]|^\./gu, '_');
  const folder = options.trusted ? path.resolve(options.extensions) : sandboxIn(options.extensions);
  return path.join(folder, `${stem}.${bytes[0] === 0x1f ? 'tgz' : 'zip'}`);
}

async function arrivalOf(fetched: Fetched, installed: readonly Installed[], options: InstallOptions): Promise<Arrival> {
  const { name } = fetched.manifest;
  const replaces = installed.filter((each) => each.name === name && !each.source.shipped);
  const file = placeFor(fetched, replaces, options);
  const other = installed.find((each) => each.source.path === file && each.name !== name);
  if (other) throw new Error(`${other.source.location} holds the bundle "${other.name}". Rename that file first.`);
  // This would show only once the bundles before it had been written.
  if (statOf(file)?.isDirectory()) throw new Error(`${locationOf(file)} is a folder. Rename or remove it first.`);
  const before = replaces[0] && (await checkPaths([replaces[0].source.path]));
  const difference = before?.errors.length === 0 ? differenceOf(before, fetched.report) : undefined;
  return { ...fetched, file, replaces, difference };
}

/** The `wanted` packages and files and all that they need, each after those that it needs. It throws if one is unfit. */
export async function planInstall(
  wanted: readonly string[],
  installed: readonly Installed[],
  registry: Registry,
  options: InstallOptions,
): Promise<Arrival[]> {
  const all: Fetched[] = [];
  const add = (fetched: Fetched): void => {
    const { name, version } = fetched.manifest;
    const other = all.find(({ manifest }) => manifest.name === name)?.manifest;
    if (other)
      throw new Error(
        `"${name}" is wanted as ${other.version.text} and as ${version.text}, and only one can run. Name versions that fit each other.`,
      );
    if (all.push(fetched) > MOST_BUNDLES)
      throw new Error(`That is more than ${MOST_BUNDLES} bundles. Install some of them first.`);
  };
  const after = (present = installed): BundleManifest[] =>
    manifestsOf([...all.map(({ manifest }) => ({ name: manifest.name, manifest })), ...present]);
  for (const each of wanted) add(await fetchWanted(each, registry));
  for (const { manifest } of all)
    for (const need of needsOf(manifest)) {
      // Only confined code may import from the sandbox.
      const usable =
        options.trusted && need.kind === 'package' ? installed.filter((each) => !each.isSandboxed) : installed;
      if (isMet(need, after(usable))) continue;
      // Whoever holds that name in the registry would run outside the sandbox.
      if (options.trusted)
        throw new Error(
          `"${manifest.name}" needs ${describeNeed(need)}, and --trusted installs only what you name. If you trust that too, name it in the same command.`,
        );
      add(await fetchNeeded(need, manifest, registry));
    }
  const why = whyStranded(manifestsOf(installed), after());
  if (why !== undefined) throw new Error(`${why} Name a version of it that fits in the same command, or uninstall it.`);
  const arrivals: Arrival[] = [];
  for (const fetched of all.toReversed()) arrivals.push(await arrivalOf(fetched, installed, options));
  return arrivals;
}
