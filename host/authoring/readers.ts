// How a command, with no running host, reaches readers and transports: it starts a small host of its own.
import { readdirSync } from 'node:fs';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { ConfigStore } from '../config/store.js';
import { fileInMemory, FileVersion, Folder, statOf, type LooseFile } from '../framework/index.js';
import type { Log } from '../reporting/log.js';
import { messageOf, SourceError } from '../reporting/problems.js';
import { RecentLines } from '../services/observe/recent-lines.js';
import { ServiceLayer } from '../services/service-layer.js';

const nothing = (): void => {};
const SILENT: Log = { debug: nothing, info: nothing, warn: nothing, error: nothing, child: () => SILENT };

/** Lends a host with no connections, which runs the shipped bundles and those at the paths in `bundles`. */
export async function withReaders<T>(
  bundles: readonly string[],
  work: (layer: ServiceLayer) => Promise<T>,
): Promise<T> {
  const missing = bundles.find((each) => !statOf(each));
  if (missing !== undefined) throw new Error(`There is no bundle at ${missing}. Give --reader its folder or archive.`);
  const dataFolder = await fs.mkdtemp(path.join(os.tmpdir(), 'plugbay-check-'));
  const configStore = new ConfigStore({ history: { keep: 0 } });
  const recentLines = new RecentLines(() => configStore.current);
  const folders = bundles.map((each) => path.resolve(each));
  const layer = new ServiceLayer({ folders, dataFolder, configStore, log: SILENT, recentLines });
  try {
    await layer.start();
    await layer.framework.settled();
    const idle = layer.framework.bundles().find(({ shipped, state }) => !shipped && state !== 'active');
    if (idle) throw new Error(`The reader's bundle ${idle.location} does not start. ${idle.error ?? idle.reason}`);
    return await work(layer);
  } finally {
    await layer.close();
    await fs.rm(dataFolder, { recursive: true, force: true });
  }
}

function onDisk(root: string, file: string): LooseFile {
  const listed = fileInMemory(root, file, new Uint8Array());
  const read = (): Promise<Uint8Array> =>
    fs.readFile(file).catch((error: unknown) => {
      throw new SourceError(listed.location, undefined, `it cannot be read: ${messageOf(error)}`);
    });
  return { ...listed, read };
}

/** One folder on disk. References may lead anywhere within the nearest folder that is called `extensions`, or else `top`. */
export class FolderOnDisk extends Folder {
  private readonly root: string;

  constructor(folder: string, top = folder) {
    const names = top.split(path.sep);
    const root = names.slice(0, names.lastIndexOf('extensions') + 1).join(path.sep) || top;
    super(statOf(folder) ? readdirSync(folder).map((name) => onDisk(root, path.join(folder, name))) : []);
    this.root = root;
  }

  override at(file: string): LooseFile | undefined {
    return statOf(file)?.isFile() ? onDisk(this.root, file) : undefined;
  }

  /** One of its files. A `name` takes the place of the file's own, up to the first dot. */
  version(file: string, isNamed: boolean, name?: string): FileVersion {
    const listed = onDisk(this.root, file);
    const renamed = listed.name.replace(/^[^.]*/, (own) => name ?? own);
    return new FileVersion({ ...listed, name: renamed }, this, undefined, isNamed);
  }
}
