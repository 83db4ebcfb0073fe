import fs from 'node:fs/promises';
import path from 'node:path';
import { ForbiddenError, ServiceError } from '../../../sdk/index.js';
import { locationOf } from '../../framework/index.js';
import { HOST_USER } from '../../services/access/identity.js';
import type { Deployed, Order } from '../../services/deploy/deployer.js';
import { fileTarget } from '../../services/deploy/placing.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { assertMayReplace, type Replace } from '../saving/replacing.js';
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
    const { code = '' } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return { folder };
    const state = READ_ONLY.includes(code) ? 'is read-only' : `cannot be written (${code})`;
    return { folder, refusal: `The folder "${folder}" ${state}. ${instead(what)}` };
  }
}

/** Saves a draft in the first watched folder, if it goes live. */
export async function saveDraft(
  { fileName, xml, entry }: Draft,
  replace: Replace,
  order: Pick<Order, 'by' | 'requestId' | 'origin' | 'allowBreaking'>,
  layer: ServiceLayer,
): Promise<Deployed> {
  const { catalog, deployer } = layer;
  const { refusal } = await savingPlace(layer);
  if (refusal !== undefined) throw new ForbiddenError(refusal);
  const target = fileTarget(fileName, deployer.folder);
  const [location, { id }, bytes] = [target.subject.name, entry.description, Buffer.from(xml)];
  return deployer.propose({ ...order, target, verb: 'saved', dryRun: false }, async () => {
    const { entry: holder, view } = await catalog.locate(id, { user: HOST_USER, locale: 'en' });
    if (holder && holder.origin !== location)
      throw new ServiceError('CONFLICT', `The id "${id}" is taken by ${holder.origin}. Choose another.`);
    const occupant = [...view.entries()].find(({ file }) => file === location)?.description.id ?? id;
    if (occupant !== id)
      throw new ServiceError('CONFLICT', `The file ${location} holds the service "${occupant}". Choose another id.`);
    await assertMayReplace(new Map([[path.join(deployer.folder, fileName), bytes]]), replace, layer.config());
    return { bytes };
  });
}
