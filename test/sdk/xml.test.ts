import fc from 'fast-check';
import { parseXmlDocument } from 'slimdom';
import { escapeXmlAttribute, escapeXmlText, InvalidInputError } from '../../sdk/index.js';

test('a parser reads escaped text back as it was', () => {
  const unit = fc.constantFrom(...'&<>"\'\r\n\t aé😀', ']]>', '&amp;');
  const property = fc.property(fc.string({ unit }), (text) => {
    const root = parseXmlDocument(`<a b="${escapeXmlAttribute(text)}">${escapeXmlText(text)}</a>`).documentElement;
    expect([root.getAttribute('b'), root.textContent]).toEqual([text, text]);
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ['\0', 'U+0000'],
  ['\uD83D', 'U+D83D'],
  ['\uFFFF', 'U+FFFF'],
])('a character that XML cannot hold is refused by its number (%#)', (character, number) => {
  for (const escape of [escapeXmlText, escapeXmlAttribute]) {
    expect(() => escape(`a${character}b`)).toThrow(InvalidInputError);
    expect(() => escape(`a${character}b`)).toThrow(number);
  }
});
