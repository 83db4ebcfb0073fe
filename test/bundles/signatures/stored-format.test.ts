import fs from 'node:fs';
import { services } from './services.js';

// These were signed by the release that began the format. Never make them again: later releases must verify them.
const read = (name) => fs.readFileSync(new URL(`fixtures/format-1/${name}`, import.meta.url), 'utf8');

const { verify, results } = services({
  trustAnchors: read('anchor.pem'),
  notaryCertificates: read('anchor.pem'),
  '.secrets': [{ signer: 'Åsa', secret: 'bluered' }],
});

test.each([
  ['clickwrap', { engine: 'ClickWrap', authenticated: false, trusted: false }],
  ['pad', { engine: 'signaturePad', authenticated: false, trusted: false }],
  ['hmac', { engine: 'HMAC-ClickWrap', signer: 'Åsa', authenticated: true, trusted: false }],
  ['notarized', { engine: 'HMAC-ClickWrap', signer: 'Åsa', authenticated: true, trusted: true }],
  ['rsa', { engine: 'Generic RSA', signer: 'CN=Plugbay fixtures', authenticated: true, trusted: true }],
  ['cryptoapi', { engine: 'CryptoAPI', authenticated: true, trusted: true }],
  ['netscape', { engine: 'Netscape', authenticated: true, trusted: true }],
])('the %s signature of format 1 still verifies, and still covers its amount', async (name, row) => {
  const form = read(`${name}.xfdl`);
  expect(await verify(form)).toMatchObject([{ result: 'valid', ...row }]);
  expect(await results(form.replace('120.50', '920.50'))).toEqual(['invalid']);
});
