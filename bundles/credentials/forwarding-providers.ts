import type { Credentials, CredentialsRequest, IServiceCredentialsProvider } from 'plugbay/sdk';
import { requiredProperty } from './properties.js';

/** The cookies or headers of the caller that the property of that name lists, in any letter case. */
function named(request: CredentialsRequest, property: 'cookies' | 'headers'): [string, string][] {
  const names = requiredProperty(request, property)
    .toLowerCase()
    .split(/[\s,]+/);
  return Object.entries(request[property]).filter(([name]) => names.includes(name.toLowerCase()));
}

/** Passes on the named cookies of the caller's request. */
export class CookieProvider implements IServiceCredentialsProvider {
  getId(): string {
    return 'cookie';
  }

  resolve(request: CredentialsRequest): Credentials {
    return { cookies: Object.fromEntries(named(request, 'cookies')) };
  }
}

/** Passes on the named headers of the caller's request. */
export class HeaderProvider implements IServiceCredentialsProvider {
  getId(): string {
    return 'header';
  }

  resolve(request: CredentialsRequest): Credentials {
    const { addresses } = request;
    const isEncrypted = addresses.length > 0 && addresses.every((address) => /^\s*https:/i.test(address));
    const mayPass = (name: string): boolean => name !== 'cookie' && (name !== 'authorization' || isEncrypted);
    return { headers: Object.fromEntries(named(request, 'headers').filter(([name]) => mayPass(name.toLowerCase()))) };
  }
}
