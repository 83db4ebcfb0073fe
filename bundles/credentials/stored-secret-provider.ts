import {
  ServiceError,
  type Awaitable,
  type Credentials,
  type CredentialsProviderMetadata,
  type CredentialsRequest,
  type ICredentialStore,
  type IServiceCredentialsProvider,
} from 'plugbay/sdk';
import { requiredProperty } from './properties.js';

/** A provider that draws on what the operator stored under the description's `alias`. */
export abstract class StoredSecretProvider implements IServiceCredentialsProvider {
  /** Set by the host. */
  store!: ICredentialStore;

  abstract getId(): string;

  abstract resolve(request: CredentialsRequest): Awaitable<Credentials>;

  getMetadata(): CredentialsProviderMetadata {
    return { storedSecretProperties: ['alias'] };
  }

  /** The alias's entry, which must have the keys `needed`. */
  protected entry<Key extends string>(
    request: CredentialsRequest,
    needed: readonly Key[],
  ): Readonly<Record<Key, string>> {
    const alias = requiredProperty(request, 'alias');
    const entry = this.store.get(alias);
    const missing = needed.filter((key) => entry?.[key] === undefined);
    if (entry && missing.length === 0) return entry;
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `"${request.serviceId}" uses the alias "${alias}", which ${entry ? 'is incomplete' : 'is not configured'}. ` +
        `Give it ${missing.join(' and ')} under "credentials" or "connections" in the configuration.`,
    );
  }
}
