import { ServiceError, type Credentials, type CredentialsRequest } from 'plugbay/sdk';
import { StoredSecretProvider } from './stored-secret-provider.js';

/** The properties that can name the key's place, and the member of `Credentials` that stands for each. */
const PLACES = { header: 'headers', query: 'query', cookie: 'cookies' } as const;

abstract class KeyProvider extends StoredSecretProvider {
  protected secret(request: CredentialsRequest, key: 'apiKey' | 'token'): string {
    const secret = this.entry(request, [key])[key].trim();
    if (/^\P{Cc}+$/u.test(secret)) return secret;
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `The ${key} of the alias "${request.properties.alias}" is empty, or is more than one line. Correct it in the configuration.`,
    );
  }
}

/** Sends an alias's `apiKey` in a header, a query parameter or a cookie. */
export class ApiKeyProvider extends KeyProvider {
  getId(): string {
    return 'apiKey';
  }

  resolve(request: CredentialsRequest): Credentials {
    const places = Object.entries(PLACES).flatMap(([property, member]) => {
      const name = request.properties[property]?.trim();
      return name ? [{ member, name }] : [];
    });
    if (places.length === 0) {
      throw new ServiceError(
        'SERVICE_UNAVAILABLE',
        `The credentials of "${request.serviceId}" do not say where the key goes. ` +
          'Add <property name="header" value="X-Api-Key"/> to its description, or the property "query" or "cookie".',
      );
    }
    const key = this.secret(request, 'apiKey');
    return Object.fromEntries(places.map(({ member, name }) => [member, { [name]: key }]));
  }
}

/** Sends an alias's `token` as `Authorization: Bearer`. */
export class BearerProvider extends KeyProvider {
  getId(): string {
    return 'bearer';
  }

  resolve(request: CredentialsRequest): Credentials {
    // Tokens are often copied together with the scheme.
    return { headers: { authorization: `Bearer ${this.secret(request, 'token').replace(/^bearer +/i, '')}` } };
  }
}
