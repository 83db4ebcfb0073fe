import type { Artifact, IArtifactInstaller } from '../../../sdk/index.js';
import { compareNames } from '../../framework/components/deployment.js';
import type { Log } from '../../reporting/log.js';
import { translationPatterns } from '../descriptions/from-xml.js';
import { GENERAL } from '../descriptions/model.js';
import type { DescriptionCache } from './description-cache.js';
import type { CatalogEntry } from './entry.js';

/** The loose descriptions at one moment. It never changes, so a call that began with it can go on with it. */
export interface LooseIndex {
  readonly byLocation: ReadonlyMap<string, CatalogEntry>;
  /** The files that have each id, by location, so that the order in which they were dropped does not matter. */
  readonly byId: ReadonlyMap<string, readonly CatalogEntry[]>;
  /** The ids that several files have. */
  readonly contested: ReadonlySet<string>;
}

/** The description files that lie outside any bundle. What is installed is only offered, until it is committed. */
export class LooseDescriptions implements IArtifactInstaller {
  live: LooseIndex = { byLocation: new Map(), byId: new Map(), contested: new Set() };
  /** By location. A file that has gone has no entry. */
  readonly offered = new Map<string, CatalogEntry | undefined>();

  constructor(
    private readonly cache: DescriptionCache,
    private readonly log: Log,
  ) {}

  getPatterns(): string[] {
    return ['*.xml'];
  }

  getSiblingPatterns(name: string): string[] {
    return translationPatterns(name);
  }

  install({ location, bytes, siblings }: Artifact): void {
    const { description, findings } = this.cache.read(bytes, { location, siblings });
    for (const message of findings) this.log.warn(message);
    this.offered.set(location, { description, groupId: GENERAL, origin: location, file: location });
  }

  uninstall(location: string): void {
    this.offered.set(location, undefined);
  }

  /** The index as it would be with what these files offer. */
  with(files: readonly string[]): LooseIndex {
    const changed = files.filter((location) => this.offered.has(location));
    if (changed.length === 0) return this.live;
    const { live } = this;
    const [byLocation, byId, contested] = [new Map(live.byLocation), new Map(live.byId), new Set(live.contested)];
    for (const location of changed) {
      const entry = this.offered.get(location);
      const ids = [byLocation.get(location), entry].flatMap((each) => each?.description.id ?? []);
      if (entry) byLocation.set(location, entry);
      else byLocation.delete(location);
      for (const id of ids) {
        const holders = (byId.get(id) ?? []).filter(({ origin }) => origin !== location);
        if (entry?.description.id === id) holders.push(entry);
        holders.sort((a, b) => compareNames(a.origin, b.origin));
        if (holders.length === 0) byId.delete(id);
        else byId.set(id, holders);
        contested[holders.length > 1 ? 'add' : 'delete'](id);
      }
    }
    return { byLocation, byId, contested };
  }

  /** Makes live what these files offer, and says whether there was anything. */
  commit(files: readonly string[]): boolean {
    const before = this.live;
    this.live = this.with(files);
    for (const location of files) this.offered.delete(location);
    return this.live !== before;
  }
}
