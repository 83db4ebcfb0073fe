import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { answerOf, answersWith, descriptionXml, field, serviceBundle } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { inFolder, projectRoot, tempFolder, writeFiles, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { initdb, startPostgres } from '../support/postgres.js';
import { describeWith, findProgram } from '../support/programs.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const runScript = (script, ...args) => promisify(execFile)(process.execPath, [path.join(projectRoot, script), ...args]);

/** A bundle whose transport has this id, and answers with its `word` and the parameter `given`. */
const transport = (name, id, word, { members = '', ...options } = {}) =>
  zipOf(
    serviceBundle(name, `return '${word}' + (call.parameters.given ?? '');`, {
      members: `${members}\ngetId = () => '${id}';`,
      plugbay: { catalog: undefined, ...options.plugbay },
    }),
  );

const hasProblem = (host, pattern) =>
  eventually(async () =>
    expect((await host.problems()).map(({ message }) => message)).toEqual([expect.stringMatching(pattern)]),
  );
const hasError = (host, name, pattern) =>
  eventually(async () => expect((await host.bundle(name)).error).toMatch(pattern));

/** Calls a service all through `work`, and gives the answers and codes that it saw. */
async function answersDuring(host, id, work) {
  const call = async (agent) => {
    const { body } = await host.invoke(id, {}, { agent });
    return body.outputs?.answer ?? body.code;
  };
  return Object.keys(await underLoad(2, call, work));
}

/** Code that waits in `activate` until the test lets it go on. */
async function checkpoint() {
  let open;
  const opened = new Promise((resolve) => (open = () => resolve({})));
  const server = await webServer(() => opened);
  return {
    open,
    members: `async activate() { await fetch('${server.url}'); }`,
    reached: () => eventually(() => expect(server.seen).not.toHaveLength(0)),
  };
}

test('random releases, edits, removals and restarts keep every rule, and fail no call', async () => {
  const { MODEL_SEED = '112', MODEL_RUNS = '400' } = process.env;
  const runs = String(Math.ceil(Number(MODEL_RUNS) / 40));
  const server = initdb && (await startPostgres());
  if (server) afterTest(server.stop);
  const database = server ? [await server.newDatabase()] : [];
  await expect(
    runScript('test/e2e/release-model.js', tempFolder(), MODEL_SEED, runs, ...database),
  ).resolves.toMatchObject({
    stderr: '',
  });
}, 240_000);

describeWith(
  'git, rsync or PostgreSQL',
  findProgram('git') && findProgram('rsync') && initdb,
  'releases of several files under load',
  () => {
    test('fail no call, by a checkout, rsync or a swap of ..data, with broken ones among them', async () => {
      const { stdout } = await runScript('scripts/bench/releases.js', '8', '--freeze');
      const results = stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      expect(results).toMatchObject(Array(3).fill({ releases: 8, broken: 3, failed: 0 }));
    }, 240_000);
  },
);

test.each([
  ['the description', ['x.xml', 't.zip']],
  ['the transport', ['t.zip', 'x.xml']],
])(
  'a transport is renamed in two steps, %s first, which is held back until the other arrives',
  async (_, [first, second]) => {
    const release = (id) => ({ 't.zip': transport('t', id, id), 'x.xml': descriptionXml('x', { transport: id }) });
    const host = await startHost({ files: release('old') });
    const answers = await answersDuring(host, 'x', async () => {
      host.drop(first, release('new')[first]);
      if (first === 'x.xml')
        await hasProblem(host, /^extensions\/x\.xml is held back\..*"x" unavailable.*"new" is not running/);
      else await hasError(host, 't', /held back.*"old" is not running.*Change extensions\/x\.xml along with it/);
      host.drop(second, release('new')[second]);
      await answersWith(host, 'x', 'new');
    });
    expect(['old', 'new']).toEqual(expect.arrayContaining(answers));
    expect([await host.problems(), (await host.bundle('t')).error]).toEqual([[], undefined]);
  },
);

test('a description that lacks a value goes live when the value arrives, and a bundle in use can be stopped and removed', async () => {
  const xml = (send) => descriptionXml('x', { transport: 't', send });
  const host = await startHost({ files: { 't.zip': transport('t', 't', 'a'), 'x.xml': xml({}) } });
  host.drop('x.xml', xml({ given: 'config:word' }));
  await hasProblem(host, /held back.*reads "word", which is not set/);
  expect(await answerOf(host, 'x')).toBe('a');
  host.configure({ values: { word: 'b' } });
  await answersWith(host, 'x', 'ab');

  await host.post('/api/bundles/t/stop');
  expect((await host.invoke('x')).status).toBe(503);
  await host.post('/api/bundles/t/start');
  expect(await answerOf(host, 'x')).toBe('ab');
  host.remove('t.zip');
  await eventually(async () => expect((await host.invoke('x')).status).toBe(503));
});

test('a slow bundle holds up the description that came with it, and nothing else of the change', async () => {
  const slow = await checkpoint();
  const xml = (id, given) => descriptionXml(`${id}x`, { transport: id, send: { given } });
  const release = (n, options) => ({
    's.zip': transport('s', 's', n, options),
    's.xml': xml('s', n),
    'q.zip': transport('q', 'q', n),
    'q.xml': xml('q', n),
  });
  const host = await startHost({ files: release('1') });
  host.inOneStep(() => writeFiles(host.extensions, release('2', slow)));
  await answersWith(host, 'qx', '22');
  expect(await answerOf(host, 'sx')).toBe('11');
  slow.open();
  await answersWith(host, 'sx', '22');
});

test('a configuration does not wait for ever for a bundle that came with it', async () => {
  const slow = await checkpoint();
  const files = {
    't.zip': transport('t', 't', 'a'),
    'x.xml': descriptionXml('x', { transport: 't', send: { given: 'config:word' } }),
  };
  const host = await startHost({ files, config: { values: { word: '1' } } });
  host.inOneStep(() => {
    host.drop('t.zip', transport('t', 't', 'b', slow));
    host.configure({ values: { word: '2' } });
  });
  await answersWith(host, 'x', 'a2');
  slow.open();
  await answersWith(host, 'x', 'b2');
});

test('a stop-first bundle that is held back starts its old version again, while calls wait', async () => {
  const options = { plugbay: { update: 'stop-first' } };
  const files = { 't.zip': transport('t', 't', 'old', options), 'x.xml': descriptionXml('x', { transport: 't' }) };
  const host = await startHost({ files });
  const answers = await answersDuring(host, 'x', async () => {
    host.drop('t.zip', transport('t', 'renamed', 'new', options));
    await hasError(host, 't', /held back/);
    await answersWith(host, 'x', 'old');
  });
  expect(answers).toEqual(['old']);
});

test('a service moves from file to file, into a folder bundle and into a renamed one, with no gap and no duplicate', async () => {
  const xml = (given) => descriptionXml('x', { transport: 't', send: { given } });
  const bundle = (name, given) => ({
    'package.json': JSON.stringify({ name, version: '1.0.0', plugbay: { catalog: { descriptions: ['x.xml'] } } }),
    'x.xml': xml(given),
  });
  const host = await startHost({ files: { 't.zip': transport('t', 't', ''), 'a.xml': xml('1') } });
  const moves = [
    ['a.xml', { 'b.xml': xml('2') }],
    ['b.xml', inFolder('c', bundle('c', '3'))],
    ['c', { 'd.zip': zipOf(bundle('d', '4')) }],
  ];
  const answers = await answersDuring(host, 'x', async () => {
    for (const [index, [gone, files]] of moves.entries()) {
      host.inOneStep(() => {
        host.remove(gone);
        writeFiles(host.extensions, files);
      });
      await answersWith(host, 'x', String(index + 2));
    }
  });
  expect(['1', '2', '3', '4']).toEqual(expect.arrayContaining(answers));
  expect(host.log()).not.toContain('same id');
});

test('a nested call gets the description and the settings that were live when its parent began', async () => {
  const pause = await checkpoint();
  const outer = serviceBundle(
    'outer',
    "await this.wait(); return (await (this as any).manager.invoke('x', {}, call)).answer;",
    {
      members: pause.members.replace('activate', 'wait'),
      references: [field('manager', 'IServiceManager')],
    },
  );
  const release = (n) => ({
    't.zip': transport('t', `t${n}`, `${n}`),
    'x.xml': descriptionXml('x', { transport: `t${n}`, send: { given: `config:word${n}` } }),
  });
  const host = await startHost({
    files: { ...release(1), 'outer.zip': zipOf(outer) },
    config: { values: { word1: 'a' } },
  });
  const running = answerOf(host, 'outer');
  await pause.reached();
  host.inOneStep(() => {
    writeFiles(host.extensions, release(2));
    host.configure({ values: { word2: 'b' } });
  });
  await answersWith(host, 'x', '2b');
  pause.open();
  expect(await running).toBe('1a');
});

test('an API document changes with its connection, and its last good version keeps the file that it refers to', async () => {
  const api = await webServer(({ url }) => ({
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ answer: url }),
  }));
  const answer = { description: '', content: { 'application/json': { schema: { $ref: 'parts/answer.json' } } } };
  const document = (n) =>
    JSON.stringify({
      openapi: '3.0.0',
      info: { title: 'Shop', version: '1' },
      paths: { [`/path${n}`]: { get: { operationId: 'get', responses: { 200: answer } } } },
    });
  const config = (n) => ({ connections: { shop: { url: `${api.url}/v${n}` } } });
  const files = {
    'shop.openapi.json': document(1),
    'parts/answer.json': '{"type":"object","properties":{"answer":{"type":"string"}}}',
  };
  const first = await startHost({ files, config: config(1) });
  const answers = await answersDuring(first, 'shop_get', async () => {
    for (const n of [2, 3]) {
      first.inOneStep(() => {
        first.drop('shop.openapi.json', document(n));
        first.configure(config(n));
      });
      await answersWith(first, 'shop_get', `/v${n}/path${n}`);
    }
  });
  expect([1, 2, 3].map((n) => `/v${n}/path${n}`)).toEqual(expect.arrayContaining(answers));
  await first.stop();
  const host = await startHost({
    home: first.home,
    files: { 'shop.openapi.json': '{"openapi":', 'parts/answer.json': '{' },
    config: config(3),
  });
  expect(await answerOf(host, 'shop_get')).toBe('/v3/path3');
  await hasProblem(host, /shop\.openapi\.json/);
});
