import path from 'node:path';
import { messageOf } from '../../reporting/problems.js';
import type { FileVersion } from '../loose-files/file-version.js';
import { folderNameOf, pathFrom, referredPath } from '../loose-files/referred-files.js';
import type { BundleSource, DeployPolicy, Inventory, LooseFile } from '../sources/inventory.js';
import { assertLooseAllowed, sourceOf } from '../sources/read-source.js';
import { idOf } from './content.js';
import { folderOf, type HistoryRecord, type KeptVersion } from './record.js';
import type { HistoryStore } from './store.js';

/** Versions that are to run in place of what the folders hold, by location. */
export interface StandIns {
  readonly bundles: ReadonlyMap<string, BundleSource>;
  /** `null` for a file that is new, and so may need the rest of the change that it came with. */
  readonly files: ReadonlyMap<string, FileVersion | null>;
}

export const NO_STAND_INS: StandIns = { bundles: new Map(), files: new Map() };

/** The locations of all bundles in an inventory, whole or not. */
export const bundleLocations = ({ bundles, refused, incomplete }: Inventory): string[] => [
  ...[...bundles.filter(({ shipped }) => !shipped), ...refused].map(({ location }) => location),
  ...incomplete,
];

/** The inventory as it would be if these bundles were on disk. */
export function withStandIns(inventory: Inventory, standIns: StandIns['bundles']): Inventory {
  if (standIns.size === 0) return inventory;
  const isOther = ({ location }: { location: string }): boolean => !standIns.has(location);
  const present = new Set(bundleLocations(inventory));
  return {
    ...inventory,
    bundles: [
      ...inventory.bundles.filter(isOther),
      ...[...standIns.values()].filter(({ location }) => present.has(location)),
    ],
    refused: inventory.refused.filter(isOther),
    incomplete: inventory.incomplete.filter((location) => isOther({ location })),
  };
}

function fileVersion(file: LooseFile, kept: KeptVersion, files: ReadonlyMap<string, Uint8Array>): FileVersion {
  const pick = (names: readonly string[] = []): Map<string, Uint8Array> =>
    new Map([...files].filter(([name]) => names.includes(name)));
  const referred = pick(kept.referred);
  const place = { path: file.path, root: file.root };
  const artifact = {
    location: file.location,
    name: file.name,
    bytes: files.get(file.name) ?? new Uint8Array(),
    siblings: Object.fromEntries(pick(kept.siblings)),
    folderName: folderNameOf(place),
    readFile: (reference: string) =>
      Promise.resolve().then(() => referred.get(pathFrom(place, referredPath(place, reference)))),
  };
  return { artifact, referred };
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
  async load(inventory: Inventory, policy: DeployPolicy): Promise<StandIns> {
    const standIns = { bundles: new Map<string, BundleSource>(), files: new Map<string, FileVersion | null>() };
    const sources = new Map(inventory.bundles.map((source) => [source.location, source]));
    for (const location of bundleLocations(inventory)) {
      const [record, source] = [await this.ofBundle(location), sources.get(location)];
      if (source && idOf(source) === record?.versions[0]?.id) continue;
      await this.use(record, ({ form }, files) => {
        if (form === 'loose') return;
        const candidate = { location, path: path.resolve(location), form, shipped: false };
        standIns.bundles.set(location, sourceOf(candidate, files, policy));
      });
    }
    const keptFiles = new Set((await this.store.list('files')).map((name) => `files/${name}`));
    for (const file of inventory.files) {
      const folder = folderOf({ kind: 'file', name: this.pathOf(file.location) });
      const record = keptFiles.has(folder) ? await this.store.record(folder) : undefined;
      const isNew = !keptFiles.has(folder) || (record !== undefined && record.path === undefined);
      if (isNew) standIns.files.set(file.location, null);
      await this.use(isNew ? undefined : record, (kept, files) => {
        assertLooseAllowed(policy);
        standIns.files.set(file.location, fileVersion(file, kept, files));
      });
    }
    return standIns;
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
          `the last good version of ${record.name} cannot stand in: ${messageOf(error)}`,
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
