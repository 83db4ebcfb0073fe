import { descriptionXml, httpDescription, serviceBundle } from '../support/bundles.js';
import { inFolder, tempFolder, zipOf } from '../support/folders.js';
import { plugbay } from '../support/host.js';

const taking = (...inputs) =>
  serviceBundle('lookup', '', {
    top: "throw new Error('its code was run');",
    files: { 'service.xml': descriptionXml('lookup', { inputs }) },
  });
const api = (required) =>
  JSON.stringify({
    openapi: '3.0.3',
    info: { title: 'Shop', version: '1' },
    paths: {
      '/orders': {
        get: {
          operationId: 'list',
          parameters: [{ name: 'q', in: 'query', required, schema: { type: 'string' } }],
          responses: {},
        },
      },
    },
  });
const FILES = {
  'one.zip': zipOf(taking('id')),
  ...inFolder('more', taking('id', 'extra')),
  ...inFolder('renamed', taking('customer')),
  'old.json': api(false),
  'shop.json': api(true),
  'add.service.ts':
    "import { defineService } from 'plugbay/sdk'; export default defineService({ id: 'ADD'.toLowerCase(), run: () => ({}) });",
  'broken.xml': '<serviceDescription><id>a',
};
const diff = (...args) => plugbay(['diff', ...args], { cwd: tempFolder(FILES) });

test('it exits with 1 only if a change breaks callers, in any form of a bundle, and runs no code', async () => {
  expect(await diff('one.zip', 'more')).toMatchObject({
    code: 0,
    stdout: 'safe      the input "extra" of "lookup" is new\nNo change breaks callers.\n',
  });
  expect(await diff('one.zip', 'renamed')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^breaking +the input "id" of "lookup" is gone\n/),
  });
});

test('an API document is compared with its old copy under another name', async () => {
  const { code, stdout } = await diff('old.json', 'shop.json', '--json');
  expect([code, JSON.parse(stdout).changes]).toEqual([
    1,
    [{ serviceId: 'shop_list', breaking: true, text: 'the input "q" of "shop_list" is now mandatory' }],
  ]);
});

test('it says what it cannot compare or cannot read', async () => {
  expect(await diff('add.service.ts', 'add.service.ts')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/add\.service\.ts makes services by code[^]*in what could be compared/),
  });
  expect(await diff('more', 'broken.xml')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/broken\.xml cannot be compared/),
  });
});

test('check warns of a parameter that a shipped transport does not read', async () => {
  const cwd = tempFolder({
    'a.xml': httpDescription('a', { 'request-url': 'http://127.0.0.1', 'X-Api-Key': 'parameter:text' }),
  });
  expect(await plugbay(['check', 'a.xml'], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/a\.xml:3: warning: .*"X-Api-Key".*"request-header-X-Api-Key"/),
  });
});
