import { InvalidInputError } from './errors.js';

const ESCAPES = new Map(
  Object.entries({ '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\r': '&#13;', '\n': '&#10;', '\t': '&#9;' }),
);
// Each matches what needs an escape there, and every character that XML does not allow.
const IN_TEXT = /[&<>]|[^\t\n -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const IN_ATTRIBUTE = /[&<>"]|[^ -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function escapeCharacter(character: string): string {
  const escaped = ESCAPES.get(character);
  if (escaped !== undefined) return escaped;
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  throw new InvalidInputError(`XML cannot hold the character U+${code}. Remove it from the text.`);
}

/** Text as the content of an element. Throws `InvalidInputError` for a character that XML cannot hold. */
export function escapeXmlText(text: string): string {
  return text.replace(IN_TEXT, escapeCharacter);
}

/** Text as an attribute's value between double quotes, with its tabs and line breaks kept. Throws as `escapeXmlText` does. */
export function escapeXmlAttribute(text: string): string {
  return text.replace(IN_ATTRIBUTE, escapeCharacter);
}
