import path from 'node:path';
import { ForbiddenError } from '../../../sdk/index.js';
import type { Deployed, Order } from '../../services/deploy/deployer.js';
import { assertUnshared } from '../../services/deploy/placing.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { savingPlace } from '../from-sample/save-draft.js';
import { openConnection } from '../saving/connections.js';
import { assertMayReplace, readIfThere, type Replace } from '../saving/replacing.js';
import type { Document } from './documents.js';

/**
 * Deploys a document into the first watched folder, with its parts. If it does not go live, the folder is as it was.
 * Its connections must be open already: a file that waited for one would get its login when the operator added it.
 */
export async function saveDocument(
  { fileName, bytes, parts, connections }: Document,
  replace: Replace,
  order: Order,
  layer: ServiceLayer,
): Promise<Deployed> {
  const { framework, deployer } = layer;
  const { refusal } = await savingPlace(layer, 'file');
  if (refusal !== undefined) throw new ForbiddenError(refusal);
  for (const name of connections) openConnection(name, layer.config());
  return deployer.propose(order, async () => {
    const pathOf = (name: string): string => path.join(deployer.folder, name);
    const written = new Map([[pathOf(fileName), bytes]]);
    for (const [name, part] of parts)
      if (!(await readIfThere(pathOf(name)))?.equals(part)) written.set(pathOf(name), part);
    for (const file of written.keys()) assertUnshared(file, [fileName, ...parts.keys()].map(pathOf), framework);
    await assertMayReplace(written, replace, layer.config());
    return { bytes, beside: parts };
  });
}
