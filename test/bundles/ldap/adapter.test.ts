import { loadCodec } from '../../../bundles/ldap/ldapjs-adapter.js';
import { ber } from './ber.js';

test.each([1, 7, 10_000])('referrals after a long text survive, in chunks of %d bytes', async (size) => {
  const urls = ['ldap://127.0.0.1:1', 'ldap://127.0.0.1:2/o=é'];
  const referral = ber(0xa3, ...urls.map((url) => ber(4, url)));
  const message = ber(0x30, [2, 1, 5], ber(0x65, [10, 1, 10], ber(4), ber(4, 'x'.repeat(300)), referral));
  const replies = [];
  const decode = (await loadCodec()).decoder((id, { outcome }) => replies.push({ id, ...outcome }));
  const bytes = Buffer.concat([message, message]);
  for (let at = 0; at < bytes.length; at += size) decode(bytes.subarray(at, at + size));
  expect(replies).toEqual(Array(2).fill({ id: 5, code: 10, referrals: urls }));
});
