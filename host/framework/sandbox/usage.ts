// bubblewrap has no quotas, so the host looks at what a sandbox uses, through the sandbox's own /proc.
import fs from 'node:fs';
import path from 'node:path';

export interface Quotas {
  readonly maxMemoryMb: number;
  readonly maxProcesses: number;
  readonly maxDataMb: number;
}

const MB = 1 << 20;
const THREADS_A_PROCESS = 32;
/** What a file costs however small it is: on a disk, and in the kernel's memory. */
const [BLOCK_BYTES, INODE_BYTES] = [4096, 1024];
/** A sandbox that seems idle is looked at in full once in so many samples. */
const IDLE_SAMPLES = 40;
const LEAST_WALK_PAUSE_MS = 1000;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';
const isGone = (error: unknown): boolean => ['ENOENT', 'ENOTDIR', 'ESRCH'].includes(codeOf(error));
const sizeOf = ({ blocks }: fs.Stats): number => Math.max(512 * blocks, BLOCK_BYTES);
const numberIn = (status: string, name: string): number =>
  Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(status)?.[1] ?? 0);

/** Adds up a folder's files until they pass `most`. Links are not followed. */
async function bytesIn(top: string, most: number): Promise<number> {
  let total = 0;
  const unlessGone = (error: unknown): undefined => {
    if (!isGone(error)) throw error;
  };
  for (const folders = [top]; folders.length > 0;) {
    const folder = folders.pop() as string;
    // As bytes, since a name that is not UTF-8 would not be found again as text.
    const bytesOf = (file: string): Buffer => Buffer.from(file, 'latin1');
    const entries = await fs.promises.opendir(bytesOf(folder), { encoding: 'latin1' }).catch(unlessGone);
    for await (const { name } of entries ?? []) {
      const file = path.join(folder, name);
      const stats = await fs.promises.lstat(bytesOf(file)).catch(unlessGone);
      if (stats?.isDirectory()) folders.push(file);
      if (stats && (total += sizeOf(stats)) > most) return total;
    }
  }
  return total;
}

/** Why a data folder is not within its bound, if it is not. `more` is what deleted files still hold. */
export async function whyTooMuchData(
  bundle: string,
  folder: string,
  maxDataMb: number,
  more = 0,
): Promise<string | undefined> {
  try {
    if (more + (await bytesIn(Buffer.from(folder).toString('latin1'), maxDataMb * MB)) <= maxDataMb * MB)
      return undefined;
    return `has more than ${maxDataMb} MB in its data folder; delete some of ${folder}, or raise bundles.${bundle}.maxDataMb`;
  } catch (error) {
    return `has a data folder that cannot be measured (${codeOf(error)}); delete what cannot be read in ${folder}`;
  }
}

/** Watches one running sandbox. Make it before any of the bundle's code runs there. */
export class Usage {
  private readonly descriptors: readonly [root: number, stat: number];
  /** The sandbox's root. By a descriptor, since the id of a process that has ended may be given to another. */
  private readonly root: string;
  private readonly buffer = Buffer.alloc(1024);
  private lastStat = '';
  private processes: string[] = [];
  private skipped = 0;
  private mayHaveWritten = false;
  private nextWalkAt = 0;

  constructor(
    firstProcess: number,
    private readonly bundle: string,
    private readonly dataFolder: string,
    private readonly quotas: Quotas,
    private readonly onExcess: (cause: string) => void,
  ) {
    const root = fs.openSync(`/proc/${firstProcess}/root`, 'r');
    this.root = `/proc/self/fd/${root}`;
    this.descriptors = [root, fs.openSync(`${this.root}/proc/2/stat`, 'r')];
  }

  sample(): void {
    try {
      // While Node is alone and its counters stand still, nothing can have grown.
      const stat = this.buffer.toString('latin1', 0, fs.readSync(this.descriptors[1], this.buffer, 0, 1024, 0));
      const isIdle = stat === this.lastStat && this.processes.length === 1;
      this.lastStat = stat;
      this.mayHaveWritten ||= !isIdle;
      if (this.mayHaveWritten && performance.now() >= this.nextWalkAt) void this.walk();
      if (isIdle && ++this.skipped < IDLE_SAMPLES) return;
      this.skipped = 0;
      const excess = this.whyTooLarge();
      if (excess !== undefined) this.onExcess(excess);
    } catch (error) {
      if (!isGone(error)) this.onExcess(`could not be measured (${codeOf(error)})`);
    }
  }

  close(): void {
    for (const each of this.descriptors) fs.closeSync(each);
  }

  private whyTooLarge(): string | undefined {
    const { maxMemoryMb, maxProcesses } = this.quotas;
    const setting = `bundles.${this.bundle}`;
    // The first process is bubblewrap's.
    this.processes = fs.readdirSync(`${this.root}/proc`).filter((name) => /^\d+$/.test(name) && name !== '1');
    if (this.processes.length > maxProcesses)
      return `had more than ${maxProcesses} processes; let it start fewer, or raise ${setting}.maxProcesses`;
    const statuses = this.processes.map((id) => this.statusOf(id));
    const sum = (name: string): number => statuses.reduce((total, status) => total + numberIn(status, name), 0);
    if (sum('Threads') > maxProcesses * THREADS_A_PROCESS)
      return `had more than ${maxProcesses * THREADS_A_PROCESS} threads; let it start fewer, or raise ${setting}.maxProcesses`;
    const { blocks, bfree, bsize, files, ffree } = fs.statfsSync(`${this.root}/tmp`);
    const inTmp = (blocks - bfree) * bsize + (files - ffree) * INODE_BYTES;
    const inProcesses = 1024 * (sum('RssAnon') + sum('RssShmem') + sum('VmSwap') + sum('VmPTE'));
    if (inProcesses + inTmp <= maxMemoryMb * MB) return undefined;
    return `took more than ${maxMemoryMb} MB of memory; look for a leak, or raise ${setting}.maxMemoryMb`;
  }

  private statusOf(id: string): string {
    const folder = `${this.root}/proc/${id}`;
    try {
      const status = fs.readFileSync(`${folder}/status`, 'latin1');
      if (/^RssAnon:/m.test(status)) return status;
      // Its first thread has ended, and only the others tell of its memory.
      return fs.readFileSync(`${folder}/task/${fs.readdirSync(`${folder}/task`).at(-1)}/status`, 'latin1');
    } catch (error) {
      if (isGone(error)) return '';
      throw error;
    }
  }

  private async walk(): Promise<void> {
    const began = performance.now();
    [this.nextWalkAt, this.mayHaveWritten] = [Infinity, false];
    const excess = await whyTooMuchData(this.bundle, this.dataFolder, this.quotas.maxDataMb, await this.deletedBytes());
    if (excess !== undefined) this.onExcess(excess);
    this.nextWalkAt = performance.now() + Math.max(LEAST_WALK_PAUSE_MS, 4 * (performance.now() - began));
  }

  /** A file that is deleted while it is open keeps its room on the disk. */
  private async deletedBytes(): Promise<number> {
    const statOf = (file: string): Promise<fs.Stats | undefined> => fs.promises.stat(file).catch(() => undefined);
    const disk = (await statOf(this.dataFolder))?.dev;
    const sizes = new Map<number, number>();
    for (const id of this.processes) {
      const folder = `${this.root}/proc/${id}/fd`;
      for (const name of await fs.promises.readdir(folder).catch(() => [])) {
        const stats = await statOf(`${folder}/${name}`);
        if (stats?.isFile() && stats.nlink === 0 && stats.dev === disk) sizes.set(stats.ino, sizeOf(stats));
      }
    }
    return [...sizes.values()].reduce((total, size) => total + size, 0);
  }
}
