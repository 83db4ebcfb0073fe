import type { IServiceDescription } from './description.js';
import { foldForSearch, localize } from './locale.js';
import type { Awaitable, IUser } from './values.js';

/** Who is asking for services, and for which. */
export interface CatalogQuery {
  readonly user: IUser;
  readonly locale: string;
  readonly group?: string;
  /** `available` unless given. */
  readonly status?: 'available' | 'unavailable' | 'all';
  /** Text to find in the name, ignoring case and accents. */
  readonly text?: string;
  /** Look for `text` in the description too. */
  readonly includeDescription?: boolean;
}

/** A heading under which builders find services. */
export interface IServiceCatalogGroup {
  getGroupId(): string;
  getGroupName(locale: string): Awaitable<string>;
}

/** A source of descriptions. It is asked on each listing, so its answer may differ by user and over time. */
export interface IServiceCatalog {
  getGroupId(): string;
  /** The host filters the answer again, so a catalog may ignore the query. */
  getServiceDescriptions(query: CatalogQuery): Awaitable<readonly IServiceDescription[]>;
  getServiceDescription(id: string, query: CatalogQuery): Awaitable<IServiceDescription | undefined>;
}

/** A catalog that only has to name its group and list its descriptions. */
export abstract class AbstractServiceCatalog implements IServiceCatalog {
  abstract getGroupId(): string;
  abstract getServiceDescriptions(query: CatalogQuery): Awaitable<readonly IServiceDescription[]>;

  async getServiceDescription(id: string, query: CatalogQuery): Promise<IServiceDescription | undefined> {
    const all = await this.getServiceDescriptions({ ...query, text: undefined });
    return all.find((description) => description.id === id);
  }

  /** A new list of the descriptions that match the query's text. */
  filterServiceDescriptions(descriptions: readonly IServiceDescription[], query: CatalogQuery): IServiceDescription[] {
    const wanted = foldForSearch(query.text?.trim() ?? '');
    return descriptions.filter(({ id, name, description, defaultLocale }) => {
      const texts = [localize(name, query.locale, defaultLocale) || id];
      if (query.includeDescription) texts.push(localize(description, query.locale, defaultLocale));
      return texts.some((text) => foldForSearch(text).includes(wanted));
    });
  }
}
