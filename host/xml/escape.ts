const ESCAPES = new Map(
  Object.entries({ '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\r': '&#13;', '\n': '&#10;', '\t': '&#9;' }),
);
const escapeCharacter = (character: string): string => ESCAPES.get(character) ?? character;
export const escapeXmlText = (text: string): string => text.replace(/[&<>\r]/g, escapeCharacter);
export const escapeXmlAttribute = (text: string): string => text.replace(/[&<>"\r\n\t]/g, escapeCharacter);
