import { decodeText } from '../../../sdk/index.js';
import type { FilePosition } from '../../reporting/problems.js';
import { parseAt, refuse } from './bundle-paths.js';

export interface Header extends FilePosition {
  readonly name: string;
  readonly value: string;
}

/** One comma-separated part of a header: `a;b;version="1.0";resolution:=optional`. */
export interface Clause {
  readonly names: readonly string[];
  /** Attributes by name, and directives by name and colon, in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

const WRAP_WIDTHS = [70, 72];

/** The file with one character for each byte of UTF-8, since tools wrap lines inside a character. */
function byteText(content: Uint8Array, file: string): string {
  const isWide = content[0] === 0 || content[1] === 0 || (content[0] ?? 0) >= 0xfe;
  const bytes = isWide ? Buffer.from(parseAt({ file }, () => decodeText(content))) : Buffer.from(content);
  return bytes.toString('latin1').replace(/^(?:\xef\xbb\xbf)+/, '');
}

/** A space where a tool wrapped the line belongs to the value. Any other was left by an editor. */
function withoutTrailingSpace(line: string): string {
  const isWrapped = WRAP_WIDTHS.includes(line.length) && /[^ ] $/.test(line);
  return isWrapped ? line : line.replace(/(?<![ \t])[ \t]+$/, '');
}

/** The headers of a MANIFEST.MF's main section, by name in lower case. */
export function readHeaders(content: Uint8Array, file: string): Map<string, Header> {
  const found: { name: string; raw: string; line: number }[] = [];
  let afterBlank = false;
  for (const [index, written] of byteText(content, file)
    .split(/\r\n|\r|\n/)
    .entries()) {
    const line = index + 1;
    const text = withoutTrailingSpace(written);
    const last = found.at(-1);
    // eslint-disable-next-line no-control-regex -- DOS editors end a file with Ctrl-Z
    if (/^[ \t\x1a]*$/.test(text)) {
      afterBlank = true;
    } else if (last && /^[ \t]/.test(text)) {
      last.raw += text.slice(1);
    } else if (!text.startsWith('#')) {
      const [start, name] = /^[ \t]*(\w[\w.-]*)[ \t]*: ?/.exec(text) ?? [];
      if (start === undefined || name === undefined) {
        const remedy = 'Write "Name: value", and start a continued line with a space.';
        refuse({ file, line }, `${JSON.stringify(text.slice(0, 40))} is not a header. ${remedy}`);
      }
      // Sections about single files follow the main one. A blank line alone is only somebody's spacing.
      if (afterBlank && name.toLowerCase() === 'name') break;
      found.push({ name, raw: text.slice(start.length), line });
      afterBlank = false;
    }
  }

  const headers = new Map<string, Header>();
  for (const { name, raw, line } of found) {
    const value = parseAt({ file, line }, () => decodeText(Buffer.from(`: ${raw}`, 'latin1')))
      .slice(2)
      .trim();
    const earlier = headers.get(name.toLowerCase());
    if (earlier && earlier.value !== value) {
      refuse({ file, line }, `${name} is already given on line ${earlier.line}. Make the two one header.`);
    }
    headers.set(name.toLowerCase(), { name, value, file, line });
  }
  return headers;
}

function splitOutsideQuotes(text: string, separator: string, header: Header): string[] {
  const parts: string[] = [];
  let quote: string | undefined;
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (quote !== undefined) {
      if (character === '\\') at++;
      else if (character === quote) quote = undefined;
    } else if (character === '"' || (character === "'" && text[at - 1] === '=')) {
      quote = character;
    } else if (character === separator) {
      parts.push(text.slice(start, at));
      start = at + 1;
    }
  }
  if (quote !== undefined) refuse(header, `a quote in ${header.name} is never closed. Add the closing ${quote}.`);
  return [...parts, text.slice(start)].map((part) => part.trim()).filter((part) => part !== '');
}

const unquote = (text: string): string =>
  /^(["']).*\1$/s.test(text) ? text.slice(1, -1).replace(/\\(.)/gs, '$1') : text;

export function readClauses(header: Header | undefined): Clause[] {
  if (header === undefined) return [];
  return splitOutsideQuotes(header.value, ',', header).map((clause) => {
    const names: string[] = [];
    const parameters = new Map<string, string>();
    for (const part of splitOutsideQuotes(clause, ';', header)) {
      const equals = part.startsWith('"') ? -1 : part.indexOf('=');
      if (equals < 0) {
        names.push(unquote(part));
      } else {
        // A typed attribute, `version:Version=1.0`, is the attribute.
        const key = part.slice(0, equals).replace(/\s/g, '').replace(/:\w.*/, '');
        parameters.set(key.toLowerCase(), unquote(part.slice(equals + 1).trim()));
      }
    }
    if (names.length === 0 || names.includes('')) {
      refuse(
        header,
        `"${clause.slice(0, 80)}" in ${header.name} names nothing. Put ";", not ",", before an attribute.`,
      );
    }
    return { names, parameters };
  });
}
