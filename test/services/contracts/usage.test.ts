import fs from 'node:fs';
import path from 'node:path';
import { Usage } from '../../../host/services/contracts/usage.js';
import { refusal, serviceBundle } from '../../support/bundles.js';
import { inFolder, tempFolder } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';

async function opened(content) {
  const file = path.join(tempFolder(content === undefined ? {} : { 'usage.json': content }), 'usage.json');
  const usage = new Usage(file);
  await usage.load();
  return { usage, file };
}

test('counts in format 1 open whole', async () => {
  const { usage } = await opened(fs.readFileSync(new URL('fixtures/usage-format-1.json', import.meta.url)));
  expect([usage.callersOf('lookup'), usage.callersOf('größe "x"').length, usage.problems()]).toEqual([
    [
      { user: 'web-shop', calls: 1204, failures: 3, lastAt: '2026-12-23T04:26:40.000Z' },
      { user: '(others)', calls: 7, failures: 0, lastAt: '2026-12-11T14:40:00.000Z' },
    ],
    1,
    [],
  ]);
  expect(usage.callersOf('lookup', 1797000000001)).toHaveLength(1);
});

test.each([
  ['{"format":1,"ro', /damaged/],
  ['{"format":1,"rows":[["a"]]}', /damaged/],
  ['{"format":2}', /later release/],
])('the file %s is reported and left as it is, and counting goes on', async (content, cause) => {
  const { usage, file } = await opened(content);
  usage.record('a', 'ada', false, 1);
  await usage.close();
  expect([usage.problems()[0].message, fs.readFileSync(file, 'utf8')]).toEqual([expect.stringMatching(cause), content]);
  expect(usage.callersOf('a')).toHaveLength(1);
});

test('the counts are bounded, and a service with many users keeps its total', async () => {
  const { usage, file } = await opened();
  for (let user = 0; user < 1000; user++) usage.record('busy', `u${user}`, user % 2 === 0, 1e6 + user);
  const callers = usage.callersOf('busy');
  expect([callers.length, callers[0]]).toMatchObject([101, { user: '(others)', calls: 900, failures: 450 }]);
  for (let service = 0; service < 60_000; service++) usage.record(`s${service}`, 'ada', false, service);
  await usage.close();
  expect(JSON.parse(fs.readFileSync(file, 'utf8')).rows.length).toBeLessThanOrEqual(50_000);
  expect([usage.callersOf('s0').length, usage.callersOf('s59999').length, usage.callersOf('busy').length]).toEqual([
    0, 1, 101,
  ]);
});

test('a host counts the calls of those who may call, across a restart, and never their values', async () => {
  const token = (user) => `${user}-0123456789abcdef`;
  const as = (user) => ({ authorization: `Bearer ${token(user)}` });
  const auth = { tokens: ['ada', 'eve', 'root'].map((user) => ({ token: token(user), user, admin: user === 'root' })) };
  const config = { auth, services: { s: { invoke: { users: ['ada'] } } } };
  const first = await startHost({
    files: inFolder('s', serviceBundle('s', "if (text === 'bad') throw new Error('no');")),
    config,
  });
  for (const [user, text] of [
    ['ada', 'private words'],
    ['ada', 'bad'],
    ['eve', 'x'],
  ])
    await first.invoke('s', { text }, { headers: as(user) });
  await first.stop();
  expect(fs.readFileSync(path.join(first.home, 'data/usage.json'), 'utf8')).not.toContain('private');

  const host = await startHost({ home: first.home, config });
  expect((await host.get('/api/services/s/usage', as('root'))).body).toEqual({
    callers: [{ user: 'ada', calls: 2, failures: 1, lastAt: expect.any(String) }],
  });
  expect((await plugbay(['usage', 's', '--url', host.url, '--token', token('root')])).stdout).toMatch(/ada +2 +1 /);
  expect(await host.get('/api/services/s/usage', as('ada'))).toMatchObject(refusal(403, 'FORBIDDEN'));
  expect(await host.get('/api/services/t/usage', as('root'))).toMatchObject(refusal(404, 'SERVICE_NOT_FOUND'));
});
