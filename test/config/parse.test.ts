import { originMatcher } from '../../host/config/origins.js';
import { parseConfig } from '../../host/config/parse.js';

const files = { '/etc/plugbay/key': 's3cret\r\n', '/etc/plugbay/not-a-key.pub': 'hello' };
const parse = (text, env = {}) =>
  parseConfig(text, {
    location: 'plugbay.yaml',
    folder: '/etc/plugbay',
    env,
    readFile(file) {
      const content = files[file.replace(/^\w:/, '').replaceAll('\\', '/')];
      if (content === undefined) throw Object.assign(new Error('absent'), { code: 'ENOENT' });
      return Buffer.from(content);
    },
  });

test('an empty file, or one whose sections are commented out, gives the defaults', () => {
  for (const text of ['', '# nothing\n', 'server:\n#  port: 1\nservices:\n']) {
    expect(parse(text).data).toMatchObject({
      server: { host: '127.0.0.1', port: 8080 },
      limits: { maxRequestBytes: 10 << 20, maxResponseBytes: 32 << 20 },
    });
  }
});

test('settings merge key by key over "*"', () => {
  const config = parse(
    'services: { "*": { timeoutMs: 5, maxConcurrent: 7 }, slow: { timeoutMs: 90000 } }\nbundles: { "*": { isolation: process }, a: { required: true } }',
  );
  expect([config.service('slow'), config.service('constructor')]).toMatchObject([
    { timeoutMs: 90_000, maxConcurrent: 7 },
    { timeoutMs: 5 },
  ]);
  expect(config.bundle('a')).toMatchObject({ isolation: 'process', required: true, enabled: true });
  expect(config.framework.deadlines.drainMs).toBeGreaterThan(90_000);
});

test('placeholders read the environment and files, and what they give is never read as YAML or expanded again', () => {
  const text = 'server: { port: "${PORT}" }\nsecrets: { a: "${file:key}", b: "x${TRICKY}y", c: "$${HOME}" }';
  const { server, secrets } = parse(text, { PORT: '81', TRICKY: '", d: "${PORT}' }).data;
  expect([server.port, secrets]).toEqual([81, { a: 's3cret', b: 'x", d: "${PORT}y', c: '${HOME}' }]);
});

test('values, secrets and passwords stay text however they look, while component properties keep their types', () => {
  const { values, credentials, components } = parse(
    'values: { a: 007, b: 1e3, c: True, d: 1.10 }\ncredentials: { x: { password: 0x1F } }\ncomponents: { c: { n: 7, on: true } }',
  ).data;
  expect([values, credentials.x, components.c]).toEqual([
    { a: '007', b: '1e3', c: 'True', d: '1.10' },
    { password: '0x1F' },
    { n: 7, on: true },
  ]);
});

test.each([
  ['services:\n  a:\n    timeoutMS: 5', /^plugbay\.yaml:3: services\.a\.timeoutMS: .*Did you mean "timeoutMs"\?/],
  ['server:\n\tport: 1', /^plugbay\.yaml:2: .*tab/],
  ['values: {}\nvalues: {}', /^plugbay\.yaml:2: .*duplicate key/],
  ['secrets:\n  a: ${UNSET}', /^plugbay\.yaml:2: secrets\.a: the environment variable UNSET is not set/],
  ['secrets:\n  a: ${file:absent}', /^plugbay\.yaml:2: .*"absent" \(ENOENT\)/],
  [
    'auth:\n  tokens:\n    - user: a\n      token: hunter2',
    /^plugbay\.yaml:4: auth\.tokens\[0\]\.token: .*16 characters/,
  ],
  ['auth:\n', /^plugbay\.yaml:1: auth: /],
  ['egress:\n  allow:\n    - origin: https://a.example/path', /^plugbay\.yaml:3: .*no path/],
  ['secrets: { a: *hunter2 }', /^plugbay\.yaml.*quotes/],
  ['secrets:\n  a: hunter2: x', /^plugbay\.yaml:2: .*not valid YAML/],
  ['trustedKeys: [not-a-key.pub]', /trustedKeys\[0\]: .*not an Ed25519 public key/],
  ['version: 2', /upgrade Plugbay/],
  ['- a list', /expected object/],
])('%j is refused with its place and cause, and quotes no secret', (text, message) => {
  expect(() => parse(text)).toThrow(message);
  expect(() => parse(text)).not.toThrow(/hunter2/);
});

test.each([
  ['https://crm.example', 'https://CRM.example.:443/path', true],
  ['https://crm.example', 'http://crm.example', false],
  ['https://crm.example', 'https://crm.example:8443', false],
  ['https://crm.example', 'https://crm.example@other.example', false],
  ['https://*.example.com', 'https://a.b.example.com', true],
  ['https://*.example.com', 'https://example.com', false],
  ['https://*.example.com', 'https://badexample.com', false],
  ['https://bücher.example', 'https://xn--bcher-kva.example', true],
  ['http://127.0.0.1:*', 'http://2130706433:9', true],
  ['http://[::1]:80', 'http://[0:0:0:0:0:0:0:1]', true],
  ['ldaps://Dir.example', 'ldaps://DIR.example:636/', true],
  ['https://*', 'https://anything.example', true],
])('the origin %s matching %s is %s', (pattern, address, expected) => {
  expect(originMatcher(pattern)(new URL(address))).toBe(expected);
});
