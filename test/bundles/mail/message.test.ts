import fc from 'fast-check';
import { simpleParser } from 'mailparser';
import { isAllowed, readMailboxes } from '../../../bundles/mail/addresses.js';
import { readConnection } from '../../../bundles/mail/mail-server.js';
import { messageOf } from '../../../bundles/mail/message.js';

const ENTRY = { url: 'smtp://127.0.0.1', from: 'host@example.org' };
const connection = readConnection('mail', ENTRY);
const PLAIN = { to: 'ada@example.org', text: 'Hi' };
const refuse = (position) => {
  throw new Error(`entry ${position}`);
};

test('any input stays a value in its header, or is refused', async () => {
  const piece = fc.constantFrom(
    'a',
    'é',
    '😀',
    ' ',
    '\r\n',
    '\n',
    '"',
    '\\',
    '<',
    '>',
    ',',
    ';',
    ':',
    '(',
    '%41',
    '*',
    'Bcc: eve@evil.example',
    '=?UTF-8?B?aGk=?=',
    'x'.repeat(90),
  );
  const text = fc.array(piece, { maxLength: 5 }).map((pieces) => `a${pieces.join('')}z`);
  let sent = 0;
  const property = fc.asyncProperty(
    fc.constantFrom('subject', 'name', 'filename'),
    text,
    fc.uint8Array(),
    async (place, value, bytes) => {
      const given = { subject: 's', name: 'n', filename: 'f', [place]: value };
      const to = `"${given.name.replace(/["\\]/g, '\\$&')}" <ada@example.org>`;
      const attachments = [
        { name: given.filename, content: Buffer.from(bytes).toString('base64'), mediaType: 'text/plain' },
      ];
      const message = await messageOf({ ...PLAIN, to, subject: given.subject, attachments }, 'mail', connection).catch(
        (error) => error,
      );
      if (/\n/.test(value)) return expect(message.code).toBe('INVALID_INPUT');
      sent++;
      const mail = await simpleParser(message.bytes);
      expect(message.envelope.to).toEqual(['ada@example.org']);
      expect([...mail.headers.keys()].sort()).toEqual([
        'content-type',
        'date',
        'from',
        'message-id',
        'mime-version',
        'subject',
        'to',
      ]);
      expect(mail.to.value.map(({ address }) => address)).toEqual(['ada@example.org']);
      expect([mail.subject, [...mail.attachments[0].content]]).toEqual([given.subject, [...bytes]]);
      // Readers decode what looks like an encoded word in these two places however it is written.
      if (!value.includes('=?'))
        expect([mail.to.value[0].name, mail.attachments[0].filename]).toEqual([given.name, given.filename]);
    },
  );
  await fc.assert(property, { seed: 20_261_225, numRuns: 300 });
  expect(sent).toBeGreaterThan(150);
});

test('addresses are read as people write them, and none is lost', () => {
  expect(readMailboxes(' a@x.org; Bo Ek <b+1@Bücher.example>,"Ek, C" <o\'c@x.org>, ', refuse)).toEqual([
    { name: '', address: 'a@x.org' },
    { name: 'Bo Ek', address: 'b+1@xn--bcher-kva.example' },
    { name: 'Ek, C', address: "o'c@x.org" },
  ]);
  for (const text of [
    'a@x.org b@x.org',
    'a@x.org <b@x.org>',
    'ada',
    'a@b@x.org',
    '"a b"@x.org',
    'g: a@x.org;',
    'a@x.org\r\nRCPT TO:<e@y.org>',
    'a@x..org',
  ]) {
    expect(() => readMailboxes(`ok@x.org, ${text}`, refuse)).toThrow('entry 2');
  }
});

test.each([
  ['ada@EXAMPLE.com', true],
  ['ada@mail.example.org', true],
  ['boss@bücher.example', true],
  ['ada@example.org', false],
  ['ada@example.com.evil.example', false],
  ['ada@examplexcom', false],
  ['eve%evil.example@example.com', false],
])('the patterns allow %s: %s', (address, allowed) => {
  expect(isAllowed(readMailboxes(address, refuse)[0], '*@example.com, *@*.example.org boss@Bücher.example')).toBe(
    allowed,
  );
});

test.each([
  [{ to: ' , ' }, /no recipient/],
  [{ text: '' }, /no body/],
  [{ cc: 'x' }, /"cc" has no address as its entry 1/],
  [{ to: 'a@x.org,'.repeat(1001) }, /more than 1000 recipients/],
  [{ attachments: [{ name: 'a', content: '/etc/passwd' }] }, /attachments\[0\]\.content" is not base64/],
  [{ attachments: [{ name: 'a', mediaType: 'text/plain\r\nX: y' }] }, /mediaType/],
])('a bad message is refused (%#)', async (parameters, cause) => {
  await expect(messageOf({ ...PLAIN, ...parameters }, 'mail', connection)).rejects.toMatchObject({
    code: 'INVALID_INPUT',
    message: expect.stringMatching(cause),
  });
});

test('a password needs TLS everywhere but on loopback', () => {
  const security = (url, more) =>
    readConnection('mail', { ...ENTRY, url, username: 'u', password: 'p', ...more }).server.security;
  expect([security('smtp://mail.example'), security('smtps://mail.example'), security('smtp://localhost')]).toEqual([
    'start-tls',
    'tls',
    'start-tls if offered',
  ]);
  expect(() => security('smtp://mail.example', { startTls: 'false' })).toThrow(/unencrypted/);
});

test.each(['\\"', '"a', 'a,', '<', ' '])('the longest list of %j is refused', async (piece) => {
  // At this length, a pattern that looked for an end from each place would outlast the test.
  const to = piece.repeat(300_000 / piece.length);
  await expect(messageOf({ ...PLAIN, to }, 'mail', connection)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
});
