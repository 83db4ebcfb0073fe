import fc from 'fast-check';
import { parseProperties } from '../../sdk/index.js';

const seeded = { seed: 20_240_131, numRuns: 500 };

test.each([
  ['a=1\r\nb : 2\rc   3 \nd', { a: '1', b: '2', c: '3 ', d: '' }],
  ['\uFEFF# one \\\n  ! two\n\na=#1', { a: '#1' }],
  ['a=one \\\n   #two\nb=\\\\\nc=end\\', { a: 'one #two', b: '\\', c: 'end' }],
  ['a\\ b\\=c==\\u00e4\\t\\n\\q', { 'a b=c': '=ä\t\nq' }],
  ['a=1\na=2', { a: '2' }],
])('%j is read as Java reads it', (text, entries) =>
  expect(Object.fromEntries(parseProperties(text))).toEqual(entries),
);

test('any entries survive being escaped and read', () => {
  const escape = (text) => text.replace(/[^a-z]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constant('__proto__'));
  const property = fc.property(fc.array(fc.tuple(text, text)), (entries) => {
    expect(parseProperties(entries.map((entry) => entry.map(escape).join('=')).join('\n'))).toEqual(new Map(entries));
  });
  fc.assert(property, seeded);
});

test('no text, however odd, hides an entry that follows a blank line', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'\\u0a=: #!\r\n\t') }), (text) => {
    expect(parseProperties(`${text}\n\nlast=1`).get('last')).toBe('1');
  });
  fc.assert(property, seeded);
});
