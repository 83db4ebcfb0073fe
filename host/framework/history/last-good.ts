import path from 'node:path';
import { messageOf } from '../../reporting/problems.js';
import { fileInMemory } from '../files/folder.js';
import type { Overlay } from '../sources/overlay.js';
import type { BundleSource, DeployPolicy, Inventory, LooseFile } from '../sources/inventory.js';
import { assertLooseAllowed, sourceOf } from '../sources/read-source.js';
import { idOf } from './content.js';
import { folderOf, type HistoryRecord, type KeptVersion } from './record.js';
import type { HistoryStore } from './store.js';

/** The locations of all bundles in an inventory, whole or not. */
export const bundleLocations = ({ bundles, refused, incomplete }: Inventory): string[] => [
  ...[...bundles.filter(({ shipped }) => !shipped), ...refused].map(({ location }) => location),
  ...incomplete,
];

/** A kept version in the place of `file`, with the other files that it was kept with. */
function keptInPlaceOf(file: LooseFile, files: ReadonlyMap<string, Uint8Array>): LooseFile {
  const companions = [...files].map(([name, bytes]) =>
    fileInMemory(file.root, path.resolve(file.path, '..', name), bytes),
  );
  return { ...fileInMemory(file.root, file.path, files.get(file.name) ?? new Uint8Array()), companions };
}

/** The last good version of each path, as a host that is starting finds them in the history. */
export class LastGoodVersions {
  private bundles?: Promise<Map<string, HistoryRecord>>;

  constructor(
    private readonly store: HistoryStore,
    private readonly pathOf: (location: string) => string,
  ) {}

  async ofBundle(location: string): Promise<HistoryRecord | undefined> {
    return (await (this.bundles ??= this.readBundles())).get(this.pathOf(location));
  }

  async ofFile(location: string): Promise<HistoryRecord | undefined> {
    const record = await this.store.record(folderOf({ kind: 'file', name: this.pathOf(location) }));
    return record?.path === undefined ? undefined : record;
  }

  /** The last good versions of the bundles that have changed since, and of the loose files, that `policy` allows. */
  async load(inventory: Inventory, policy: DeployPolicy): Promise<Overlay> {
    const overlay = { bundles: [] as BundleSource[], files: [] as LooseFile[], removed: [] as string[] };
    const sources = new Map(inventory.bundles.map((source) => [source.location, source]));
    for (const location of bundleLocations(inventory)) {
      const [record, source] = [await this.ofBundle(location), sources.get(location)];
      if (source && idOf(source) === record?.versions[0]?.id) continue;
      await this.use(record, ({ form }, files) => {
        if (form === 'loose') return;
        const candidate = { location, path: path.resolve(location), form, shipped: false };
        overlay.bundles.push(sourceOf(candidate, files, policy));
      });
    }
    const keptFiles = new Set((await this.store.list('files')).map((name) => `files/${name}`));
    for (const file of inventory.files) {
      const folder = folderOf({ kind: 'file', name: this.pathOf(file.location) });
      const record = keptFiles.has(folder) ? await this.store.record(folder) : undefined;
      const isNew = !keptFiles.has(folder) || (record !== undefined && record.path === undefined);
      // A new file may need the rest of the change that it came with.
      if (isNew) overlay.removed.push(file.location);
      await this.use(isNew ? undefined : record, (_, files) => {
        assertLooseAllowed(policy);
        overlay.files.push(keptInPlaceOf(file, files));
      });
    }
    return overlay;
  }

  private async use(
    record: HistoryRecord | undefined,
    take: (kept: KeptVersion, files: Map<string, Uint8Array>) => void,
  ): Promise<void> {
    const kept = record?.versions[0];
    const files = kept && (await this.store.filesOf(record, kept));
    try {
      if (files) take(kept, files);
    } catch (error) {
      if (record)
        this.store.report(
          folderOf(record),
          `the last good version of ${record.name} cannot be used: ${messageOf(error)}`,
        );
    }
  }

  private async readBundles(): Promise<Map<string, HistoryRecord>> {
    const byPath = new Map<string, HistoryRecord>();
    const timeOf = (record: HistoryRecord | undefined): string => record?.versions[0]?.at ?? '';
    for await (const record of this.store.records('bundle'))
      if (record.path !== undefined && timeOf(record) > timeOf(byPath.get(record.path)))
        byPath.set(record.path, record);
    return byPath;
  }
}
