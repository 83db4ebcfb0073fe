import fs from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sha256 } from '../sources/content-hash.js';

const HEARTBEAT_MS = 500;
/** A lock that nobody has touched for this long was left by a host that was killed. */
const ABANDONED_MS = 5000;
const LOOK_EVERY_MS = 25;

async function takeLock(file: string): Promise<void> {
  let seen = { stamp: '', at: 0 };
  for (;;) {
    try {
      return await fs.writeFile(file, '', { flag: 'wx' });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
    // Replicas' clocks may differ, so its time is compared only with itself.
    const stats = await fs.stat(file).catch(() => undefined);
    const stamp = `${stats?.ino} ${stats?.mtimeMs}`;
    if (stamp !== seen.stamp) seen = { stamp, at: performance.now() };
    else if (performance.now() - seen.at > ABANDONED_MS) await fs.rm(file, { force: true });
    await sleep(LOOK_EVERY_MS);
  }
}

/** Lets the deployments of one name take turns, on this host and on the replicas that share its folder. */
export class Turns {
  private readonly queues = new Map<string, Promise<unknown>>();

  constructor(private readonly folder: string) {}

  take<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.queues.get(key) ?? Promise.resolve()).then(() => this.locked(key, work));
    const ended = result.catch(() => {}).finally(() => this.queues.get(key) === ended && this.queues.delete(key));
    this.queues.set(key, ended);
    return result;
  }

  private async locked<T>(key: string, work: () => Promise<T>): Promise<T> {
    const file = path.join(this.folder, `.deploy-${sha256(key).slice(0, 16)}.lock`);
    await fs.mkdir(this.folder, { recursive: true });
    await takeLock(file);
    const heartbeat = setInterval(() => void fs.utimes(file, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS);
    try {
      return await work();
    } finally {
      clearInterval(heartbeat);
      await fs.rm(file, { force: true });
    }
  }
}
