import type { Importer } from '../shared/importer.js';

const WORDS = ['penapi', 'penAPI', 'wagger'];
const YAML_KEY = String.raw`["']?(?:openapi|swagger)["']?[ \t]*:[^\w\n]{0,9}\d`;
const JSON_KEY = /^"(?:openapi|swagger|swaggerVersion)"\s*:\s*"?\d/i;
const [QUOTE, BACKSLASH, OPEN, CLOSE] = Buffer.from('"\\{}');

/** Whether the outermost object has the key. The JSON may be broken or cut short. */
function hasJsonKey(bytes: Buffer): boolean {
  for (let at = 0, depth = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === OPEN) depth++;
    else if (byte === CLOSE) depth--;
    else if (byte === QUOTE) {
      if (depth === 1 && JSON_KEY.test(bytes.toString('latin1', at, at + 60))) return true;
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    }
  }
  return false;
}

function recognizes(name: string, given: Uint8Array): boolean {
  // Such a name says what was meant, even if the file is empty or holds an error page.
  if (/(?:^|\.)(?:openapi|swagger)\.[a-z]+$/i.test(name)) return true;
  const isWide = given[0] === 0 || given[1] === 0 || given[0] === 0xff || given[0] === 0xfe;
  const whole = Buffer.from(given.buffer, given.byteOffset, given.length);
  // Only ASCII words are looked for, so that a document in any encoding is recognized, if only to be refused.
  const bytes = isWide ? Buffer.from(whole.filter((byte) => byte > 0 && byte < 0x80)) : whole;
  if (!WORDS.some((word) => bytes.includes(word))) return false;
  const start = bytes.toString('latin1', 0, 4096).replace(/^\xEF\xBB\xBF/, '');
  if (/^\s*\[/.test(start)) return false;
  if (/^\s*(?:[{/]|```(?:json)?\s*\{)/.test(start)) return hasJsonKey(bytes);
  // A whole YAML document may be indented.
  const margin = /^( *)[^\s#%`-]/m.exec(start)?.[1] ?? '';
  return new RegExp(`^(?:\xEF\xBB\xBF)?${margin}${YAML_KEY}`, 'im').test(bytes.toString('latin1'));
}

/** OpenAPI 2.0, and 3.0 to 3.2, as JSON or YAML. */
export const openApi: Importer = {
  patterns: ['*.json', '*.yaml', '*.yml'],
  recognizes,
  read: async (artifact, threads) => (await import('./read.js')).readOpenApi(artifact, threads),
};
