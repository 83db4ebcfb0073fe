import { NOT_XML_CHARACTER } from '../../../xml/check-markup.js';

const REFERENCE = String.raw`&#(?:x[\da-fA-F]+|\d+);`;
// An unclosed section runs to the end of the text, which keeps the scan linear.
const SUSPECT = new RegExp(String.raw`<!\[CDATA\[[^]*?(?:\]\]>|$)|<!--[^]*?(?:-->|$)|(?:${REFERENCE})+`, 'g');
const FORBIDDEN = new RegExp(NOT_XML_CHARACTER.source, `${NOT_XML_CHARACTER.flags.replace('g', '')}g`);

function characterOf(reference: string): string {
  const code = reference[2] === 'x' ? parseInt(reference.slice(3), 16) : parseInt(reference.slice(2), 10);
  return code <= 0x10ffff ? String.fromCodePoint(code) : '\0';
}

/**
 * Servers copy control characters from their databases into XML, which forbids them. Each becomes U+FFFD, so that one
 * field does not lose the whole answer. An emoji that was written as two references, one for each half, is joined.
 */
export function withoutForbiddenCharacters(xml: string): string {
  return xml.replace(FORBIDDEN, '\uFFFD').replace(SUSPECT, (found) => {
    if (!found.startsWith('&')) return found;
    const text = found.replace(new RegExp(REFERENCE, 'g'), characterOf);
    return Array.from(text.replace(FORBIDDEN, '\uFFFD'), (character) => `&#${character.codePointAt(0)};`).join('');
  });
}
