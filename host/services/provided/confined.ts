// The host's objects as a confined bundle gets them. Each asks for the grant at every use, since it may be taken away.
import type { IServiceDescription } from '../../../sdk/index.js';
import type { StoredLogins } from '../../config/logins.js';
import { withoutLogin } from '../../config/origins.js';
import type { Confinement } from '../permissions/confinement.js';

/** The granted connections and aliases, of which only the address is left. */
export function loginsFor(own: Confinement, { credentials, connections }: StoredLogins): StoredLogins {
  const narrow = (entries: StoredLogins['connections']): StoredLogins['connections'] =>
    Object.fromEntries(
      Object.entries(entries)
        .filter(([name]) => own.allows('connections', name))
        .map(([name, { url }]): [string, Record<string, string>] => [name, url ? { url: withoutLogin(url) } : {}]),
    );
  return { credentials: narrow(credentials), connections: narrow(connections) };
}

/** What a caller needs to know of a service, and nothing of how it works. */
export function outlineOf(whole: IServiceDescription): IServiceDescription {
  const { id, transportId, defaultLocale, name, description, effect, deprecated, inbound, outbound } = whole;
  const sides = { inbound: { parameters: inbound.parameters }, outbound: { parameters: outbound.parameters } };
  return { id, transportId, defaultLocale, name, description, effect, deprecated, ...sides };
}
