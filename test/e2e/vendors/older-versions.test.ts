import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { announcementOf, questionOf } from '../../../host/framework/history/record.js';
import { SIGNATURE_FILE, signFiles } from '../../../host/framework/index.js';
import { answerOf, answersWith, refusal, serviceBundle } from '../../support/bundles.js';
import { tempFolder, zipOf } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';

const { privateKey, publicKey } = generateKeyPairSync('ed25519');
function signed(version) {
  const texts = serviceBundle('b', `return '${version}'`, { version });
  const files = new Map(Object.entries(texts).map(([name, text]) => [name, Buffer.from(text)]));
  return zipOf({ ...texts, [SIGNATURE_FILE]: signFiles(files, privateKey) });
}

test('with trustedKeys, a lower version runs only once it is approved or rolled back to', async () => {
  const home = tempFolder({ 'acme.pub': publicKey.export({ type: 'spki', format: 'pem' }) });
  const config = { trustedKeys: ['acme.pub'] };
  let host = await startHost({ home, config, files: { 'b.zip': signed('2.0.0') } });
  const restart = async (meanwhile) => {
    await host.stop();
    meanwhile?.();
    host = await startHost({ home, config });
  };
  const isHeld = (version) =>
    eventually(async () =>
      expect(await host.bundle('b')).toMatchObject({
        awaitsApproval: true,
        error: expect.stringMatching(new RegExp(`${version}.* is held back. It is lower than version 2.0.0`)),
      }),
    );
  host.drop('b.zip', signed('1.0.0'));
  await isHeld('1.0.0');
  await restart();
  await isHeld('1.0.0');
  expect(await answerOf(host, 'b')).toBe('2.0.0');

  expect((await host.post('/api/bundles/b/approve')).body).toMatchObject({ live: true });
  await restart();
  expect(await answerOf(host, 'b')).toBe('1.0.0');
  host.drop('b.zip', signed('1.1.0'));
  await isHeld('1.1.0');

  host.drop('b.zip', signed('2.0.0'));
  await answersWith(host, 'b', '2.0.0');
  host.drop('b.zip', signed('1.0.0'));
  await isHeld('1.0.0');
  expect((await host.post('/api/bundles/b/rollback')).body).toMatchObject({ version: '1.0.0', state: 'active' });

  // Neither a removal nor the loss of the history makes the host forget.
  host.remove('b.zip');
  await eventually(async () => expect(await host.bundle('b')).toBeUndefined());
  await restart(() => {
    fs.rmSync(path.join(home, 'data/history'), { recursive: true });
    host.drop('other-name.zip', signed('1.1.0'));
  });
  await isHeld('1.1.0');
  expect((await host.invoke('b')).status).not.toBe(200);
}, 120_000);

test('a replica that is new, or was down, does not bring back a version lower than one in the shared history', async () => {
  const shared = tempFolder({ 'acme.pub': publicKey.export({ type: 'spki', format: 'pem' }) });
  const config = { trustedKeys: [path.join(shared, 'acme.pub')], history: { folder: path.join(shared, 'history') } };
  const start = (version, home) => startHost({ home, config, files: { 'b.zip': signed(version) } });
  const stale = await start('1.0.0');
  await stale.stop();
  await (await start('2.0.0')).stop();
  const replicas = [await start('1.0.0', stale.home), await start('1.0.0')];
  for (const host of replicas) {
    expect(await host.bundle('b')).toMatchObject({ awaitsApproval: true });
    expect((await host.invoke('b')).text).not.toContain('1.0.0"');
  }
  await replicas[0].post('/api/bundles/b/approve');
  await answersWith(replicas[0], 'b', '1.0.0');
  await replicas[1].stop();
  expect(await answerOf(await start('1.0.0'), 'b')).toBe('1.0.0');
}, 60_000);

test('an approval of a lower version reaches the replicas of the folder, but one that is written by hand does not', async () => {
  const keys = tempFolder({ 'acme.pub': publicKey.export({ type: 'spki', format: 'pem' }) });
  const shared = tempFolder({ 'b.zip': signed('2.0.0') });
  const start = (secret) =>
    startHost({
      config: { trustedKeys: [path.join(keys, 'acme.pub')], server: { cookieSecrets: [secret.repeat(40)] } },
      args: ['--extensions', shared],
    });
  const hosts = await Promise.all(['a', 'a', 'b'].map(start));
  hosts[0].drop(`../../${path.basename(shared)}/b.zip`, signed('1.0.0'));
  for (const host of hosts)
    await eventually(async () => expect(await host.bundle('b')).toMatchObject({ awaitsApproval: true }));
  await hosts[0].post('/api/bundles/b/approve');
  await answersWith(hosts[1], 'b', '1.0.0');
  // To the third, which has another secret, the notice is one that anyone could have written.
  await hosts[2].post('/api/bundles/b/start');
  expect(await hosts[2].bundle('b')).toMatchObject({ version: '2.0.0', awaitsApproval: true });

  // Nor can a question that is written by hand have a replica seal a notice.
  const subject = { kind: 'bundle', name: 'b' };
  const notice = () => JSON.parse(fs.readFileSync(path.join(shared, announcementOf(subject)), 'utf8'));
  const { id } = notice();
  hosts[0].drop(`../../${path.basename(shared)}/${questionOf(subject)}`, JSON.stringify({ format: 1, ...subject, id }));
  await eventually(() => expect(notice()).toEqual({ format: 1, id, by: 'another replica', at: expect.any(String) }));
});

test('a version that ran in sandbox/ is not rolled back to outside it', async () => {
  const bundle = (version) => zipOf({ 'package.json': JSON.stringify({ name: 'b', version, plugbay: {} }) });
  const host = await startHost({ files: { 'sandbox/b.zip': bundle('1.0.0') } });
  const kept = async () => (await host.get('/api/bundles/b/history')).body.versions.map(({ version }) => version);
  await eventually(async () => expect(await kept()).toEqual(['1.0.0']));
  host.drop('b.zip', bundle('2.0.0'));
  host.remove('sandbox/b.zip');
  await eventually(async () => expect(await kept()).toEqual(['2.0.0', '1.0.0']));
  expect(await host.post('/api/bundles/b/rollback')).toMatchObject(refusal(422, 'DEPLOY_REFUSED', /ran in sandbox/));
});
