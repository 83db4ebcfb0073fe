import type { Credentials, Row } from '../../../sdk/index.js';

const MASK = '****';
/** Parameters that hold a secret by their nature, wherever the value came from. */
const SECRET_NAME = /passw(or)?d|secret|token|credentials|authorization|cookie|api[-_]?key/i;

/** The forms that a text takes on its way into a URL, a form, a header, JSON or XML. */
function spellings(text: string): string[] {
  const markup = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const whole = Buffer.from(text);
  return [
    text,
    encodeURIComponent(whole.toString()),
    encodeURIComponent(whole.toString()).replace(
      /[!'()*]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
    ),
    new URLSearchParams([['', text]]).toString().slice(1),
    whole.toString('base64'),
    JSON.stringify(text).slice(1, -1),
    ...[markup, markup.replaceAll('>', '&gt;')].flatMap((each) => [each, each.replaceAll('"', '&quot;')]),
  ];
}

/** A function that hides each of `secrets` in a text. */
export function maskerFor(secrets: Iterable<string>): (text: string) => string {
  const forms = [...new Set([...secrets].filter(Boolean).flatMap(spellings))].sort((a, b) => b.length - a.length);
  return (text) => forms.reduce((masked, form) => masked.replaceAll(form, MASK), text);
}

export function secretsIn({ username = '', password = '', headers = {}, cookies = {} }: Credentials): string[] {
  // A header such as `Bearer abc` may be quoted without its scheme.
  const headerValues = Object.values(headers).flatMap((value) => [value, String(value).replace(/^\w+ /, '')]);
  return [password, password && `${username}:${password}`, ...headerValues, ...Object.values(cookies)].map(String);
}

/** The texts in a row and its lists, or only those whose names say that they are secret. */
export function* textsIn(row: Row, onlySecrets: boolean): Generator<string> {
  for (const [name, value] of Object.entries(row)) {
    if (typeof value !== 'string') for (const each of value) yield* textsIn(each, onlySecrets);
    else if (!onlySecrets || SECRET_NAME.test(name)) yield value;
  }
}
