import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';

/** Longer than any upload takes to arrive, wait for its turn and be tried. */
const LEFT_BEHIND_MS = 15 * 60 * 1000;

/** Removes the drafts and locks of hosts that were killed during a deployment. */
export async function removeLeftovers(folder: string): Promise<void> {
  for (const name of await fs.readdir(folder).catch(() => [])) {
    if (!/^\.deploy-[\da-f-]+\.(?:draft|lock)$/.test(name)) continue;
    const file = path.join(folder, name);
    const stats = await fs.stat(file).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > LEFT_BEHIND_MS) await fs.rm(file, { force: true }).catch(() => {});
  }
}

/**
 * Streams `content` to a hidden file in `folder`, and lends that to `work`, which may rename it into place. So a folder
 * that is full or read-only shows before anything has been activated.
 */
export async function withDraft<T>(
  folder: string,
  content: AsyncIterable<Uint8Array> | Uint8Array,
  work: (draft: string) => Promise<T>,
): Promise<T> {
  const draft = path.join(folder, `.deploy-${randomUUID()}.draft`);
  await fs.mkdir(folder, { recursive: true });
  await removeLeftovers(folder);
  try {
    await fs.writeFile(draft, content, { flush: true });
    return await work(draft);
  } finally {
    await fs.rm(draft, { force: true });
  }
}
