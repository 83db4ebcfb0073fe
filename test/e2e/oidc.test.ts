import { answerOf, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { startIssuer } from '../support/oidc.js';
import { eventually } from '../support/wait.js';

const bearing = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const hostFor = (issuer) =>
  startHost({
    files: inFolder('whoami', serviceBundle('whoami', 'return JSON.stringify(call.user);')),
    config: { auth: { oidc: issuer.settings } },
  });

test("an issuer's access token identifies its user, and every other token is refused with the reason", async () => {
  const [issuer, stranger] = await Promise.all([startIssuer(), startIssuer()]);
  const host = await hostFor(issuer);
  const good = await issuer.token('hr');
  expect(JSON.parse(await answerOf(host, 'whoami', '', bearing(good)))).toEqual({
    id: 'hr',
    email: 'hr@example.org',
    groups: ['hr'],
    admin: false,
    anonymous: false,
  });
  const admin = await issuer.token('ops');
  expect(
    await Promise.all(
      [good, admin].map(async (token) => (await host.get('/api/bundles', bearing(token).headers)).status),
    ),
  ).toEqual([403, 200]);

  const [header, , signature] = good.split('.');
  const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${admin.split('.')[1]}.`;
  const bad = [
    [await issuer.token('expired'), /expired/],
    [await issuer.token('hr', 'https://other.example'), /"aud"/],
    [await stranger.token('ops'), /not signed/],
    [[header, admin.split('.')[1], signature].join('.'), /not signed/],
    [unsigned, /not signed/],
    ['a.b.c', /not signed/],
  ];
  for (const [token, reason] of bad)
    expect(await host.invoke('whoami', {}, bearing(token))).toMatchObject(refusal(401, 'UNAUTHENTICATED', reason));
  expect(host.log()).not.toContain(signature);
});

test('an issuer that is down makes calls unavailable rather than refused, and its new keys are taken up', async () => {
  const issuer = await startIssuer();
  const port = new URL(issuer.url).port;
  const early = await issuer.token('hr');
  await issuer.stop();
  const host = await hostFor(issuer);
  expect(await host.invoke('whoami', {}, bearing(early))).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /issuer/));
  for (let keys = 0; keys < 2; keys++) {
    const again = await startIssuer({ port });
    const token = await again.token('hr');
    await eventually(() => host.outputs('whoami', {}, bearing(token)));
    await again.stop();
  }
});
