import { promisify } from 'node:util';
import { ServiceError } from '../../../sdk/index.js';
import type { Framework } from '../../framework/framework.js';
import { filesOf } from '../../framework/loose-files/file-version.js';
import type { Target } from './placing.js';

/** A kept version as the one file that deploys it: `id`, or else the last one that was live before the one that runs. */
export async function earlierVersion(
  target: Target,
  id: string | undefined,
  { history, installers }: Framework,
  remedyIfUnknown: () => string,
): Promise<{ fileName: string; bytes: Uint8Array }> {
  const { subject, label, fileName } = target;
  const versions = (await history.versions(subject)) ?? [];
  const wanted = versions.find((each) => (id === undefined ? !each.running : each.id === id));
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
  const { form, files } = (await history.contentOf(subject, wanted.id)) ?? {};
  if (!files) throw refuse("The history's copy is damaged. Deploy that version from its source.");
  if (form === 'archive' || form === 'folder') {
    const { zip } = await import('fflate');
    const bytes = await promisify(zip)(Object.fromEntries(files));
    return { fileName: fileName.replace(/\.[tj]s$/i, '.zip'), bytes };
  }
  const [main = fileName] = form === 'single-file' ? files.keys() : [];
  const live = installers.live.get(subject.name);
  for (const [name, now] of live ? filesOf(live) : []) {
    const then = files.get(name);
    if (name !== main && then && Buffer.compare(then, now) !== 0)
      throw refuse(`It went with another "${name}", and a rollback restores one file alone. Put the two in a bundle.`);
  }
  return { fileName: main, bytes: files.get(main) ?? new Uint8Array() };
}
