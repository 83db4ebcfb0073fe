// What makes a repeat the same call: its inputs, and the logins that its caller brought.
import type { Call, CallRequest } from '../invocation/call.js';
import { parseCookies, realmOf } from '../invocation/credentials.js';
import type { RealmCookies } from '../invocation/realm-cookies.js';
import { idFor } from '../store/records.js';

/** The same whatever the order in which the members were written. */
function sorted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(sorted);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return entries.map(([name, each]) => [name, sorted(each)]);
}

/** The form of the answer counts too, since it is kept as it was sent. */
export const inputsDigest = ({ inputs, request }: Call): string =>
  idFor(
    sorted(inputs),
    request.typed === true,
    request.keepsNulls === true,
    ...(request.origin?.via === 'mcp' ? ['mcp'] : []),
  );

/** Where a call's credentials provider may find a login of the caller's, each as `KIND:NAME`. */
export function loginPlaces(call: Call): string[] {
  const { properties } = call.entry?.description.credentials ?? {};
  if (!properties) return [];
  const named = (kind: string, list = ''): string[] =>
    (list.toLowerCase().match(/[^\s,]+/g) ?? []).map((name) => `${kind}:${name}`);
  // The token by which the host knows the user is no other login once it has been renewed.
  const isOwnToken = (place: string): boolean =>
    place === 'header:authorization' && call.config.data.auth !== undefined;
  return [
    `realm:${realmOf(call.request.serviceId, properties, call.confined?.owner)}`,
    ...named('header', properties.headers).filter((place) => !isOwnToken(place)),
    ...named('cookie', properties.cookies),
  ];
}

export function loginDigest(
  place: string,
  { headers = {}, supplied, user }: CallRequest,
  realmCookies: RealmCookies,
): string {
  const [kind, name] = [place.slice(0, place.indexOf(':')), place.slice(place.indexOf(':') + 1)];
  if (kind === 'header') return idFor(headers[name]);
  const cookies = parseCookies(String(headers.cookie ?? ''));
  if (kind === 'cookie') return idFor(Object.entries(cookies).filter(([each]) => each.toLowerCase() === name));
  const login = supplied ?? realmCookies.open(name, user, cookies);
  return idFor(login?.username, login?.password);
}
