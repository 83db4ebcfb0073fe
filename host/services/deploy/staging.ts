// How a deployment reaches the watched folder, which replicas may share.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { sha256 } from '../../framework/index.js';

/** By absolute path, in the order of writing. `null` removes the file. */
export type Writes = ReadonlyMap<string, Uint8Array | null>;

/** Longer than any upload takes to be tried. */
const LEFT_BEHIND_MS = 15 * 60 * 1000;
/** A lock that nobody has touched for this long was left by a host that was killed. */
const ABANDONED_MS = 5000;

/** Lets the deployments of one name take turns, on this host and on the replicas that share its folder. */
export async function inTurn<T>(folder: string, name: string, work: () => Promise<T>): Promise<T> {
  const { lock } = await import('proper-lockfile');
  const file = path.join(folder, `.deploy-${sha256(name).slice(0, 16)}`);
  // The library would wait for ever for a folder that cannot be written.
  await fs.mkdir(folder, { recursive: true });
  await fs.access(folder, fs.constants.W_OK);
  const release = await lock(file, {
    realpath: false,
    stale: ABANDONED_MS,
    update: 1000,
    retries: { retries: LEFT_BEHIND_MS / 100, factor: 1, minTimeout: 50, randomize: true },
    // Each file is still replaced in one step, so the last writer wins.
    onCompromised: () => {},
  });
  return work().finally(() => release().catch(() => {}));
}

async function removeLeftovers(folder: string): Promise<void> {
  for (const name of await fs.readdir(folder)) {
    if (!/^\.deploy-[\da-f-]+\.(?:draft|lock)$/.test(name)) continue;
    const file = path.join(folder, name);
    const stats = await fs.stat(file).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > LEFT_BEHIND_MS) await fs.rm(file, { recursive: true }).catch(() => {});
  }
}

/**
 * Puts the new contents in hidden files of `folder`, and lends `work` a function that moves them into place. So a
 * folder that is full shows before anything has been activated.
 */
export async function withStaged<T>(
  folder: string,
  writes: Writes,
  work: (putInPlace: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const staged = new Map<string, string>();
  await removeLeftovers(folder);
  try {
    for (const [file, bytes] of writes) {
      if (!bytes) continue;
      staged.set(file, path.join(folder, `.deploy-${randomUUID()}.draft`));
      await fs.writeFile(staged.get(file) as string, bytes, { flush: true });
    }
    return await work(async () => {
      for (const file of staged.keys()) await fs.mkdir(path.dirname(file), { recursive: true });
      for (const file of writes.keys()) {
        const hidden = staged.get(file);
        await (hidden === undefined ? fs.rm(file, { force: true }) : fs.rename(hidden, file));
      }
    });
  } finally {
    for (const hidden of staged.values()) await fs.rm(hidden, { force: true });
  }
}
