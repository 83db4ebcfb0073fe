import { LRUCache } from 'lru-cache';
import { localize, type CatalogQuery, type IServiceDescription, type LocalizedText } from '../../../sdk/index.js';
import { foldForSearch } from '../../../sdk/locale.js';
import { compareNames } from '../../framework/index.js';
import type { CatalogEntry } from './entry.js';

/** A service as one caller sees it. */
export interface ListedService {
  readonly description: IServiceDescription;
  /** In the caller's language. */
  readonly name: string;
  readonly group: string;
  /** Why it is unavailable; absent if it is available. */
  readonly reason?: string;
  /** The team whose bundle or file it comes from. */
  readonly owner?: string;
  readonly mayInvoke: boolean;
}

/** An entry in one language. It has all that a search looks at, so that thousands of them are read in one sweep. */
export interface IndexedService extends ListedService {
  readonly entry: CatalogEntry;
  readonly id: string;
  readonly foldedName: string;
  readonly foldedDescription: string;
}

type Availability = Pick<ListedService, 'group' | 'reason' | 'owner'>;

/** The indexed entries at one moment. The same object for as long as nothing about them changes. */
export interface IndexState {
  entries(): Iterable<CatalogEntry>;
  availabilityOf(entry: CatalogEntry): Availability;
}

/** An index shares each service whose words are the same with the one before it, so a further one takes little memory. */
const MOST_LOCALES = 32;

/** The words and the order of entries in one locale. */
export class LocaleIndex {
  private collator?: Intl.Collator;
  private sorted: readonly IndexedService[] = [];
  private sortedFrom?: WeakRef<IndexState>;

  /** `other` gives the index of another locale, to start from. */
  constructor(
    private readonly locale: string,
    private readonly other: () => LocaleIndex | undefined = () => undefined,
  ) {}

  get isEmpty(): boolean {
    return this.sorted.length === 0;
  }

  indexed(entry: CatalogEntry, { group, reason, owner }: Availability, earlier?: IndexedService): IndexedService {
    const { description } = entry;
    const { id, defaultLocale } = description;
    const name = earlier?.name ?? (localize(description.name, this.locale, defaultLocale) || id);
    const foldedName = earlier?.foldedName ?? foldForSearch(name);
    const foldedDescription =
      earlier?.foldedDescription ?? foldForSearch(localize(description.description, this.locale, defaultLocale));
    return { description, name, group, reason, owner, mayInvoke: true, entry, id, foldedName, foldedDescription };
  }

  /** Adds to services that are in order already: by name, then id. */
  merge(sorted: readonly IndexedService[], added: IndexedService[]): readonly IndexedService[] {
    if (added.length === 0) return sorted;
    const collator = (this.collator ??= new Intl.Collator([this.locale, 'en']));
    // The sort finds the run that is in order already, and takes linear time for it.
    return sorted.concat(added).sort((a, b) => collator.compare(a.name, b.name) || compareNames(a.id, b.id));
  }

  /** The index in order. It starts from the last order, most of which still holds. */
  index(state: IndexState): readonly IndexedService[] {
    if (this.isEmpty) this.startFrom(this.other());
    if (this.sortedFrom?.deref() !== state) {
      const fresh = new Set(state.entries());
      const kept = this.sorted.filter(({ entry }) => fresh.delete(entry));
      this.sorted = this.merge(
        kept.map((service) => this.indexed(service.entry, state.availabilityOf(service.entry), service)),
        [...fresh].map((entry) => this.indexed(entry, state.availabilityOf(entry))),
      );
      this.sortedFrom = new WeakRef(state);
    }
    return this.sorted;
  }

  /** Most services have one language, and most languages nearly one order, so little is left to work out. */
  private startFrom(other: LocaleIndex | undefined): void {
    if (!other) return;
    const differs = (text: LocalizedText, usual?: string): boolean =>
      localize(text, this.locale, usual) !== localize(text, other.locale, usual);
    const translated = (service: IndexedService): IndexedService => {
      const { name, description, defaultLocale } = service.description;
      const isOther = differs(name, defaultLocale) || differs(description, defaultLocale);
      return isOther ? this.indexed(service.entry, service) : service;
    };
    this.sorted = this.merge([], other.sorted.map(translated));
    this.sortedFrom = other.sortedFrom;
  }
}

export function matcherFor({
  group,
  text,
  includeDescription,
  status = 'available',
}: CatalogQuery): (service: IndexedService) => boolean {
  const wanted = foldForSearch(text?.trim() ?? '');
  return (service) =>
    (group === undefined || service.group === group) &&
    (status === 'all' || (service.reason === undefined) === (status === 'available')) &&
    (wanted === '' ||
      service.foldedName.includes(wanted) ||
      (includeDescription === true && service.foldedDescription.includes(wanted)));
}

/** The indexes of the locales that were last asked for. */
export class LocaleIndexes {
  private readonly recent = new LRUCache<string, LocaleIndex>({
    max: MOST_LOCALES,
    memoMethod: (locale): LocaleIndex => new LocaleIndex(locale, () => this.recent.find((each) => !each.isEmpty)),
  });

  in(locale: string): LocaleIndex {
    return this.recent.memo(locale);
  }
}
