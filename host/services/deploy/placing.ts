import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { InvalidInputError, ServiceError } from '../../../sdk/index.js';
import {
  assertLooseAllowed,
  fileInMemory,
  FileVersion,
  identify,
  isArchiveName,
  isInside,
  isScanned,
  isSingleFileName,
  locationOf,
  reasonOf,
  sha256,
  sourceOf,
  unpack,
  type BundleSource,
  type DeployPolicy,
  type Framework,
  type LooseFile,
  type Overlay,
  type Reading,
} from '../../framework/index.js';
import type { Subject } from '../../reporting/problems.js';
import { madeOf } from '../catalog/readers.js';
import type { Writes } from './staging.js';

/** A bundle or loose file as a deployment names it. */
export interface Target {
  readonly subject: Subject;
  /** The name that the caller gave. */
  readonly label: string;
  /** The file that it becomes at the top of the first watched folder, if it is new. */
  readonly fileName: string;
}

/** What a target is to become. */
export interface Upload {
  /** `null` removes it. */
  readonly bytes: Uint8Array | null;
  /** Given if it is not the target's. */
  readonly fileName?: string;
  /** Given if it is not the first watched folder. */
  readonly folder?: string;
  /** The files that go with a loose one, by their paths from it. */
  readonly beside?: ReadonlyMap<string, Uint8Array | null>;
}

const PLAIN_NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+ -]*(?<![. ])$/u;
const LONGEST_NAME_BYTES = 200;

function assertPlain(name: string, plainPart: string, example: string): void {
  if (PLAIN_NAME.test(plainPart) && Buffer.byteLength(name) <= LONGEST_NAME_BYTES) return;
  throw new InvalidInputError(
    `"${name.slice(0, 100)}" cannot be a name within the watched folder. Use up to ${LONGEST_NAME_BYTES} letters, digits ` +
      `and "_.+-", with no folder, such as "${example}".`,
  );
}

export function bundleTarget(name: string): Target {
  const unscoped = name.replace(/^@[\w.-]+\//, '');
  assertPlain(name, unscoped, 'sales');
  const stem = unscoped === name ? name : `${unscoped}-${sha256(name).slice(0, 8)}`;
  return { subject: { kind: 'bundle', name }, label: name, fileName: `${stem}.zip` };
}

export function fileTarget(fileName: string, folder: string): Target {
  assertPlain(fileName, fileName, 'sales.xml');
  if (isArchiveName(fileName))
    throw new InvalidInputError(`"${fileName}" is an archive. Use /api/bundles/NAME, with the bundle's name.`);
  // A package.json would make the watched folder itself a bundle.
  if (!isScanned(fileName) || /^package\.json$/i.test(fileName))
    throw new InvalidInputError(`The host does not read a loose file called "${fileName}". Rename it.`);
  const subject: Subject = isSingleFileName(fileName)
    ? { kind: 'bundle', name: path.parse(fileName).name }
    : { kind: 'file', name: locationOf(path.join(folder, fileName)) };
  return { subject, label: fileName, fileName };
}

/** The paths that hold `target` now, with the one that counts first. */
export function pathsOf({ subject, fileName }: Target, framework: Framework): string[] {
  const locations =
    subject.kind === 'file'
      ? [subject.name]
      : framework.generations.rivalsFor(subject.name).map(({ location }) => location);
  // An archive that cannot be read gives no name, and is known by that of its file.
  const unread = framework.inventory.refused
    .map(({ location }) => location)
    .filter((each) => path.basename(each) === fileName);
  return [...new Set([...locations, ...unread])]
    .map((location) => path.resolve(location))
    .filter((file) => existsSync(file));
}

/** Throws `CONFLICT` unless each is a file that the host may replace or remove. */
async function assertReplaceable(files: readonly string[], { label }: Target): Promise<void> {
  for (const file of files) {
    const isFolder = (await fs.stat(file).catch(() => undefined))?.isDirectory();
    const isWritable = await fs.access(path.dirname(file), fs.constants.W_OK).then(
      () => true,
      () => false,
    );
    if (!isFolder && isWritable) continue;
    const what = isFolder ? 'a folder, which cannot be replaced in one step' : 'in a read-only folder';
    throw new ServiceError(
      'CONFLICT',
      `"${label}" is installed as ${locationOf(file)}, which is ${what}. Change it there, or ask the operator to remove it.`,
    );
  }
}

/** Why no version of a bundle or loose file can be written, if that can be told beforehand. */
export async function whyFixed(subject: Subject, first: string, framework: Framework): Promise<string | undefined> {
  const { kind, name } = subject;
  if (kind === 'file' && path.dirname(path.resolve(name)) !== path.resolve(first))
    return `Only a file at the top of ${locationOf(first)} can be rolled back here. Put its earlier version back by hand.`;
  try {
    const target = kind === 'file' ? fileTarget(path.basename(name), first) : bundleTarget(name);
    await assertReplaceable([...pathsOf(target, framework), path.join(first, target.fileName)], target);
    return undefined;
  } catch (error) {
    if (error instanceof ServiceError) return error.message;
    throw error;
  }
}

/** Writing a file changes the services of every document that refers to it, whoever owns that. */
export function assertUnshared(file: string, own: readonly string[], { files }: Framework): void {
  const location = locationOf(file);
  const refers = (at: string): boolean =>
    [files.offered(at), files.live(at)].some((version) => version?.reading?.referred.includes(location));
  const other = files.locations().find((at) => !own.includes(path.resolve(at)) && refers(at));
  if (other === undefined) return;
  const remedy = 'Rename the new one, or change it in the folder.';
  throw new ServiceError('CONFLICT', `${other} refers to ${path.basename(file)} too. ${remedy}`);
}

/** A file that is written along with another may be no more than a part of it, since nobody has asked to change it. */
async function assertMerePart(file: LooseFile, { files, inventory }: Framework): Promise<void> {
  const [reading] = await files.readAside([new FileVersion(file)], inventory.files);
  const makesServices = (each?: Reading): boolean =>
    !!each?.made && (madeOf(each).sets?.some(({ entries }) => entries.length > 0) ?? true);
  if (!makesServices(reading) && !makesServices(files.live(file.location)?.listed)) return;
  throw new ServiceError('CONFLICT', `${file.location} makes services of its own. Change that file by itself first.`);
}

/** Being an admin gives no right to run code. Only `teams` lets code be deployed over HTTP. */
export async function assertNoCommand({ files: saved }: Overlay, { files, inventory }: Framework): Promise<void> {
  // Reading a large API document twice would be slow, and those readers run nothing.
  const mayRun = saved.filter(({ name }) => {
    const { component, service = {} } = files.readerOf(name)?.instance ?? {};
    return !component?.runnable.shipped || 'ask' in service;
  });
  const readings = await files.readAside(
    mayRun.map((file) => new FileVersion(file)),
    [...inventory.files, ...saved],
  );
  if (!readings.some(({ runsProgram }) => runsProgram)) return;
  throw new Error(
    'It runs a command, and without "teams" the console saves no code. Put it in the watched folder by hand.',
  );
}

/** What to write and remove, in an order in which a kill leaves the bundle that ran before or the one that runs now. */
export async function writesOf(upload: Upload, given: Target, first: string, framework: Framework): Promise<Writes> {
  const { bytes, fileName = given.fileName, folder = first, beside = new Map<string, Uint8Array | null>() } = upload;
  const target = { ...given, fileName };
  const present = pathsOf(target, framework);
  const [best, ...outranked] = present;
  const fresh = path.join(folder, fileName);
  // The file that runs is replaced under the name that it has, since only that is one step.
  const isAlike = best !== undefined && isInside(folder, best) && isArchiveName(best) && isArchiveName(fresh);
  const file = isAlike || !bytes ? (best ?? fresh) : fresh;
  await assertReplaceable([...present, file], target);
  if (!present.includes(file) && framework.inventory.bundles.some((source) => source.path === file)) {
    const remedy = 'Ask the operator to rename that file.';
    throw new ServiceError('CONFLICT', `${locationOf(file)} holds a bundle other than "${target.label}". ${remedy}`);
  }
  const writes = new Map<string, Uint8Array | null>(outranked.map((each) => [each, null]));
  const own = [file, ...[...beside.keys()].map((name) => path.join(folder, name))];
  for (const [name, content] of beside) {
    const other = path.join(folder, name);
    if (content && (await fs.readFile(other).catch(() => undefined))?.equals(content)) continue;
    assertUnshared(other, own, framework);
    await assertMerePart(fileInMemory(folder, other, content ?? new Uint8Array()), framework);
    writes.set(other, content);
  }
  writes.delete(file);
  writes.set(file, bytes);
  return best === undefined || best === file ? writes : writes.set(best, null);
}

/** The folder as it would be after `writes`. It checks all that can be told without running anything, and throws the cause. */
export async function overlayOf(
  writes: Writes,
  subject: Subject,
  folder: string,
  framework: Framework,
  policy: DeployPolicy,
): Promise<Overlay> {
  const overlay = { bundles: [] as BundleSource[], files: [] as LooseFile[], removed: [] as string[] };
  try {
    for (const [file, bytes] of writes) {
      const form = isArchiveName(file) ? 'archive' : isSingleFileName(file) ? 'single-file' : undefined;
      if (!bytes) overlay.removed.push(locationOf(file));
      else if (!form) overlay.files.push(fileInMemory(folder, file, bytes));
      else {
        const candidate = { location: locationOf(file), path: file, form, shipped: false } as const;
        const source = sourceOf(
          candidate,
          await unpack(candidate, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), policy),
          policy,
        );
        // The scanner keeps its own object for bytes that it has seen, and two would be activated one after the other.
        overlay.bundles.push(
          framework.inventory.bundles.find(({ path: at, hash }) => at === file && hash === source.hash) ?? source,
        );
      }
    }
    if (overlay.files.length > 0) assertLooseAllowed(policy);
  } catch (error) {
    throw new Error(`The upload cannot be taken: ${reasonOf(error)}`, { cause: error });
  }
  for (const source of overlay.bundles) {
    const { name } = identify(source);
    if (name !== subject.name)
      throw new Error(`The archive holds the bundle "${name}". Deploy it under that name, or change its manifest.`);
    const { error } = await framework.generations.inspect(source);
    if (error !== undefined) throw new Error(error);
  }
  return overlay;
}
