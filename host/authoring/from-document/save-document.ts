import fs from 'node:fs/promises';
import path from 'node:path';
import { ForbiddenError, ServiceError } from '../../../sdk/index.js';
import { locationOf } from '../../framework/sources/paths.js';
import { writeAtomically } from '../../framework/sources/write-atomically.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type { Deployed, Order } from '../../services/teams/deployer.js';
import { whyBreaking } from '../../services/updates/callers.js';
import { savingPlace } from '../from-sample/save-draft.js';
import { openConnection } from '../saving/connections.js';
import { assertMayReplace, readIfThere, type Replace } from '../saving/replacing.js';
import { isSql, type Document } from './documents.js';

/** Writing a file changes the services of every document that reads it or waits for it, whatever their connections. */
function assertUnshared(name: string, { fileName, parts }: Document, layer: ServiceLayer): void {
  const { framework, deployer } = layer;
  const file = path.resolve(deployer.folder, name);
  const readers = [...framework.installers.live]
    .filter(([at, { referred }]) => [...referred.keys()].some((each) => path.resolve(path.dirname(at), each) === file))
    .map(([at]) => at);
  const waiting = layer
    .problems()
    .filter(
      ({ message }) => message.includes(`${locationOf(file)}, which is missing`) || message.includes(`as "${name}"`),
    )
    .map(({ location }) => location);
  const own = [fileName, ...parts.keys()].map((each) => locationOf(path.join(deployer.folder, each)));
  const other = [...readers, ...waiting].find((location) => !own.includes(location));
  if (other === undefined) return;
  throw new ServiceError('CONFLICT', `${other} refers to ${name} too. Rename the new one, or change it in the folder.`);
}

/**
 * Deploys a document into the first watched folder, with its parts. If it does not go live, the folder is as it was.
 * Its connections must be open already: a file that waited for one would get its login when the operator added it.
 */
export async function saveDocument(
  document: Document,
  replace: Replace,
  order: Order,
  layer: ServiceLayer,
): Promise<Deployed> {
  const { framework, deployer } = layer;
  const { refusal } = await savingPlace(layer, 'file');
  if (refusal !== undefined) throw new ForbiddenError(refusal);
  for (const name of document.connections) openConnection(name, layer.config());
  const live = [...layer.catalog.viewOf(framework.leases.snapshot).entries()];
  const rival = live.find(
    ({ groupId, file = '' }) =>
      groupId === document.group && /\.(?:wsdl|json|ya?ml)$/i.test(file) && file !== order.target.subject.name,
  );
  // Its installer would take it, and keep it waiting with no services.
  if (rival && !isSql(document)) {
    const remedy = `Give this file another name, or that file's name to replace it.`;
    throw new ServiceError('CONFLICT', `${rival.file} has the name "${document.group}" too. ${remedy}`);
  }

  const parts: { file: string; before?: Buffer; after: Uint8Array }[] = [];
  for (const [name, after] of document.parts) {
    const file = path.join(deployer.folder, name);
    const before = await readIfThere(file);
    if (before?.equals(after)) continue;
    assertUnshared(name, document, layer);
    parts.push({ file, before, after });
  }
  assertUnshared(document.fileName, document, layer);
  const written = new Map([[path.join(deployer.folder, document.fileName), document.bytes]]);
  for (const { file, after } of parts) written.set(file, after);
  await assertMayReplace(written, replace, layer.config());

  if (parts.length > 0 && !order.allowBreaking) {
    // A changed part goes live by itself, before the deployer is asked.
    const before = live.filter(({ file }) => file === order.target.subject.name).map(({ description }) => description);
    const cause = whyBreaking(
      before,
      document.entries.map(({ description }) => description),
      layer.usage,
    );
    if (cause !== undefined)
      throw new ServiceError('DEPLOY_REFUSED', `"${document.fileName}" was not deployed. ${cause}`);
  }

  const takeParts = async (): Promise<void> => {
    const files = parts.map(({ file }) => file);
    if (files.length > 0) await framework.catchUp(order.target.subject, files);
  };
  try {
    for (const { file, after } of parts) await writeAtomically(file, after, { flush: true });
    await takeParts();
    return await deployer.deploy(order, document.bytes);
  } catch (error) {
    for (const { file, before } of parts) await (before ? writeAtomically(file, before) : fs.rm(file, { force: true }));
    await takeParts();
    throw error;
  }
}
