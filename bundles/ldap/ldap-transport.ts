import type { ComponentContext, IServiceTransport, ServiceCall, ServiceResult, TransportMetadata } from 'plugbay/sdk';
import { LoginRefused } from './failures.js';
import { Pool } from './pool.js';
import { queryOf } from './query.js';
import { resultXml } from './result-xml.js';
import { Search } from './search.js';
import { readSettings, type LdapSettings } from './settings.js';

/** `LDAPServiceTransport`: one search of a directory. */
export class LdapTransport implements IServiceTransport {
  #settings!: LdapSettings;
  #pool!: Pool;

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
    return { allowableCredentialsProviderIds: ['*'], addressParameters: ['url'] };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const query = queryOf(call);
    if (query.login && (query.login.name === '' || query.login.password === '')) {
      const { origin } = query.location.server;
      return { status: 401, message: `${origin} would take an empty name or password for anonymous. Give both.` };
    }
    try {
      const { entries, truncated } = await new Search(query, call, this.#pool, this.#settings).run();
      const resultXML = resultXml(entries, query.attributes);
      return {
        parameters: { resultXML, 'result-count': String(entries.length), 'result-truncated': String(truncated) },
      };
    } catch (error) {
      if (error instanceof LoginRefused) return { status: 401, message: error.message };
      throw error;
    }
  }
}
