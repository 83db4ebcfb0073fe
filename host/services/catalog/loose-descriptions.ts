import type { Artifact, IArtifactInstaller } from '../../../sdk/index.js';
import { compareNames } from '../../framework/components/deployment.js';
import type { Log } from '../../reporting/log.js';
import { lintDescription } from '../descriptions/lint.js';
import { readDescription, translationPatterns } from '../descriptions/from-xml.js';
import { needsOf } from '../mapping/cache.js';
import type { CatalogEntry } from './entry.js';
import { GENERAL } from '../descriptions/model.js';

/** The description files that lie outside any bundle. */
export class LooseDescriptions implements IArtifactInstaller {
  readonly byLocation = new Map<string, CatalogEntry>();
  /** The files that have each id, by location, so that the order in which they were dropped does not matter. */
  readonly byId = new Map<string, readonly CatalogEntry[]>();
  /** The ids that several files have. */
  readonly contested = new Set<string>();
  /** Advances with each change. */
  version = 0;

  constructor(
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {}

  getPatterns(): string[] {
    return ['*.xml'];
  }

  getSiblingPatterns(name: string): string[] {
    return translationPatterns(name);
  }

  install({ location, bytes, siblings }: Artifact): void {
    const { description, warnings } = readDescription(bytes, { location, siblings });
    needsOf(description);
    for (const { message } of [...warnings, ...lintDescription(description)]) this.log.warn(message);
    this.replace(location, { description, groupId: GENERAL, origin: location });
  }

  uninstall(location: string): void {
    this.replace(location, undefined);
  }

  private replace(location: string, entry: CatalogEntry | undefined): void {
    const ids = [this.byLocation.get(location), entry].flatMap((each) => each?.description.id ?? []);
    if (entry) this.byLocation.set(location, entry);
    else this.byLocation.delete(location);
    for (const id of ids) {
      const others = (this.byId.get(id) ?? []).filter(({ origin }) => origin !== location);
      const holders = entry?.description.id === id ? [...others, entry] : others;
      if (holders.length === 0) this.byId.delete(id);
      else
        this.byId.set(
          id,
          holders.sort((a, b) => compareNames(a.origin, b.origin)),
        );
      this.contested[holders.length > 1 ? 'add' : 'delete'](id);
    }
    this.version++;
    this.onChange();
  }
}
