import type { ServiceCall } from 'plugbay/sdk';
import type { Answer, Budget, Connection } from './connection.js';
import { resultFailure } from './failures.js';
import type { DirectoryEntry, SearchOperation } from './ldapjs-adapter.js';
import type { Pool } from './pool.js';
import { parseLdapUrl, type SearchLocation, type Query, type Server } from './query.js';
import { followRanges, hasRanges, requestedName, type ReadAttribute } from './ranges.js';
import type { LdapSettings } from './settings.js';

const SUCCESS = 0;
const REFERRAL = 10;
const ADMIN_LIMIT = 11;
// The server's time, size and administrative limits. What came before them is good.
const LIMITS = new Set([3, 4, ADMIN_LIMIT]);
const MOST_LOCATIONS = 32;
/** Active Directory refers every search at its root to these, which hold its own records and nobody's data. */
const OWN_PARTITION = /^(?:DC=(?:Domain|Forest)DnsZones|CN=Configuration),DC=/i;

export interface Found {
  readonly entries: DirectoryEntry[];
  readonly truncated: boolean;
  /** A part of the tree is on a server that was not asked. */
  readonly hasMoreElsewhere: boolean;
}

/** One call's search, over its pages and referrals. */
export class Search {
  readonly #entries: DirectoryEntry[] = [];
  readonly #visited = new Set<string>();
  readonly #budget: Budget;
  #truncated = false;
  #hasMoreElsewhere = false;

  constructor(
    private readonly query: Query,
    private readonly call: ServiceCall,
    private readonly pool: Pool,
    private readonly settings: LdapSettings,
    connectTimeoutMs?: number,
  ) {
    const reserveBytes = (total: number): Promise<void> => call.reserveBytes(total);
    this.#budget = {
      signal: call.signal,
      maxBytes: call.maxResponseBytes,
      bytesRead: 0,
      reserveBytes,
      connectTimeoutMs,
    };
  }

  async run(location: SearchLocation): Promise<Found> {
    const { limit } = this.query;
    await this.#visit(location);
    return {
      entries: this.#entries.slice(0, limit),
      truncated: this.#truncated || this.#entries.length > limit,
      hasMoreElsewhere: this.#hasMoreElsewhere,
    };
  }

  async #visit(location: SearchLocation): Promise<void> {
    const { server, base, scope } = location;
    const key = `${server.origin} ${scope} ${base.toLowerCase()}`;
    if (this.#visited.has(key) || this.#entries.length > this.query.limit) return;
    if (this.#visited.add(key).size > MOST_LOCATIONS) {
      this.#truncated = true;
      return;
    }
    await this.call.checkAddress(server.origin);
    const answer = await this.pool.use(server, this.query.login, this.#budget, (each) =>
      this.#readPages(each, location),
    );
    const { code, entries } = answer;
    this.call.trace('ldap', `${server.origin}: result ${code}, ${entries.length} entries`);

    if (code === REFERRAL) {
      const next = this.#follow(answer.referrals, location);
      if (!next) throw resultFailure(server.origin, 'search', code);
      return this.#visit(next);
    }
    if (code !== SUCCESS && !LIMITS.has(code)) throw resultFailure(server.origin, 'search', code);
    this.#truncated ||= code !== SUCCESS;
    for (const entry of entries) {
      const isPartial = this.#entries.length < this.query.limit && hasRanges(entry);
      this.#entries.push(isPartial ? await this.#completed(entry, server) : entry);
    }
    for (const urls of answer.references) {
      // A reference from a one-level search names the child itself (RFC 4511, 4.5.3).
      const next = this.#follow(urls, { ...location, scope: scope === 'one' ? 'base' : scope });
      if (next) await this.#visit(next);
      else this.#hasMoreElsewhere ||= !urls.some((url) => OWN_PARTITION.test(parseLdapUrl(url, 'never')?.dn ?? ''));
    }
  }

  async #completed(partial: DirectoryEntry, server: Server): Promise<DirectoryEntry> {
    const read: ReadAttribute = async (base, attribute) => {
      const search: SearchOperation = {
        kind: 'search',
        location: { server, base, scope: 'base' },
        filter: { kind: 'present', attribute: 'objectClass' },
        attributes: [attribute],
        sizeLimit: 1,
      };
      const { entries } = await this.pool.use(server, this.query.login, this.#budget, (each) =>
        each.ask(search, this.#budget),
      );
      return entries[0]?.attributes ?? [];
    };
    const { entry, whole } = await followRanges(partial, this.query.attributes, read);
    this.#truncated ||= !whole;
    return entry;
  }

  /** The first of the URLs that the operator allows. TLS is never given up on the way. */
  #follow(urls: readonly string[], from: SearchLocation): SearchLocation | undefined {
    const { referralHosts } = this.settings;
    for (const url of urls) {
      const address = parseLdapUrl(url, from.server.security === 'none' ? this.query.startTls : 'always');
      if (!address) continue;
      const { server, dn } = address;
      if (referralHosts.has(server.host) || referralHosts.has(`${server.host}:${server.port}`)) {
        return { server: { ...server, ca: from.server.ca }, base: dn || from.base, scope: from.scope };
      }
      this.call.trace('ldap', `The referral to ${server.origin} is not followed: "referralHosts" does not list it.`);
    }
    return undefined;
  }

  async #readPages(connection: Connection, location: SearchLocation): Promise<Answer> {
    const { filter, limit } = this.query;
    const attributes = this.query.attributes.map(requestedName);
    // One more than the limit shows whether the list was cut.
    const sizeLimit = limit + 1 - this.#entries.length;
    const search: SearchOperation = { kind: 'search', location, filter, attributes, sizeLimit };
    // A server ignores paging unless the page is smaller than the size limit.
    const size = Math.max(1, Math.min(this.settings.pageSize, sizeLimit - 1));

    let page = await connection.ask({ ...search, page: { size } }, this.#budget);
    // That is how OpenLDAP refuses paging, or pages of this size.
    if (page.code === ADMIN_LIMIT && page.entries.length === 0) return connection.ask(search, this.#budget);
    const pages = [page];
    for (let count = page.entries.length; page.code === SUCCESS && page.cookie; count += page.entries.length) {
      if (count >= sizeLimit) {
        // The server went past the limit and still holds the rest. Closing frees that.
        connection.close();
        break;
      }
      page = await connection.ask({ ...search, page: { size, cookie: page.cookie } }, this.#budget);
      pages.push(page);
    }
    return {
      ...page,
      entries: pages.flatMap((each) => each.entries),
      references: pages.flatMap((each) => each.references),
    };
  }
}
