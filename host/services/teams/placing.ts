import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { InvalidInputError, ServiceError } from '../../../sdk/index.js';
import type { Subject } from '../../framework/changes/parts.js';
import type { Framework } from '../../framework/framework.js';
import { sha256 } from '../../framework/sources/content-hash.js';
import { isArchiveName, isInside, isScanned, isSingleFileName, locationOf } from '../../framework/sources/paths.js';

/** A bundle or loose file as a deployment names it. */
export interface Target {
  readonly subject: Subject;
  /** The name that the caller gave. */
  readonly label: string;
  /** The file that it becomes at the top of the first watched folder, if it is new. */
  readonly fileName: string;
}

/** Where a deployment is written, and the other archives of its name, which it replaces. */
export interface Place {
  readonly file: string;
  readonly others: readonly string[];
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
export async function assertReplaceable(files: readonly string[], { label }: Target): Promise<void> {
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

/** The file that runs is replaced under the name that it has, since only that is one step. */
export async function placeOf(target: Target, folder: string, framework: Framework): Promise<Place> {
  const present = pathsOf(target, framework);
  const fresh = path.join(folder, target.fileName);
  const [best] = present;
  const isAlike = best !== undefined && isInside(folder, best) && isArchiveName(best) && isArchiveName(fresh);
  const file = isAlike ? best : fresh;
  await assertReplaceable([...present, file], target);
  const isTaken = framework.inventory.bundles.some((source) => source.path === file);
  if (isTaken && !present.includes(file)) {
    const remedy = 'Ask the operator to rename that file.';
    throw new ServiceError('CONFLICT', `${locationOf(file)} holds a bundle other than "${target.label}". ${remedy}`);
  }
  return { file, others: present.filter((each) => each !== file) };
}
