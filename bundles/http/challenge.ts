import { createHash, randomBytes } from 'node:crypto';
import type { HttpRequest, Login } from './request.js';

/** One offer in a `WWW-Authenticate` header, with its scheme and parameter names in lower case. */
export interface Challenge {
  readonly scheme: string;
  readonly parameters: Map<string, string>;
}

// Strongest first.
const DIGEST_HASHES = new Map([
  ['sha-512-256', 'sha512-256'],
  ['sha-256', 'sha256'],
  ['md5', 'md5'],
]);

function parseChallenges(header: string): Challenge[] {
  const challenges: Challenge[] = [];
  for (const [, name = '', quoted, bare] of header.matchAll(
    /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g,
  )) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) challenges.push({ scheme: name.toLowerCase(), parameters: new Map() });
    else challenges.at(-1)?.parameters.set(name.toLowerCase(), value);
  }
  return challenges;
}

const algorithmOf = ({ parameters }: Challenge): string => (parameters.get('algorithm') ?? 'md5').toLowerCase();
const hashNameOf = (challenge: Challenge): string => algorithmOf(challenge).replace(/-sess$/, '');

/** The strongest challenge that a name and password can answer. A 401 that offers none is taken to mean Basic. */
export function chooseChallenge(header = 'Basic'): Challenge | undefined {
  const offered = parseChallenges(header);
  for (const hashName of DIGEST_HASHES.keys()) {
    const digest = offered.find((challenge) => challenge.scheme === 'digest' && hashNameOf(challenge) === hashName);
    if (digest) return digest;
  }
  return offered.find(({ scheme }) => scheme === 'basic');
}

export function basicAuthorization({ username, password }: Login): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
const utf8Bytes = (text: string): string => Buffer.from(text).toString('latin1');

function usernameField(username: string): string {
  if (/^[ -~]*$/.test(username)) return `username=${quote(username)}`;
  const escape = (byte: string): string => `%${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`;
  return `username*=UTF-8''${utf8Bytes(username).replace(/[^\w.~-]/g, escape)}`;
}

/** The answer to a Digest challenge, by RFC 7616. */
export function digestAuthorization(challenge: Challenge, login: Login, { url, method, body }: HttpRequest): string {
  const { parameters } = challenge;
  // Node gives header values one character a byte, so everything is hashed in that form.
  const hash = (...parts: string[]): string =>
    createHash(DIGEST_HASHES.get(hashNameOf(challenge)) ?? 'md5')
      .update(parts.join(':'), 'latin1')
      .digest('hex');
  const realm = parameters.get('realm') ?? '';
  const nonce = parameters.get('nonce') ?? '';
  const offered = (parameters.get('qop') ?? '').toLowerCase().split(/[\s,]+/);
  const qop = ['auth', 'auth-int'].find((known) => offered.includes(known));
  const uri = url.pathname + url.search;
  const cnonce = randomBytes(16).toString('hex');
  const count = '00000001';

  const secret = hash(utf8Bytes(login.username), realm, utf8Bytes(login.password));
  const key = algorithmOf(challenge).endsWith('-sess') ? hash(secret, nonce, cnonce) : secret;
  const target = qop === 'auth-int' ? hash(method, uri, hash(body?.toString('latin1') ?? '')) : hash(method, uri);
  const response = qop ? hash(key, nonce, count, cnonce, qop, target) : hash(key, nonce, target);

  const fields = [usernameField(login.username), `realm=${quote(realm)}`, `nonce=${quote(nonce)}`];
  fields.push(`uri=${quote(uri)}`, `response="${response}"`);
  if (qop) fields.push(`qop=${qop}`, `nc=${count}`, `cnonce="${cnonce}"`);
  if (parameters.has('algorithm')) fields.push(`algorithm=${parameters.get('algorithm')}`);
  if (parameters.has('opaque')) fields.push(`opaque=${quote(parameters.get('opaque') ?? '')}`);
  return `Digest ${fields.join(', ')}`;
}
