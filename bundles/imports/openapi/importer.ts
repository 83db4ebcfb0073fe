import { decodeText } from 'plugbay/sdk';
import type { Importer } from '../shared/importer.js';

const KEY = /(?:openapi|swagger|swaggerVersion)["']?\s*:/i;
const YAML_KEY = /^["']?(?:openapi|swagger)["']?[ \t]*:[ \t]*["']?\d/im;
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
  const isWide = given[0] === 0 || given[1] === 0 || given[0] === 0xff || given[0] === 0xfe;
  const bytes = isWide ? Buffer.from(decodeText(given)) : Buffer.from(given.buffer, given.byteOffset, given.length);
  const text = bytes.toString('latin1').replace(/^\xEF\xBB\xBF/, '');
  // Such a name says what was meant, even if the file is empty or holds an error page.
  if (/(?:^|\.)(?:openapi|swagger)\.[a-z]+$/i.test(name)) return true;
  if (!KEY.test(text)) return false;
  if (/^\s*[{/]/.test(text) && hasJsonKey(bytes)) return true;
  // A whole YAML document may be indented.
  const margin = /^( *)[^\s#%-]/m.exec(text)?.[1] ?? '';
  return new RegExp(YAML_KEY.source.replace('^', `^${margin}`), YAML_KEY.flags).test(text);
}

/** OpenAPI 2.0, 3.0 and 3.1, as JSON or YAML. */
export const openApi: Importer = {
  patterns: ['*.json', '*.yaml', '*.yml'],
  recognizes,
  read: async (artifact, bundleFiles) => (await import('./read.js')).readOpenApi(artifact, bundleFiles),
};
