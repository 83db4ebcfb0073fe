import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { CallError, createClient } from '../../host/client/index.js';
import { content, object, openApi, operation, text } from '../bundles/imports/documents.js';
import { oneFile, tokenOf } from '../server/catalog-samples.js';
import { projectRoot, tempFolder, writeFiles } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const echo = `<serviceDescription><id>exact</id><transportId>service:echo</transportId><outbound><parameters>
  <parameter><id>big</id><type>INTEGER</type></parameter><parameter><id>long</id><type>DECIMAL</type></parameter>
</parameters></outbound></serviceDescription>`;
const fields = { text: 'string', n: 'integer?', file: 'bytes?', data: 'json?', rows: [{ done: 'boolean' }] };

function typeErrors(folder) {
  const paths = {
    'plugbay/sdk': [path.join(projectRoot, 'sdk/index.ts')],
    'plugbay/client': [path.join(projectRoot, 'host/client/index.ts')],
  };
  const typeRoots = [path.join(projectRoot, 'node_modules/@types')];
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    lib: ['es2023'],
    types: ['node'],
    skipLibCheck: true,
    typeRoots,
    paths,
  };
  writeFiles(folder, { 'tsconfig.json': JSON.stringify({ compilerOptions }), 'package.json': '{"type": "module"}' });
  const tsc = path.join(projectRoot, 'node_modules/typescript/bin/tsc');
  return new Promise((resolve) =>
    execFile(process.execPath, [tsc], { cwd: folder }, (_, stdout) => resolve(stdout.match(/^\S+\(\d+/gm))),
  );
}

test('the client keeps types, digits and bytes, "types" makes tsc refuse slips, and "view" writes a file that works', async () => {
  const wide = Object.fromEntries([...Array(12).keys()].map((at) => [`f${at}`, text]));
  const body = object({ to: object({ city: text }), ...wide, null: text }, { required: ['null'] });
  const far = await webServer(({ body: sent }) => ({ status: sent.includes('fail') ? 500 : 200 }));
  const host = await startHost({
    files: {
      'echo.service.ts': oneFile(
        { id: 'echo', group: 'mine', inputs: fields, outputs: fields },
        "(given) => ({ ...given, big: '9007199254740993', long: '0.1234567890123456789' })",
      ),
      'exact.xml': echo,
      'shop.json': openApi({
        '/a': operation('post', 'add', { requestBody: content(body, undefined, { required: true }) }),
      }),
    },
    config: { auth: { tokens: [{ token: tokenOf('ada'), user: 'ada' }] }, connections: { shop: { url: far.url } } },
  });
  const { call } = createClient({ url: host.url, token: async () => tokenOf('ada') });
  const given = { text: '007', n: 7, data: { id: 12345678901234567890n, word: '1' }, rows: [{ done: true }] };
  expect(await call('echo', { ...given, file: new Blob([Uint8Array.of(0, 255)]) })).toEqual({
    ...given,
    file: Uint8Array.of(0, 255),
  });
  expect(await call('exact')).toEqual({ big: 9007199254740993n, long: '0.1234567890123456789' });
  expect(await call('exact', {}, { long: true })).toMatchObject({ big: 9007199254740993n });
  const key = 'k'.repeat(32);
  for (const options of [{ key }, { key }]) await call('shop_add', { null: 'once' }, options);
  expect(far.seen.splice(0)).toHaveLength(1);
  await expect(call('shop_add', { null: 'fail' }, { long: true })).rejects.toMatchObject({
    code: 'TRANSPORT_FAILED',
    mayHaveChanged: true,
  });
  far.seen.length = 0;
  const refused = await call('echo', { n: 'x' }).catch((error) => error);
  expect(refused).toBeInstanceOf(CallError);
  expect(refused).toMatchObject({
    code: 'INVALID_INPUT',
    mayHaveChanged: false,
    errors: [{ input: 'n' }, { input: 'text' }],
  });
  await expect(call('echo', { text: 'a', n: NaN })).rejects.toThrow(/not a finite number/);
  const proxy = await webServer(({ method }) =>
    method === 'GET' ? { body: '{"outputs": []}' } : { status: 502, body: 'Bad gateway' },
  );
  const lost = await createClient({ url: `${proxy.url}/under` })
    .call('echo')
    .catch((error) => error);
  expect(lost).toMatchObject({
    code: 'UNREACHABLE',
    mayHaveChanged: true,
    key: proxy.seen[1].headers['idempotency-key'],
  });
  expect([lost.key.length, proxy.seen[1].url]).toEqual([32, '/under/api/services/echo/invoke?typed=true']);

  const folder = tempFolder();
  const at = ['--url', host.url, '--token', tokenOf('ada')];
  expect((await plugbay(['types', '--group', 'mine', '--out', 'plugbay.d.ts', ...at], { cwd: folder })).code).toBe(0);
  writeFiles(folder, {
    'use.ts': `import { createClient } from 'plugbay/client'; import type { ServiceTools } from 'plugbay/sdk';
      const client = createClient({ url: '' }); declare const { invoke }: ServiceTools;
      const done: boolean | null | undefined = (await client.call('echo', { text: 'a', rows: [true] })).rows[0]?.done;
      const word: string = (await invoke('echo', { text: 'a', n: 1 })).n;
      await client.call('ecoh', { text: 'a' });
      await client.call('echo', { text: 'a', nn: 1 });
      await client.call('echo');
      await invoke('ecoh', { text: 'a' });
      (await invoke('echo', { text: 'a' })).txet;`,
  });
  expect(await typeErrors(folder)).toEqual([5, 6, 7, 8, 9].map((line) => `use.ts(${line}`));

  const { inputs } = (await host.get('/api/services/shop_add', { authorization: `Bearer ${tokenOf('ada')}` })).body;
  expect(inputs.filter(({ advanced }) => advanced).map(({ id }) => id)).toEqual(['to', 'to.city', 'f9', 'f10', 'f11']);
  const out = path.join(folder, 'small.services.yaml');
  expect((await plugbay(['view', 'shop_add', 'echo', '--out', out, ...at])).code).toBe(0);
  expect((await plugbay(['view', 'echo', '--out', out, ...at])).stderr).toMatch(/already exists/);
  host.drop('small.services.yaml', fs.readFileSync(out));
  await eventually(async () => expect(await call('small_echo', given)).toMatchObject(given));
  await call('small_add', { null: 'a', 'to.city': 'b' });
  expect(far.seen[0].body).toBe('{"to":{"city":"b"},"null":"a"}');
});
