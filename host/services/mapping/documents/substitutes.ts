// libxml2 refuses the characters that XML forbids, cuts text at U+0000, and loses a leading U+FEFF. So each travels
// through it as the private-use character with the same code in plane 16. A real one of those travels as its two halves.
const PLANE = 0x100000;
const FRAGILE = /[^\t\n\r -\uD7FF\uE000-\uFEFE\uFF00-\uFFFD\u{10000}-\u{FFFFF}]/gu;
const SUBSTITUTE = /[\u{100000}-\u{10FFFF}]/gu;

const substitute = (unit: string): string => String.fromCodePoint(PLANE + unit.charCodeAt(0));

export const protect = (text: string): string => text.replace(FRAGILE, (each) => each.replace(/[^]/g, substitute));

export const restore = (text: string): string =>
  text.replace(SUBSTITUTE, (each) => String.fromCharCode((each.codePointAt(0) ?? PLANE) - PLANE));

/** For XML text, where such a character stands as a reference. */
export const restoreAsReferences = (xml: string): string =>
  restore(xml).replace(FRAGILE, (each) => `&#${each.codePointAt(0)};`);
