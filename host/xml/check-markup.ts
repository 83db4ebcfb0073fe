import { decodeText, EncodingError } from '../../sdk/index.js';
import { SourceError } from '../reporting/problems.js';

const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const REFERENCE = /&(#x[\da-fA-F]+|#\d+|[A-Za-z]\w*);/g;
// An unclosed section runs to the end of the text, which keeps the scan linear.
const MARKUP = new RegExp(
  String.raw`<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<\?[^]*?(?:\?>|$)|<!\w*|${REFERENCE.source}|&`,
  'g',
);
const SECTIONS = [
  { start: '<!--', end: '-->', name: 'comment' },
  { start: '<![CDATA[', end: ']]>', name: 'CDATA section' },
  { start: '<?', end: '?>', name: 'declaration' },
];

/** Matches a character that XML 1.0 cannot hold, even as a reference. */
export const NOT_XML_CHARACTER = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

/** A function from an offset in `text` to its line. */
export function lineFinder(text: string): (offset: number) => number {
  const ends: number[] = [];
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) ends.push(at);
  return (offset) => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle] ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}

function characterOf(reference: string): string | undefined {
  if (!reference.startsWith('#')) return ENTITIES.get(reference);
  const code = reference[1] === 'x' ? parseInt(reference.slice(2), 16) : Number(reference.slice(1));
  const character = code <= 0x10ffff ? String.fromCodePoint(code) : '\0';
  return NOT_XML_CHARACTER.test(character) ? undefined : character;
}

/** Replaces `&amp;`, `&#233;` and the like by their characters. */
export function resolveReferences(text: string): string {
  return text.includes('&') ? text.replace(REFERENCE, (whole, name: string) => characterOf(name) ?? whole) : text;
}

function decode(content: Uint8Array | string, file: string): string {
  try {
    const text = typeof content === 'string' ? content : decodeText(content);
    return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    throw new SourceError(file, error.line, `${error.fault}. Save the file as UTF-8, and declare that.`);
  }
}

/**
 * Decodes a file and mends or refuses what the parser would misread. Declarations and comments go, and every line
 * keeps its number.
 */
export function prepareXml(content: Uint8Array | string, file: string): { text: string; warnings: SourceError[] } {
  const written = decode(content, file);
  const lineAt = lineFinder(written);
  const refuse = (offset: number, reason: string): never => {
    throw new SourceError(file, lineAt(offset), reason);
  };
  if (written.trim() === '') refuse(0, 'the file is empty. Write its XML, or remove it.');
  const odd = NOT_XML_CHARACTER.exec(written);
  if (odd) {
    const code = odd[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    refuse(odd.index, `XML cannot hold the character U+${code}. Remove it, or save the file as UTF-8 text.`);
  }

  const bareLines = new Set<number>();
  const text = written.replace(MARKUP, (markup: string, reference: string | undefined, offset: number) => {
    if (markup === '&') {
      bareLines.add(lineAt(offset));
      return '&amp;';
    }
    if (reference !== undefined) {
      if (characterOf(reference) !== undefined) return markup;
      refuse(offset, `XML does not know "${markup}". Write the character itself, or "&amp;" for a plain "&".`);
    }
    const section = SECTIONS.find(({ start }) => markup.startsWith(start));
    if (section === undefined) {
      const isDoctype = /^<!(doctype|entity)/i.test(markup);
      return refuse(offset, isDoctype ? 'a DOCTYPE is not allowed. Remove it.' : 'a comment must start with "<!--".');
    }
    if (!markup.endsWith(section.end)) refuse(offset, `this ${section.name} never ends. Add "${section.end}".`);
    if (section.start === '<![CDATA[') return markup;
    // An empty comment holds the line breaks, so that they do not become part of a value.
    return `<!--${markup.replace(/[^\n]+/g, '')} -->`;
  });
  const warnings = [...bareLines].map(
    (line) => new SourceError(file, line, 'a bare "&" is read as "&". Write "&amp;", as other XML tools need.'),
  );
  return { text, warnings };
}
