import { decodeText } from '../../sdk/index.js';

const TEXT = 'a é €“';

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16LE with a mark', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['UTF-16BE with a mark', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
  ['UTF-16LE with no mark', Buffer.from(TEXT, 'utf16le')],
  ['UTF-16BE with no mark', Buffer.from(TEXT, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from('a \xe9 \x80\x93', 'latin1')],
])('%s is recognised', (_, bytes) => expect(decodeText(bytes)).toBe(TEXT));

test("an XML declaration's encoding counts, unless the bytes contradict a claim of UTF-16", () => {
  const declared = (name, bytes) =>
    decodeText(Buffer.from(`\n<?xml version="1.0" encoding='${name}'?>${bytes}`, 'latin1'));
  expect(declared('ISO-8859-2', '\xb3').at(-1)).toBe('ł');
  expect(declared('UTF-16', '\xc3\xa9').at(-1)).toBe('é');
  expect(() => declared('klingon', '')).toThrow(/klingon/);
});

test('no bytes are no text', () => expect(decodeText(new Uint8Array())).toBe(''));
