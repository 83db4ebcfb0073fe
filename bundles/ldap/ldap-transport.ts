import {
  ServiceError,
  type ComponentContext,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { Failover } from './failover.js';
import { LoginRefused } from './failures.js';
import { Pool } from './pool.js';
import { queryOf, type Query, type SearchLocation } from './query.js';
import { resultXml } from './result-xml.js';
import { Search, type Found } from './search.js';
import { readSettings, type LdapSettings } from './settings.js';

const PARAMETERS = [
  'url',
  'start-tls',
  'basedn',
  'scope',
  'filter',
  'filter-arg-*',
  'result-attributes',
  'result-count-limit',
  'security-authentication',
  'security-principal',
  'security-credentials',
];

/** `LDAPServiceTransport`: one search of a directory. */
export class LdapTransport implements IServiceTransport {
  #settings!: LdapSettings;
  #pool!: Pool;
  readonly #failover = new Failover();

  activate({ properties }: ComponentContext): void {
    this.#settings = readSettings(properties);
    this.#pool = new Pool(this.#settings);
  }

  deactivate(): void {
    this.#pool.close();
  }

  getId(): string {
    return 'LDAPServiceTransport';
  }

  getMetadata(): TransportMetadata {
    return {
      allowableCredentialsProviderIds: ['*'],
      addressParameters: ['url'],
      connectionParameters: {},
      parameters: PARAMETERS,
    };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const query = queryOf(call);
    try {
      const { entries, truncated, hasMoreElsewhere } = await this.search(query, call);
      const resultXML = resultXml(entries, query.attributes);
      return {
        parameters: {
          resultXML,
          'result-count': String(entries.length),
          'result-truncated': String(truncated || hasMoreElsewhere),
        },
        mayHaveChanged: false,
      };
    } catch (error) {
      if (error instanceof LoginRefused) return { status: 401, message: error.message };
      // A search changes nothing, whatever the description says of its effect.
      if (error instanceof ServiceError) throw Object.assign(error, { mayHaveChanged: false });
      throw error;
    }
  }

  /** The directory services use this too, and so share the pool and the settings. */
  async search(query: Query, call: ServiceCall): Promise<Found> {
    const { locations, login } = query;
    if (login && (login.name === '' || login.password === '')) {
      throw new LoginRefused(
        `${locations[0].server.origin} would take an empty name or password for anonymous. Give both.`,
      );
    }
    const settings = this.#settings;
    const search = (location: SearchLocation, isLast: boolean): Promise<Found> =>
      new Search(query, call, this.#pool, settings, isLast ? undefined : settings.failoverTimeoutMs).run(location);
    return locations.length > 1 ? this.#failover.run(locations, call, search) : search(locations[0], true);
  }
}
