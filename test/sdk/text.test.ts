import { decodeText, parseProperties } from '../../sdk/index.js';

const TEXT = 'a é €“';

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16LE with a mark', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['UTF-16BE with a mark', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
])('%s is recognised', (_, bytes) => expect(decodeText(bytes)).toBe(TEXT));

test("an XML declaration's encoding counts, unless the bytes contradict a claim of UTF-16", () => {
  const declared = (name, bytes) =>
    decodeText(Buffer.from(`\n<?xml version="1.0" encoding='${name}'?>${bytes}`, 'latin1'));
  expect(declared('ISO-8859-2', '\xb3').at(-1)).toBe('ł');
  expect(declared('UTF-16', '\xc3\xa9').at(-1)).toBe('é');
  expect(() => declared('klingon', '')).toThrow(/klingon/);
});

test('a charset counts, unless there is a mark', () => {
  expect(decodeText(Buffer.from('a \xe9 \x80\x93', 'latin1'), 'iso-8859-1')).toBe(TEXT);
  expect(decodeText(Buffer.from(`\uFEFF${TEXT}`), 'iso-8859-1')).toBe(TEXT);
});

test('bytes that do not fit are refused with their line, and nothing is guessed', () => {
  const bytes = Buffer.concat([Buffer.from('Zoë\n\nMüller '), Buffer.from([0xc3])]);
  expect(() => decodeText(bytes)).toThrow('it has bytes that are not UTF-8, in line 3. Save it as UTF-8.');
  expect(() => decodeText(Buffer.from('<a/>', 'utf16le'))).toThrow('UTF-16 without a byte-order mark');
});

test.each(['utf8', 'latin1'])('properties in %s are read as Java reads them', (encoding) =>
  expect(parseProperties(Buffer.from('a=é', encoding)).get('a')).toBe('é'),
);

test('no bytes are no text', () => expect(decodeText(new Uint8Array())).toBe(''));
