import { isObject } from './json-file.js';
import type { About } from './manifest.js';
import type { OsgiFile } from './osgi-manifest.js';

const LONGEST = 500;
const HEADERS = {
  description: 'bundle-description',
  author: 'bundle-vendor',
  license: 'bundle-license',
  homepage: 'bundle-docurl',
};

/** One line, so that it cannot pose as the lines that are shown around it. */
const lineOf = (value: unknown): string =>
  typeof value === 'string'
    ? value
        .slice(0, LONGEST)
        .replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ')
        .trim()
    : '';

/** npm also takes an object for a person. */
function textOf(value: unknown): string {
  if (!isObject(value)) return lineOf(value);
  const email = lineOf(value.email);
  return `${lineOf(value.name)}${email && ` <${email}>`}`.trim();
}

/** The words of a package.json, or else of a MANIFEST.MF. */
export function readAbout(json: Readonly<Record<string, unknown>> = {}, osgi?: OsgiFile): About {
  const texts = Object.entries(HEADERS).map(([key, header]) => [
    key,
    textOf(json[key]) || lineOf(osgi?.header(header)?.value),
  ]);
  return Object.fromEntries(texts.filter(([, text]) => text !== '')) as About;
}
