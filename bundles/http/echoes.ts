// A far side may repeat the login that it was sent, as in a page's address or an account's details. A stored login is
// the operator's, so the caller must not read it there.
import { unescape } from 'node:querystring';
import { escapeXmlAttribute, escapeXmlText, type Credentials, type ServiceCall } from 'plugbay/sdk';

const MASK = '****';
/** A text this long is in an answer only because it is the secret. A shorter one may be an ordinary word or number. */
const UNMISTAKABLE = 12;
/** The end of a name that says it is a secret's, up to where the value begins, in JSON, XML or a query. */
const NAMED = /(?:pass(?:word|wd|phrase)?|secret|token|key|authorization)["']?\s{0,3}[:=>]\s{0,3}["']?(?:\w+ )?$/i;
const LONGEST_NAMING = 40;
const SHIPPED_PROVIDERS = new Set(['connection', 'apiKey', 'bearer', 'oauth2']);
const SECRET_NAME = /key|token|auth|secret|pass|session/i;

/** Servers repeat the request's query in the addresses of further pages, and with it a key that was sent there. */
export const withoutKeys = (addresses: string, query: Credentials['query'] = {}): string =>
  addresses.replace(/(?<=[?&])([^?&=]*)=[^&>#]*/g, (pair, name: string) =>
    Object.hasOwn(query, unescape(name)) ? `${name}=${MASK}` : pair,
  );

function spellings(secret: string): Set<string> {
  const json = JSON.stringify(secret).slice(1, -1);
  const markup = [escapeXmlText(secret), escapeXmlAttribute(secret)];
  return new Set([secret, encodeURIComponent(secret), json, json.replaceAll('/', '\\/'), ...markup]);
}

/** None if the login is the caller's own, which a description says by naming no `alias`. */
function storedSecretsOf({ credentials, description }: ServiceCall): string[] {
  if (!credentials || credentials.realm !== undefined || !description.credentials?.properties.alias) return [];
  const { username = '', password = '', headers = {}, cookies = {}, query = {} } = credentials;
  // A provider of the user's own may also send what is no secret, such as a tenant.
  const isShipped = SHIPPED_PROVIDERS.has(description.credentials.providerId);
  const sent = [headers, cookies, query].flatMap((each) => Object.entries(each));
  return [
    password && Buffer.from(`${username}:${password}`).toString('base64'),
    password,
    ...sent.flatMap(([name, value]) => (isShipped || SECRET_NAME.test(name) ? value.replace(/^\w+ /, '') : [])),
  ].filter(Boolean);
}

/** A body or a header without the call's key in a query, its long secrets anywhere, or its short ones by name. */
export function withoutEchoes(text: string, call: ServiceCall): string {
  let masked = text;
  for (const [name, key] of Object.entries(call.credentials?.query ?? {})) {
    // Some writers of JSON escape "=", and an address may stand inside another.
    for (const start of ['=', '\\u003d', '%3D'].map((equals) => encodeURIComponent(name) + equals))
      for (const spelt of key ? [encodeURIComponent(key), key] : [])
        masked = masked.replaceAll(start + spelt, start + MASK);
  }
  for (const secret of storedSecretsOf(call)) {
    for (const spelt of spellings(secret)) {
      masked = masked.replaceAll(spelt, (_, at: number, whole: string) => {
        if (secret.length >= UNMISTAKABLE && secret !== call.credentials?.username) return MASK;
        const isWholeValue = /^["'<&]?$/.test(whole.charAt(at + spelt.length));
        return isWholeValue && NAMED.test(whole.slice(Math.max(0, at - LONGEST_NAMING), at)) ? MASK : spelt;
      });
    }
  }
  return masked;
}
