import { isUtf8 } from 'node:buffer';
import { decodeText } from './text.js';

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

function unescape(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|([^]?))/g, (_, hex: string | undefined, character: string) =>
    hex === undefined ? (ESCAPES[character] ?? character) : String.fromCharCode(parseInt(hex, 16)),
  );
}

function continues(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

function* logicalLines(text: string): Generator<string> {
  let begun: string | undefined;
  for (const raw of text.split(/\r\n|\r|\n/)) {
    const line = raw.replace(/^[ \t\f\uFEFF]+/, '');
    if (begun === undefined && (line === '' || line.startsWith('#') || line.startsWith('!'))) continue;
    if (continues(line)) {
      begun = (begun ?? '') + line.slice(0, -1);
    } else {
      yield (begun ?? '') + line;
      begun = undefined;
    }
  }
  if (begun) yield begun;
}

/**
 * Reads Java's `.properties` format. Of two entries with one key, the later counts. Bytes are read as Java's resource
 * bundles are: as UTF-8, or else as ISO-8859-1.
 */
export function parseProperties(content: string | Uint8Array): Map<string, string> {
  const text = typeof content === 'string' ? content : decodeText(content, isUtf8(content) ? 'utf-8' : 'iso-8859-1');
  const entries = new Map<string, string>();
  for (const line of logicalLines(text)) {
    let end = 0;
    while (end < line.length && !'=: \t\f'.includes(line.charAt(end))) end += line[end] === '\\' ? 2 : 1;
    entries.set(unescape(line.slice(0, end)), unescape(line.slice(end).replace(/^[ \t\f]*(?:[=:][ \t\f]*)?/, '')));
  }
  return entries;
}
