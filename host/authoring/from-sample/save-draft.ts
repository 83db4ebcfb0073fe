import fs from 'node:fs/promises';
import path from 'node:path';
import { ForbiddenError, InvalidInputError, ServiceError, type IUser } from '../../../sdk/index.js';
import { locationOf } from '../../framework/sources/paths.js';
import { writeAtomically } from '../../framework/sources/write-atomically.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { assertMayReplace, FileExistsError, type Replace } from '../saving/replacing.js';
import type { Draft } from './drafts.js';

/** Where new descriptions go, and why they cannot, if so. */
export interface SavingPlace {
  readonly folder: string;
  readonly refusal?: string;
}

/** What is saved, and how the user gets hold of it to take it another way. */
const FIRST_STEPS = { description: 'Download the description', file: 'Take the file' };
type Saved = keyof typeof FIRST_STEPS;

const instead = (what: Saved): string => `${FIRST_STEPS[what]}, and deploy it as you do other files.`;
const READ_ONLY = ['EROFS', 'EACCES', 'EPERM'];
const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

function whyNotWritten(error: unknown, folder: string, what: Saved = 'description'): string {
  const code = codeOf(error);
  const full = code === 'ENOSPC' || code === 'EDQUOT';
  const state = READ_ONLY.includes(code) ? 'is read-only' : full ? 'is full' : `cannot be written (${code})`;
  return `The folder "${locationOf(folder)}" ${state}. ${instead(what)}`;
}

export async function savingPlace(
  { folders: [first], config }: ServiceLayer,
  what: Saved = 'description',
): Promise<SavingPlace> {
  if (first === undefined) return { folder: '', refusal: `This host watches no folder. ${instead(what)}` };
  const folder = locationOf(first);
  const { trustedKeys, allowUnsignedFiles } = config().data;
  if (trustedKeys.length > 0 && !allowUnsignedFiles) {
    const remedy = `${FIRST_STEPS[what]} and put it in a signed bundle, or set allowUnsignedFiles: true.`;
    return { folder, refusal: `This host runs only signed bundles, since trustedKeys is set. ${remedy}` };
  }
  try {
    await fs.access(first, fs.constants.W_OK);
    return { folder };
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? { folder } : { folder, refusal: whyNotWritten(error, first, what) };
  }
}

/** Saves a draft in the first watched folder, waits until the host has read it, and gives its location. */
export async function saveDraft(draft: Draft, replace: Replace, user: IUser, layer: ServiceLayer): Promise<string> {
  const { refusal } = await savingPlace(layer);
  if (refusal !== undefined) throw new ForbiddenError(refusal);
  const [folder = ''] = layer.folders;
  const file = path.join(folder, draft.fileName);
  const location = locationOf(file);

  const { id } = draft.entry.description;
  const { entry: holder } = await layer.catalog.locate(id, { user, locale: 'en' });
  if (holder && holder.origin !== location)
    throw new ServiceError('CONFLICT', `The id "${id}" is taken by ${holder.origin}. Choose another.`);
  const occupant = layer.catalog.loose.live.byLocation.get(location)?.description.id ?? id;
  if (occupant !== id)
    throw new ServiceError('CONFLICT', `The file ${location} holds the service "${occupant}". Choose another id.`);

  await assertMayReplace(new Map([[file, Buffer.from(draft.xml)]]), replace, layer.config());
  try {
    await writeAtomically(file, draft.xml, { replace: replace !== false, flush: true });
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && (error as NodeJS.ErrnoException).syscall !== 'mkdir')
      throw new FileExistsError(location);
    if (codeOf(error) === 'ENAMETOOLONG')
      throw new InvalidInputError('The id is too long for the name of a file. Shorten it.');
    throw new ForbiddenError(whyNotWritten(error, folder));
  }
  await layer.framework.refreshFile(file, user.id);
  return location;
}
