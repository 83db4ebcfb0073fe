import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { ServiceError } from '../../../sdk/index.js';
import { idOf, isArchiveName, locationOf, SAID, type Framework } from '../../framework/index.js';
import type { Parties } from '../permissions/parties.js';
import { pathsOf, type Target, type Upload } from './placing.js';

/** A kept version as the files that deploy it: `id`, or else the last one that was live before the present one. */
export async function earlierVersion(
  target: Target,
  id: string | undefined,
  { framework, parties }: { framework: Framework; parties: Parties },
  remedyIfUnknown: () => string,
): Promise<Upload> {
  const { subject, label, fileName } = target;
  const { history, table } = framework;
  const versions = (await history.versions(subject)) ?? [];
  // Of a bundle that is stopped none runs, and the present one is that in the folder.
  const { source } = (subject.kind === 'bundle' && table.selection.candidates.get(subject.name)?.generation) || {};
  const present = versions.find(({ running }) => running)?.id ?? (source && idOf(source));
  const wanted = versions.find((each) => (id === undefined ? each.id !== present : each.id === id));
  if (!wanted) {
    const what = id === undefined ? 'earlier version' : `version with the id "${id.slice(0, 100)}"`;
    const remedy =
      versions.length === 0
        ? remedyIfUnknown()
        : ` "plugbay history ${label}" lists those that are, and history.keep says how many.`;
    throw new ServiceError('NOT_FOUND', `No ${what} of "${label}" is kept.${remedy}`);
  }
  const refuse = (cause: string): ServiceError =>
    new ServiceError('DEPLOY_REFUSED', `"${label}" cannot be rolled back to ${wanted.id}. ${cause}`);
  const { form, files, path: ranAt } = (await history.contentOf(subject, wanted.id)) ?? {};
  if (!files) throw refuse("The history's copy is damaged. Deploy that version from its source.");
  // What is in sandbox/ stays there, and what ran there comes back there.
  const isSandboxed = (file?: string): boolean => !!file && parties.sandboxOf(locationOf(file)) !== undefined;
  const [place = ranAt] = pathsOf(target, framework);
  if (isSandboxed(ranAt) && !isSandboxed(place))
    throw refuse(`That version ran in sandbox/, and ${locationOf(place ?? '')} lies outside it. Remove that first.`);
  const folder = place !== undefined && isSandboxed(place) ? path.dirname(place) : undefined;
  if (form === 'archive' || form === 'folder') {
    const { zip } = await import('fflate');
    const bytes = await promisify(zip)(Object.fromEntries(files));
    const own = folder !== undefined && place && isArchiveName(place) ? path.basename(place) : fileName;
    return { fileName: own.replace(/\.[tj]s$/i, '.zip'), folder, bytes };
  }
  const [main = fileName] = form === 'single-file' ? files.keys() : [];
  const siblings = Object.keys(framework.files.offered(subject.name)?.content?.siblings ?? {});
  const beside = new Map<string, Uint8Array | null>([...siblings.map((name) => [name, null] as const), ...files]);
  for (const name of beside.keys()) if (name === main || name.startsWith(SAID)) beside.delete(name);
  const live = framework.files.live(subject.name);
  const isAsLive = ([name, bytes]: [string, Uint8Array]): boolean =>
    name.startsWith(SAID) || Buffer.from(bytes).equals(live?.files.get(name) ?? new Uint8Array());
  if (
    live?.said.size &&
    idOf(live) !== wanted.id &&
    live === framework.files.offered(subject.name) &&
    [...files].every(isAsLive)
  )
    throw refuse('That version differs only in what its server offered. Take the server back, or name an earlier id.');
  const used = [framework.files.offered(subject.name), framework.files.live(subject.name)];
  for (const [name, content] of beside) {
    if (!content || used.some((version) => version?.files.has(name))) continue;
    const present = await fs.readFile(path.resolve(path.dirname(subject.name), name)).catch(() => undefined);
    if (present?.equals(content) === false)
      throw refuse(`That version needs an earlier ${name}, which is no longer its own. Put that file back first.`);
  }
  return { fileName: main, folder, bytes: files.get(main) ?? new Uint8Array(), beside };
}
