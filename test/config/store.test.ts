import { generateKeyPairSync } from 'node:crypto';
import path from 'node:path';
import { jest } from '@jest/globals';
import { ConfigStore } from '../../host/config/store.js';
import { checkEgress } from '../../host/services/access/egress.js';
import { rightsOf } from '../../host/services/access/rights.js';
import { afterTest } from '../support/cleanup.js';
import { tempFolder, writeFiles } from '../support/folders.js';
import { plugbay } from '../support/host.js';

const auth = { tokens: [{ token: 'a-token-of-16-characters', user: 'ada' }] };
const asText = (config) => (typeof config === 'string' ? config : JSON.stringify(config));

/** A store on a clock that moves only by `wait`. */
function storeOf(config, files = {}) {
  let now = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
  afterTest(() => clock.mockRestore());
  const folder = tempFolder();
  writeFiles(folder, { 'plugbay.yaml': asText(config), ...files });
  const store = new ConfigStore(path.join(folder, 'plugbay.yaml'));
  const wait = (ms) => {
    now += ms;
    if (store.haveMoved() && store.read()) store.commit();
  };
  const write = (more) => {
    writeFiles(folder, more);
    wait(0);
  };
  return {
    store,
    wait,
    write,
    edit: (next) => write({ 'plugbay.yaml': asText(next) }),
    problems: () => store.problems().map(({ message }) => message),
    mayCall: (id, user, groupId = 'general') =>
      rightsOf({ id: user, groups: [], anonymous: !user }, { description: { id }, groupId }, store.current).invoke,
  };
}

test('a rule that is left out holds until the file has been still for 5 s, and what narrows applies at once', () => {
  const only = (user) => ({ discover: { users: [user] } });
  const { edit, wait, mayCall } = storeOf({
    auth,
    services: { pay: only('ada'), menu: { invoke: { special: ['anonymous'] } } },
    groups: { hr: only('ada') },
  });
  const rights = () => [mayCall('pay', 'eve'), mayCall('x', 'eve', 'hr'), mayCall('menu', ''), mayCall('new', 'eve')];
  edit({ auth, services: { new: only('ada') } });
  expect(rights()).toEqual([false, false, false, false]);
  wait(4000);
  edit({ auth });
  wait(4000);
  expect(rights()).toEqual([false, false, false, false]);
  edit('auth: [');
  wait(60_000);
  edit({ auth });
  wait(4999);
  expect(rights()).toEqual([false, false, false, false]);
  wait(1);
  expect(rights()).toEqual([true, true, false, true]);
});

test('no beginning of a file opens anything that the whole file does not', () => {
  const whole = `auth:
  tokens: ${JSON.stringify(auth.tokens)}
services:
  pay:
    timeoutMs: 100
    invoke: { users: [ada] }
    allowOrigins: ['https://a.example']
    policies:
      retry: {}
      rateLimit: { calls: 1, perMs: 1000 }
egress:
  allow:
    - origin: https://a.example
      methods: [GET]
    - origin: https://b.example
server:
  allowedHosts: [plugbay.example]
bundles:
  old: { enabled: false }
connections:
  mail:
    url: smtp://a.example
    allowRecipients: a.example
teams:
  crm:
    owns: [crm]
    keys: [key.pub]
trustedKeys: [key.pub]
`;
  const key = generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' });
  const { store, edit, wait, mayCall } = storeOf(whole, { 'key.pub': key });
  const lines = whole.split('\n');
  for (let count = 0; count <= lines.length; count++) {
    edit(lines.slice(0, count).join('\n'));
    wait(4000);
    const config = store.current;
    expect(mayCall('pay', 'eve')).toBe(false);
    expect(() => checkEgress('https://b.example', 'GET', config, { id: 'pay' })).toThrow(/allow/);
    expect(() => checkEgress('https://a.example', 'POST', config)).toThrow(/egress/);
    expect(config.service('pay').policies.map(({ id }) => id)).toContain('rateLimit');
    expect(config.data).toMatchObject({
      auth,
      server: { allowedHosts: ['plugbay.example'] },
      teams: { crm: { keys: ['key.pub'] } },
    });
    expect([config.bundle('old').enabled, config.framework.deploy.trustedKeys]).toEqual([false, [key]]);
    expect(config.data.connections.mail ?? { allowRecipients: '' }).toHaveProperty('allowRecipients');
  }
  expect(store.current.lapsing).toBeUndefined();
});

test('secrets rotate while the file has a typo, and an emptied secret file does not go live', () => {
  const secrets = { a: '${file:a}', b: '${file:b}' };
  const { store, edit, write, problems } = storeOf({ secrets }, { a: 'a1', b: 'b1' });
  edit({ secrets, servics: {} });
  write({ a: 'a2' });
  expect([store.current.data.secrets, problems()]).toEqual([{ a: 'a2', b: 'b1' }, [expect.stringMatching(/servics/)]]);
  edit({ secrets });
  write({ a: '\n', b: 'b2' });
  expect([store.current.data.secrets, problems()]).toEqual([{ a: 'a2', b: 'b2' }, [expect.stringMatching(/is empty/)]]);
  write({ a: 'a3' });
  expect([store.current.data.secrets.a, problems()]).toEqual(['a3', []]);
  expect(() => storeOf({ secrets }, { a: '', b: 'b' })).toThrow(/secrets\.a: .*it is empty/);
});

test('a file with bare CR line ends is read, and what pasting brings along is named with its line', () => {
  expect(storeOf('# mine\rvalues:\r  a: b\r').store.current.data.values).toEqual({ a: 'b' });
  expect(storeOf('values:\n  a: 1\u00a0000 kr\n  b: "\u00a0" # \u00a0\n').store.current.data.values.a).toBe(
    '1\u00a0000 kr',
  );
  for (const [text, words] of [
    ['```yaml\nvalues: {}\n```\n', /:1: .*Markdown fence/],
    ['values:\n\u00a0\u00a0a: b\n', /:2: .*no-break/],
    ['values:\n  a:\u00a0b\n', /:2: .*no-break/],
    ['values:\n  a:\u00a0b\n  c: d\n', /:2: .*no-break/],
    ['secrets:\n  a: b\u00a0\n', /:2: .*no-break/],
    ['secrets:\n  a: b\u00a0# mine\n', /:2: .*no-break/],
    ['secrets:\n  a: "b"\u00a0\n', /:2: .*no-break/],
  ])
    expect(() => storeOf(text)).toThrow(words);
});

test('plugbay check finds the errors and slips of a configuration', async () => {
  const cwd = tempFolder();
  const crm = { url: 'https://a.example', apikey: 'k', password: 'p', tenant: 't', clientKey: 'c' };
  const connections = { crm, db: { url: 'postgres://app@a.example/db', password: 'p' } };
  writeFiles(cwd, { 'plugbay.yaml': asText({ connections }), 'other.yaml': 'values: {}\nauht: {}\n' });
  expect(await plugbay(['check', 'plugbay.yaml'], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /crm\.apikey.*"apiKey"\?\n.*crm has a password but no username.*\n.*0 errors, 2 warnings/,
    ),
  });
  expect(await plugbay(['check', '--config', 'other.yaml'], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^other\.yaml:2: error: auht/),
  });
});
