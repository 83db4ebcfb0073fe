import { localize, type CatalogQuery } from '../../../sdk/index.js';
import { foldForSearch } from '../../../sdk/locale.js';
import { compareNames } from '../../framework/components/deployment.js';
import type { Entry } from './entry.js';

/** An entry in one language. */
export interface Worded {
  readonly entry: Entry;
  readonly name: string;
  readonly foldedName: string;
  foldedDescription?: string;
}

const MOST_LOCALES = 8;

/** The words and the order of entries in one locale. */
export class Wording {
  private readonly collator: Intl.Collator;
  private readonly words = new WeakMap<Entry, Worded>();
  private sorted: readonly Worded[] = [];
  private sortedFrom?: WeakRef<ReadonlyMap<string, Entry>>;

  constructor(private readonly locale: string) {
    this.collator = new Intl.Collator([locale, 'en']);
  }

  word(entry: Entry): Worded {
    let worded = this.words.get(entry);
    if (!worded) {
      const { id, name: names, defaultLocale } = entry.description;
      const name = localize(names, this.locale, defaultLocale) || id;
      this.words.set(entry, (worded = { entry, name, foldedName: foldForSearch(name) }));
    }
    return worded;
  }

  /** By name, then id. */
  sort(list: Worded[]): Worded[] {
    return list.sort(
      (a, b) => this.collator.compare(a.name, b.name) || compareNames(a.entry.description.id, b.entry.description.id),
    );
  }

  /** The index in order. It starts from the last order, which after a small change is nearly right. */
  index(entries: ReadonlyMap<string, Entry>): readonly Worded[] {
    if (this.sortedFrom?.deref() !== entries) {
      const kept = this.sorted.filter(({ entry }) => entries.get(entry.description.id) === entry);
      const known = new Set(kept.map(({ entry }) => entry));
      const added = [...entries.values()].filter((entry) => !known.has(entry)).map((entry) => this.word(entry));
      this.sorted = added.length > 0 ? this.sort([...kept, ...added]) : kept;
      this.sortedFrom = new WeakRef(entries);
    }
    return this.sorted;
  }

  matcher({ text, includeDescription }: CatalogQuery): (worded: Worded) => boolean {
    const wanted = foldForSearch(text?.trim() ?? '');
    return (worded) => {
      if (worded.foldedName.includes(wanted)) return true;
      if (!includeDescription) return false;
      const { description, defaultLocale } = worded.entry.description;
      return (worded.foldedDescription ??= foldForSearch(localize(description, this.locale, defaultLocale))).includes(
        wanted,
      );
    };
  }
}

/** The wordings of the locales that were last asked for. */
export class Wordings {
  private readonly recent = new Map<string, Wording>();

  in(locale: string): Wording {
    const wording = this.recent.get(locale) ?? new Wording(locale);
    this.recent.delete(locale);
    this.recent.set(locale, wording);
    if (this.recent.size > MOST_LOCALES) this.recent.delete(this.recent.keys().next().value as string);
    return wording;
  }
}
