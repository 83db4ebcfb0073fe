import type { Credentials, CredentialsRequest, IServiceCredentialsProvider } from 'plugbay/sdk';
import { requiredProperty } from './properties.js';

/** Those of the caller's cookies or headers that `list` names, in any letter case. */
function named(list: string, sent: Readonly<Record<string, string>>): [string, string][] {
  const names = list.toLowerCase().split(/[\s,]+/);
  return Object.entries(sent).filter(([name]) => names.includes(name.toLowerCase()));
}

/** Passes on the named cookies of the caller's request. */
export class CookieProvider implements IServiceCredentialsProvider {
  getId(): string {
    return 'cookie';
  }

  resolve(request: CredentialsRequest): Credentials {
    return { cookies: Object.fromEntries(named(request.properties.cookies ?? '', request.cookies)) };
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
    const listed = named(requiredProperty(request, 'headers'), request.headers);
    return { headers: Object.fromEntries(listed.filter(([name]) => mayPass(name.toLowerCase()))) };
  }
}
