import { unescape } from 'node:querystring';
import { inspect } from 'node:util';
import type { Credentials, Row } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import type { Setup, Snapshot } from '../../framework/index.js';
import { isSecretInput, replaceSecrets } from '../../reporting/secret-names.js';
import type { Columns, InputRow } from '../mapping/rows.js';

const MASK = '****';
/** Parameters that hold a secret by their nature, wherever the value came from. */
const SECRET_NAME =
  /pass(w(or)?d|phrase)|secret(?!ar(y|ies|iat))|(?<!(page|continuation|sync|next)[-_.]?)token(?!Url)|credentials|authorization(?!Url)|cookie|(api|private)[-_]?key/i;
/** Names for a key in a URL's query, as at Azure and Google. They are ordinary words too, so the value must be long. */
const KEY_NAME = /^(?:code|sig|key|auth|appid|.*signature|subscription-key)$/i;
const SHORTEST_KEY = 16;
/** Shorter texts are hidden only if the call is known to use them as secrets, since they would garble other words. */
const SHORTEST = 4;
const SHORTEST_LINE = 32;
const WHOLE = { depth: 16, breakLength: Infinity, maxArrayLength: null, maxStringLength: null };
/** Bounds on the work that a call with very many values can cause. */
const MOST_SPELLED = 200;
const MOST_QUOTED = 1000;
const SEARCHED_LENGTH = 10_000;

export const isLong = (text: string): boolean => text.length >= SHORTEST;
const longestFirst = (texts: Iterable<string>): string[] => [...new Set(texts)].sort((a, b) => b.length - a.length);

/** The forms that a text takes on its way into a URL, a form, a header, JSON, XML or `console.log`. */
function spellings(text: string): string[] {
  const markup = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const bytes = Buffer.from(text);
  const encoded = encodeURIComponent(bytes.toString());
  return [
    text,
    encoded,
    encoded.replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`),
    new URLSearchParams([['', text]]).toString().slice(1),
    bytes.toString('base64'),
    ...[JSON.stringify(text), inspect(text, WHOLE)].map((quoted) => quoted.slice(1, -1)),
    ...[markup, markup.replaceAll('>', '&gt;')].flatMap((each) => [each, each.replaceAll('"', '&quot;')]),
  ];
}

/** A function that hides each of `secrets` in a text. A caller may give very many, or long ones: those are `given`. */
export function maskerFor(secrets: readonly string[], given: readonly string[] = []): (text: string) => string {
  const spelled = [...secrets, ...given.slice(0, MOST_SPELLED).filter(({ length }) => length <= SEARCHED_LENGTH)];
  const forms = longestFirst([...[...new Set(spelled)].flatMap(spellings), ...given].filter(Boolean));
  return (text) => forms.reduce((masked, form) => masked.replaceAll(form, MASK), text);
}

export function secretsIn({
  username = '',
  password = '',
  headers = {},
  cookies = {},
  query = {},
}: Credentials): string[] {
  // A header such as `Bearer abc` may be quoted without its scheme.
  const headerValues = Object.values(headers).flatMap((value) => [value, value.replace(/^\w+ /, '')]);
  return [
    password,
    password && `${username}:${password}`,
    ...headerValues,
    ...Object.values(cookies),
    ...Object.values(query),
  ];
}

/** The same for a stored login, where a key that is sent as the name, with no password, is the secret itself. */
export const storedSecretsIn = (login: Credentials): string[] => [
  ...secretsIn(login),
  ...(login.username && !login.password ? [login.username, `${login.username}:`] : []),
];

function* textsIn(row: InputRow, onlySecrets: boolean): Generator<string> {
  for (const [name, value] of Object.entries(row)) {
    if (typeof value !== 'string') for (const each of value ?? []) yield* textsIn(each, onlySecrets);
    else if (!onlySecrets || SECRET_NAME.test(name)) yield value;
  }
}

/** The texts in a row whose names say that they are secret. */
export function secretsByName(row: Row): string[] {
  return [...textsIn(row, true)].filter(isLong).slice(0, MOST_SPELLED);
}

/** The inputs that a form would mask, and the secrets inside those that are documents. */
export function secretsAmongInputs(inputs: InputRow, declared: Columns | undefined): string[] {
  const found = new Set<string>();
  const keep = (_: string, secret: string): string => (found.size < MOST_QUOTED && found.add(secret), secret);
  const visit = (row: InputRow, columns: Columns | undefined): void => {
    for (const [id, value] of Object.entries(row)) {
      const column = columns?.get(id) ?? { id, type: 'STRING', columns: undefined };
      if (typeof value !== 'string') for (const each of value ?? []) visit(each, column.columns);
      else if (column.type !== 'BINARY') replaceSecrets(isSecretInput(column) ? keep(id, value) : value, keep);
    }
  };
  visit(inputs, declared);
  return [...found];
}

/** Hides what a document itself names as a secret, such as the token in an answer. */
export const maskNamed = (text: string): string => replaceSecrets(text, () => MASK);

/** The password and keys of a URL, as it is written there and as it is sent. */
export function passwordsIn(url: string): string[] {
  const [, onlyName = ''] = /^https?:\/\/([^:/@]*):?@/i.exec(url) ?? [];
  const inLogin = onlyName.length >= SHORTEST_KEY ? onlyName : /:\/\/[^:/@]*:(.+)@/.exec(url)?.[1];
  const inQuery = [...url.matchAll(/[?&]([^=&]+)=([^&#]+)/g)].flatMap(([, name = '', value = '']) =>
    SECRET_NAME.test(name) || (KEY_NAME.test(name) && value.length >= SHORTEST_KEY) ? value : [],
  );
  return [inLogin ?? [], inQuery].flat().flatMap((written) => [written, unescape(written)]);
}

const leavesOf = (value: unknown): string[] => {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(leavesOf);
  return typeof value === 'string' || typeof value === 'number' ? [String(value)] : [];
};

/** The secrets in a property, at any depth. A number such as `tokenTtl` is none, unless it is a password. */
function secretsUnder([name, value]: [string, unknown]): string[] {
  if (name.startsWith('.')) return leavesOf(value);
  if (Array.isArray(value)) return value.flatMap((each) => secretsUnder([name, each]));
  if (typeof value === 'object' && value !== null) return Object.entries(value).flatMap(secretsUnder);
  return (typeof value === 'string' ? SECRET_NAME : /password$/i).test(name) ? leavesOf(value) : [];
}

/** Those that are long enough to be hidden anywhere. A key of several lines is often printed a line at a time. */
function withLines(secrets: readonly string[]): string[] {
  const lines = secrets.flatMap((secret) => secret.split(/\r?\n/).filter((line) => line.length >= SHORTEST_LINE));
  return [...new Set([...secrets, ...lines])].filter(isLong);
}

/** The secrets among a component's properties, wherever those were set. */
export const secretsAmong = (properties: object = {}): string[] => withLines(secretsUnder(['', properties]));

const secretsByConfig = new WeakMap<Config, readonly string[]>();

/** Every secret that the operator has stored, since a bundle can ask for any of them. */
export const storedSecrets = (config: Config): readonly string[] =>
  memo(secretsByConfig, config, () => secretsOf(config));

function secretsOf({ data: { secrets, credentials, connections, components, auth, server, store } }: Config): string[] {
  const logins = [...Object.values(credentials), ...Object.values(connections)];
  const found = [
    ...leavesOf([secrets, logins.map(({ key }) => key)]),
    ...Object.values(components).flatMap(secretsAmong),
    ...leavesOf([
      auth?.tokens.map(({ token }) => token),
      auth?.metricsToken,
      server.cookieSecrets,
      store.keys,
      store.password,
    ]),
    ...leavesOf([logins.map(({ url }) => url), components, store.url]).flatMap(passwordsIn),
    ...logins.flatMap(secretsByName),
  ];
  return withLines(found);
}

/** A whole value is hidden however short it is. */
export const secretsOfSetup = ({ secrets, texts, secretTexts }: Setup): string[] => [
  ...secrets.map((name) => texts[name] ?? ''),
  ...withLines(secretTexts),
];

const secretsBySnapshot = new WeakMap<Snapshot, readonly string[]>();

/** The secret settings of all that runs, since one bundle's call may run the component of another. */
export const secretSettings = (snapshot: Snapshot | undefined): readonly string[] =>
  snapshot
    ? memo(secretsBySnapshot, snapshot, () =>
        [...snapshot.bundles.values()].flatMap(({ setups }) => setups.flatMap(secretsOfSetup)).filter(isLong),
      )
    : [];

type Fields = Readonly<Record<string, unknown>>;

/** The fields of a log line, masked: all, or those that are `named`. An object that holds a secret becomes text. */
export function maskFields(
  fields: Fields | undefined,
  mask: (text: string) => string,
  named?: readonly string[],
): Fields | undefined {
  const masked = Object.entries(fields ?? {}).map(([name, value]): [string, unknown] => {
    if (named && !named.includes(name)) return [name, value];
    const text = typeof value === 'string' ? value : inspect(value, WHOLE);
    const hidden = mask(text);
    return [name, hidden === text ? value : hidden];
  });
  return fields && Object.fromEntries(masked);
}

/** Hides a caller's values where a text quotes them, but not inside longer words. */
export function hideValues(text: string, inputs: InputRow): string {
  // A text cannot quote what is longer than itself, and spelling a value of megabytes takes a second.
  const values = [...textsIn(inputs, false)].filter((value) => isLong(value) && value.length <= text.length);
  const searched = text.slice(0, SEARCHED_LENGTH);
  const quoted = [...values.slice(0, MOST_SPELLED).flatMap(spellings), ...values].filter((value) =>
    searched.includes(value.slice(0, 100)),
  );
  const isLetter = (character = ''): boolean => /\p{L}/u.test(character);
  return longestFirst(quoted)
    .slice(0, MOST_QUOTED)
    .reduce(
      (masked, value) =>
        masked.replaceAll(value, (_, at: number) => {
          const inWord =
            (isLetter(masked[at - 1]) && isLetter(value[0])) ||
            (isLetter(masked[at + value.length]) && isLetter(value.at(-1)));
          return inWord ? value : MASK;
        }),
      text,
    );
}
