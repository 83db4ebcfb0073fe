import fs from 'node:fs';
import path, { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { readFile } from './read-file.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { readArchive } from './archive.js';
import { hashOfFiles } from './content-hash.js';
import { declaresBundle, installStamp, listFolder, stateOf, type Listing } from './folder.js';
import type { BundleSource, DeployPolicy, LooseFile } from './inventory.js';
import { IncompleteError, tooLarge, type Limits } from './limits.js';
import { isOsgiManifest } from './paths.js';
import { verifyFiles } from './signature.js';

/** A bundle that has been found, and not read yet. */
export type Candidate = Pick<BundleSource, 'location' | 'path' | 'form' | 'shipped'>;

const UNSIGNED =
  'a loose file cannot be signed, and trustedKeys is set. Put it in a signed bundle, or set allowUnsignedFiles: true.';

const PEEK_BYTES = 1 << 20;

const mustBeSigned = ({ shipped }: Pick<Candidate, 'shipped'>, policy: DeployPolicy): boolean =>
  !shipped && policy.trustedKeys.length > 0;

/** Why a file or bundle cannot be taken, in words. */
export function reasonOf(error: unknown): string {
  if (error instanceof IncompleteError) return `it is incomplete or corrupt: ${error.message}. Copy it again.`;
  const isSystemError = typeof (error as { syscall?: unknown }).syscall === 'string';
  return isSystemError
    ? `it cannot be read: ${messageOf(error)}. Check that the host's user may read it.`
    : messageOf(error);
}

function readLimited(file: string, limits: Limits, inspect?: (stats: fs.Stats) => void): Promise<Buffer> {
  return readFile(file, (stats) => {
    inspect?.(stats);
    if (stats.size > limits.maxBundleBytes) throw tooLarge(limits);
  });
}

export function listBundle(candidate: Candidate, policy: DeployPolicy): Listing {
  return listFolder(candidate.path, policy, mustBeSigned(candidate, policy));
}

async function readFolder(folder: string, { files: names }: Listing): Promise<Map<string, Uint8Array>> {
  const files = new Map<string, Uint8Array>();
  const slice = new TimeSlice();
  for (const name of names) {
    if (slice.isOver) await slice.pause();
    files.set(name.normalize('NFC'), await readFile(path.join(folder, name)));
  }
  return files;
}

async function readFiles(
  candidate: Candidate,
  policy: DeployPolicy,
  listing?: Listing,
): Promise<Map<string, Uint8Array>> {
  if (candidate.form === 'folder') return readFolder(candidate.path, listing ?? listBundle(candidate, policy));
  return unpack(candidate, await readLimited(candidate.path, policy), policy);
}

/** The files of an archive or a single-file bundle that has these bytes. */
export async function unpack(
  candidate: Candidate,
  bytes: Buffer,
  policy: DeployPolicy,
): Promise<Map<string, Uint8Array>> {
  if (candidate.form === 'single-file') {
    if (bytes.length === 0) throw new IncompleteError('it is empty');
    return new Map([[path.basename(candidate.path), bytes]]);
  }
  const files = await readArchive(bytes, policy);
  const packageJson = files.get('package.json');
  if (packageJson && declaresBundle(packageJson) === false && ![...files.keys()].some(isOsgiManifest)) {
    throw new Error('it is not a bundle: its package.json has no "plugbay" key. Add one, and pack it again.');
  }
  return files;
}

/** Reads a bundle whole, and checks its signature if the policy asks. `reasonOf` words what it throws. */
export async function readSource(candidate: Candidate, policy: DeployPolicy, listing?: Listing): Promise<BundleSource> {
  const files = await readFiles(candidate, policy, listing);
  const lacksPackages = candidate.form === 'folder' && !mustBeSigned(candidate, policy);
  if (!lacksPackages || !signersOf(candidate, files, policy)) return sourceOf(candidate, files, policy);
  // A signature covers the packages too, and only the manifest has told that this folder needs one.
  return sourceOf(candidate, await readFolder(candidate.path, listFolder(candidate.path, policy, true)), policy);
}

function signersOf(
  candidate: Candidate,
  files: BundleSource['files'],
  { signers }: DeployPolicy,
): ReturnType<NonNullable<DeployPolicy['signers']>['of']> {
  return candidate.shipped ? undefined : signers?.of({ ...candidate, files, hash: '' });
}

/** The same for a bundle's files that are in memory. */
export function sourceOf(candidate: Candidate, files: BundleSource['files'], policy: DeployPolicy): BundleSource {
  if (candidate.form === 'single-file' && !candidate.shipped) assertLooseAllowed(policy);
  const signers = signersOf(candidate, files, policy);
  if (signers && candidate.form === 'single-file')
    throw new Error(`a single file cannot be signed, and ${signers.setting} is set. Put it in a signed bundle.`);
  if (signers) verifyFiles(files, signers.keys, signers.setting);
  const needsTrust = mustBeSigned(candidate, policy) && candidate.form !== 'single-file';
  if (needsTrust) verifyFiles(files, policy.trustedKeys);
  const verified = needsTrust || signers !== undefined;
  const installed = candidate.form === 'folder' && !verified ? installStamp(candidate.path) : '';
  return { ...candidate, files, hash: hashOfFiles(files, installed), verified };
}

/** Throws if the policy takes only what is signed, which a file by itself cannot be. */
export function assertLooseAllowed(policy: DeployPolicy): void {
  if (mustBeSigned({ shipped: false }, policy) && !policy.allowUnsignedFiles) throw new Error(UNSIGNED);
}

/** There may be many thousands of these, so they share their method. */
export class FileOnDisk implements LooseFile {
  readonly name: string;
  isOvertaken = false;

  constructor(
    readonly path: string,
    readonly root: string,
    readonly location: string,
    readonly folder: string,
    readonly stamp: string,
    /** Its `stateOf`, which is cheaper to compare. */
    readonly state: number,
    private readonly policy: DeployPolicy,
  ) {
    this.name = basename(path);
  }

  async read(): Promise<Uint8Array> {
    try {
      assertLooseAllowed(this.policy);
      return await readLimited(this.path, this.policy, (stats) => (this.isOvertaken ||= stateOf(stats) !== this.state));
    } catch (error) {
      throw new SourceError(this.location, undefined, reasonOf(error));
    }
  }

  peek(): Promise<Uint8Array> {
    return buffer(fs.createReadStream(this.path, { end: PEEK_BYTES - 1 })).catch(() => new Uint8Array());
  }
}
