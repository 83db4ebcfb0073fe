// MySQL and MariaDB only warn when they misread an input, and the text in the warning is the one clue to which it was.

/** A quote of this length may have been cut short. */
const LONG_QUOTE = 30;

/** The ways in which a warning may write a character: as it is, or as `?`, `\xC3\xB6` or `\00F6`. */
function spellingsOf(character: string): string[] {
  if (/[ -~]/.test(character)) return [character];
  const bytes = Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '\\x$&');
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return [character, '?', bytes, `\\${code}`];
}

/** Whether `quote`, from a warning, stands for `text`. */
export function isQuoteOf(quote: string, text: string): boolean {
  let rest = quote;
  for (const character of text) {
    const spellings = spellingsOf(character);
    const spelling = spellings.find((each) => rest.startsWith(each));
    if (spelling === undefined) {
      const end = rest.replace(/\.{1,3}$/, '');
      const wasCut = quote.length > LONG_QUOTE || character === '\0';
      return wasCut && spellings.some((each) => each.startsWith(end));
    }
    rest = rest.slice(spelling.length);
  }
  return rest === '';
}
