import { ServiceError, type Credentials, type CredentialsRequest } from 'plugbay/sdk';
import { StoredSecretProvider } from './stored-secret-provider.js';

/** Gives the name and password that the operator stored under the description's `alias`. */
abstract class AliasProvider extends StoredSecretProvider {
  resolve(request: CredentialsRequest): Credentials {
    const { username, password } = this.entry(request, ['username', 'password']);
    return { username, password };
  }
}

export class J2cAliasProvider extends AliasProvider {
  getId(): string {
    return 'j2cAlias';
  }
}

export class LeapConfigurationProvider extends AliasProvider {
  getId(): string {
    return 'Leap Configuration';
  }
}

/** With no `alias`, gives the caller's own name and password. */
export class BasicProvider extends AliasProvider {
  getId(): string {
    return 'basic';
  }

  override resolve(request: CredentialsRequest): Credentials {
    const { properties, serviceId, supplied } = request;
    if (properties.alias !== undefined) return super.resolve(request);
    const realm = properties.realm || serviceId;
    if (supplied?.username) return { username: supplied.username, password: supplied.password, realm };
    throw new ServiceError(
      'CREDENTIALS_REQUIRED',
      `"${serviceId}" needs your name and password for "${realm}". Call it again with credentials: {username, password}.`,
      { realm },
    );
  }
}
