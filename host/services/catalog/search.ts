import { localize, type CatalogQuery, type IServiceDescription } from '../../../sdk/index.js';
import { foldForSearch } from '../../../sdk/locale.js';
import { compareNames } from '../../framework/components/deployment.js';
import type { CatalogEntry } from './entry.js';

/** A service as one caller sees it. */
export interface ListedService {
  readonly description: IServiceDescription;
  /** In the caller's language. */
  readonly name: string;
  readonly group: string;
  /** Why it is unavailable; absent if it is available. */
  readonly reason?: string;
  readonly mayInvoke: boolean;
}

/** An entry in one language. It has all that a search looks at, so that thousands of them are read in one sweep. */
export interface IndexedService extends ListedService {
  readonly entry: CatalogEntry;
  readonly id: string;
  readonly adminOnly?: boolean;
  readonly foldedName: string;
  readonly foldedDescription: string;
}

type Availability = Pick<ListedService, 'group' | 'reason'>;

/** The indexed entries at one moment. The same object for as long as nothing about them changes. */
export interface IndexState {
  entries(): Iterable<CatalogEntry>;
  availabilityOf(entry: CatalogEntry): Availability;
}

const MOST_LOCALES = 8;

/** The words and the order of entries in one locale. */
export class LocaleIndex {
  private collator?: Intl.Collator;
  private sorted: readonly IndexedService[] = [];
  private sortedFrom?: WeakRef<IndexState>;

  constructor(private readonly locale: string) {}

  indexed(entry: CatalogEntry, { group, reason }: Availability, earlier?: IndexedService): IndexedService {
    const { description } = entry;
    const { id, adminOnly, defaultLocale } = description;
    const name = earlier?.name ?? (localize(description.name, this.locale, defaultLocale) || id);
    const foldedName = earlier?.foldedName ?? foldForSearch(name);
    const foldedDescription =
      earlier?.foldedDescription ?? foldForSearch(localize(description.description, this.locale, defaultLocale));
    return { description, name, group, reason, mayInvoke: true, entry, id, adminOnly, foldedName, foldedDescription };
  }

  /** Adds to lines that are in order already: by name, then id. */
  merge(sorted: readonly IndexedService[], added: IndexedService[]): readonly IndexedService[] {
    if (added.length === 0) return sorted;
    const collator = (this.collator ??= new Intl.Collator([this.locale, 'en']));
    const compare = (a: IndexedService, b: IndexedService): number =>
      collator.compare(a.name, b.name) || compareNames(a.id, b.id);
    const merged: IndexedService[] = [];
    let taken = 0;
    for (const line of added.sort(compare)) {
      let [low, high] = [taken, sorted.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (compare(sorted[middle] as IndexedService, line) < 0) low = middle + 1;
        else high = middle;
      }
      while (taken < low) merged.push(sorted[taken++] as IndexedService);
      merged.push(line);
    }
    return merged.concat(sorted.slice(taken));
  }

  /** The index in order. It starts from the last order, most of which still holds. */
  index(state: IndexState): readonly IndexedService[] {
    if (this.sortedFrom?.deref() !== state) {
      const fresh = new Set(state.entries());
      const kept = this.sorted.filter(({ entry }) => fresh.delete(entry));
      this.sorted = this.merge(
        kept.map((line) => this.indexed(line.entry, state.availabilityOf(line.entry), line)),
        [...fresh].map((entry) => this.indexed(entry, state.availabilityOf(entry))),
      );
      this.sortedFrom = new WeakRef(state);
    }
    return this.sorted;
  }
}

export function matcherFor({
  group,
  text,
  includeDescription,
  status = 'available',
}: CatalogQuery): (line: IndexedService) => boolean {
  const wanted = foldForSearch(text?.trim() ?? '');
  return (line) =>
    (group === undefined || line.group === group) &&
    (status === 'all' || (line.reason === undefined) === (status === 'available')) &&
    (wanted === '' ||
      line.foldedName.includes(wanted) ||
      (includeDescription === true && line.foldedDescription.includes(wanted)));
}

/** The wordings of the locales that were last asked for. */
export class LocaleIndexes {
  private readonly recent = new Map<string, LocaleIndex>();

  in(locale: string): LocaleIndex {
    const wording = this.recent.get(locale) ?? new LocaleIndex(locale);
    this.recent.delete(locale);
    this.recent.set(locale, wording);
    if (this.recent.size > MOST_LOCALES) this.recent.delete(this.recent.keys().next().value as string);
    return wording;
  }
}
