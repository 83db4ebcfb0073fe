import { execFile } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { field, serviceBundle } from '../support/bundles.js';
import { inFolder, projectRoot, tempFolder } from '../support/folders.js';

const bundle = serviceBundle(
  'stamp',
  "if (text === 'stray') Promise.reject(new Error('stray')); await new Promise((done) => setTimeout(done, 20)); return `${(this as any).clock.now()} ${call.user.id} ${call.locale}`;",
  {
    references: [field('clock', 'Clock')],
  },
);

function runProgram(body, { before = '', flags = [] } = {}) {
  const program = `import { createHost } from '${pathToFileURL(path.join(projectRoot, 'dist/host/index.js'))}';
    const lines = [];
    ${before}
    const host = await createHost({ config: {}, log: (text) => lines.push(text), provide: [{ interface: 'Clock', service: { now: () => 'noon' } }] });
    ${body}`;
  const cwd = tempFolder({ 'program.mjs': program, ...inFolder('extensions/stamp', bundle) });
  return promisify(execFile)(process.execPath, [...flags, 'program.mjs'], { cwd, timeout: 60_000 });
}

test('a program lists, calls and serves through createHost, and ends by itself once the host is closed', async () => {
  const { stdout } = await runProgram(`
    const ids = (await host.list({ group: 'general' })).map(({ id }) => id);
    const refused = await host.invoke('stamp', { other: 1 }).catch((error) => error.code);
    const health = await (await fetch(await host.listen({ port: 0 }) + '/readyz')).json();
    await host.invoke('stamp', { text: 'stray' });
    const last = host.invoke('stamp', {}, { locale: 'fr_ca' });
    const state = host.status().bundles.find(({ name }) => name === 'stamp').state;
    await host.close();
    const closed = await host.invoke('stamp').catch((error) => error.code);
    console.log(JSON.stringify({ ids, refused, health, state, closed, last: await last, stray: lines.join().includes('stray') }));`);
  expect(JSON.parse(stdout)).toEqual({
    ids: ['stamp'],
    refused: 'INVALID_INPUT',
    health: { status: 'ready' },
    state: 'active',
    closed: 'SERVICE_UNAVAILABLE',
    last: { answer: 'noon host fr-CA' },
    stray: true,
  });
});

test("an uncaught error of the program's own still ends it", async () => {
  await expect(runProgram("setTimeout(() => { throw new Error('mine'); });")).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('mine'),
  });
});

test('a program that handles uncaught errors itself goes on', async () => {
  const { stdout } = await runProgram(`
    process.on('uncaughtException', async (error) => {
      console.log(error.message, (await host.invoke('stamp')).answer);
      await host.close();
    });
    setTimeout(() => { throw new Error('mine'); });`);
  expect(stdout).toBe('mine noon host en\n');
});

const REPORT = '(error, origin) => console.log(error.code ?? error.message, typeof origin)';
const REJECT = "Promise.reject(new Error('mine'))";

test.each([
  [`process.on('unhandledRejection', ${REPORT})`, REJECT, [], 0, 'mine object\nalive\n'],
  [`process.once('uncaughtException', ${REPORT})`, REJECT, [], 0, 'mine string\nalive\n'],
  [`process.on('uncaughtException', ${REPORT})`, 'Promise.reject(7)', [], 0, 'ERR_UNHANDLED_REJECTION string\nalive\n'],
  [`process.on('unhandledRejection', ${REPORT})`, "throw new Error('mine')", [], 1, ''],
  ['', REJECT, [], 1, ''],
  ['', REJECT, ['--unhandled-rejections=warn'], 0, 'alive\n'],
])(
  "with %j, the program's own %j goes as with no host, and a bundle's stays out",
  async (before, fault, flags, code, stdout) => {
    const body = `await host.invoke('stamp', { text: 'stray' });
    setImmediate(() => { setImmediate(() => host.close(console.log('alive'))); ${fault}; });`;
    const ended = await runProgram(body, { before, flags }).catch((error) => error);
    expect([ended.code ?? 0, ended.stdout]).toEqual([code, stdout]);
  },
);

test('a program lists and calls as the user that it names', async () => {
  const { stdout } = await runProgram(`
    const user = { id: 'ada', groups: [], admin: false, anonymous: false };
    const { answer } = await host.invoke('stamp', {}, { user, locale: 'not a tag' });
    const refused = await host.invoke('stamp', {}, { user: { ...user, anonymous: true } }).catch((error) => error.code);
    const hidden = await host.list({ user: { ...user, anonymous: true } }).catch((error) => error.code);
    await host.close();
    console.log(JSON.stringify({ answer, refused, hidden }));`);
  expect(JSON.parse(stdout)).toEqual({ answer: 'noon ada en', refused: 'UNAUTHENTICATED', hidden: [] });
});
