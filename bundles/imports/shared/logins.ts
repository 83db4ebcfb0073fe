/**
 * The property `logins` of the provider `connection` lists the logins that a service accepts, best first and separated
 * by commas. A login is one of these schemes, or several with spaces between that are all needed:
 *
 *   header:NAME, query:NAME, cookie:NAME   the connection's `apiKey`, in that place
 *   basic, basic:digest                    its `username` and `password`
 *   bearer, authorization:SCHEME           its `token`, or for `bearer` a token from its `tokenUrl`
 *   any                                    whichever of those it has, if any
 *   none                                   nothing
 */
export interface Scheme {
  readonly kind: string;
  readonly name?: string;
}

export const writeLogins = (logins: readonly (readonly Scheme[])[]): string =>
  [...new Set(logins.map((login) => login.map(writeScheme).join(' ')))].join(', ');

const writeScheme = ({ kind, name }: Scheme): string =>
  name === undefined ? kind : `${kind}:${name.replace(/[\s,%]/g, encodeURIComponent)}`;

export const readLogins = (text: string): Scheme[][] =>
  text.split(',').map((login) => (login.match(/\S+/g) ?? ['none']).map(readScheme));

function readScheme(text: string): Scheme {
  const [, kind = '', name] = /^([^:]*)(?::(.*))?$/.exec(text) ?? [];
  return { kind: kind.toLowerCase(), name: name?.replace(/(?:%[\da-f]{2})+/gi, decodeURIComponent) };
}
