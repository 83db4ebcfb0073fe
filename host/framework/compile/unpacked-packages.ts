import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { hashOfFiles, sha256 } from '../sources/content-hash.js';
import { stampOf, statOf } from '../sources/folder.js';
import { filesOf, readPackages, type Placement } from './installed-packages.js';
import type { BundleSource } from '../sources/inventory.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { writeAtomically } from '../sources/write-atomically.js';

const KEPT_UNUSED = 16;
const SPARED_MS = 24 * 60 * 60 * 1000;

/** The state in which this process first saw each package's folder. Node never forgets what it loaded from a path. */
const firstStamps = new Map<string, string>();

function stampOfPackage(folder: string): string {
  const stats = filesOf(folder).map((name) => statOf(path.join(folder, name)));
  return sha256(stats.map((each) => each && stampOf(each)).join());
}

/**
 * Puts the `node_modules` of archives and signed bundles on disk, where esbuild and Node can resolve in it. Folders
 * are named by content, so updates with the same packages share one, and Node loads a native module once.
 */
export class UnpackedPackages {
  private readonly inUse = new Set<string>();
  /** The latest copy of each folder bundle's packages, by the bundle's path. */
  private readonly copies = new Map<string, { stamp: string; root: string }>();
  private spareFolder: Promise<string> | undefined;

  constructor(private readonly folder: string) {}

  /** The real path of the folder that holds the bundle's `node_modules`, if it has one. */
  async rootOf(source: BundleSource): Promise<string | undefined> {
    if (source.form === 'folder' && !source.verified) {
      const isInstalled = existsSync(path.join(source.path, 'node_modules'));
      return isInstalled ? await fs.realpath(source.path).catch(() => undefined) : undefined;
    }
    const files = new Map([...source.files].filter(([name]) => name.startsWith('node_modules/')));
    return files.size === 0 ? undefined : this.put(source, files);
  }

  /** A copy of a folder's packages if any has changed while this process ran, since only a new path makes Node load anew. */
  async copyIfChanged(source: BundleSource, placements: readonly Placement[]): Promise<string | undefined> {
    if (source.form !== 'folder' || source.verified) return undefined;
    const slice = new TimeSlice();
    let [stamp, hasChanged] = ['', false];
    for (const [place, folder] of placements) {
      if (slice.isOver) await slice.pause();
      const now = stampOfPackage(folder);
      if (!firstStamps.has(folder)) firstStamps.set(folder, now);
      hasChanged ||= firstStamps.get(folder) !== now;
      stamp += `${place} ${now}\n`;
    }
    if (!hasChanged) return undefined;
    const known = this.copies.get(source.path);
    const root = known?.stamp === stamp ? known.root : await this.put(source, await readPackages(placements));
    this.copies.set(source.path, { stamp, root });
    return root;
  }

  /** A folder in the cache with the packages that Node loads for a bundle. `root` is what `rootOf` gave. */
  async copyOf(
    source: BundleSource,
    root: string | undefined,
    placements: readonly Placement[],
  ): Promise<string | undefined> {
    if (source.form !== 'folder' || source.verified) return root;
    if (placements.length === 0) return undefined;
    for (const [place, folder] of placements) {
      if ((await fs.realpath(folder)) !== folder)
        throw new SourceError(source.location, undefined, `${place} has become a link. Put a copy there instead.`);
    }
    return this.put(source, await readPackages(placements));
  }

  /** A folder with a bundle's own files, from which Node finds its packages too. */
  async ownFilesOf(source: BundleSource, dependencyRoot: string | undefined): Promise<string> {
    const own = new Map([...source.files].filter(([name]) => !name.startsWith('node_modules/')));
    const root = await this.put(source, own, dependencyRoot);
    if (dependencyRoot === undefined) return root;
    await fs
      .symlink(path.join(dependencyRoot, 'node_modules'), path.join(root, 'node_modules'), 'junction')
      .catch((error: NodeJS.ErrnoException) => {
        if (error.code !== 'EEXIST') throw error;
      });
    return root;
  }

  async close(): Promise<void> {
    const spare = await this.spareFolder?.catch(() => undefined);
    if (spare !== undefined) await fs.rm(spare, { recursive: true, force: true });
  }

  private async put(source: BundleSource, files: BundleSource['files'], variant = ''): Promise<string> {
    const name = hashOfFiles(files, variant).slice(0, 32);
    this.inUse.add(name);
    try {
      const root = await this.unpack(files, path.join(this.folder, name));
      await this.prune().catch(() => undefined);
      return root;
    } catch (error) {
      this.spareFolder ??= fs.mkdtemp(path.join(os.tmpdir(), 'plugbay-packages-'));
      return this.spareFolder
        .then((spare) => this.unpack(files, path.join(spare, name)))
        .catch(() => {
          const reason = `its files cannot be unpacked: ${messageOf(error)}. Make the data folder writable.`;
          throw new SourceError(source.location, undefined, reason);
        });
    }
  }

  /** Writes only what differs, which mends a damaged copy and lets two hosts work at once. */
  private async unpack(files: BundleSource['files'], root: string): Promise<string> {
    for (const [name, content] of files) {
      const file = path.join(root, name);
      const present = await fs.readFile(file).catch(() => undefined);
      // Archives do not carry permissions reliably, and some packages run programs of their own.
      if (!present?.equals(content)) await writeAtomically(file, content, { mode: 0o755 });
    }
    await fs.utimes(root, new Date(), new Date()).catch(() => undefined);
    return fs.realpath(root);
  }

  private async prune(): Promise<void> {
    const unused = (await fs.readdir(this.folder)).filter((name) => !this.inUse.has(name));
    const folders = await Promise.all(
      unused.map(async (name) => ({ name, used: (await fs.stat(path.join(this.folder, name))).mtimeMs })),
    );
    for (const { name, used } of folders.sort((a, b) => b.used - a.used).slice(KEPT_UNUSED)) {
      // A recent one may be in use by another host that shares this folder.
      if (Date.now() - used > SPARED_MS) await fs.rm(path.join(this.folder, name), { recursive: true, force: true });
    }
  }
}
