import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { Validator } from '@seriousme/openapi-schema-validator';
import { build } from 'esbuild';
import { projectRoot, tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { as, GUARDED, ODD_FILES, ODD_IDS, ORDER } from '../catalog-samples.js';

const node = (...args) => promisify(execFile)(process.execPath, args);
const validate = (text) => new Validator().validate(JSON.parse(text));

test('the document is valid, and a client generated from it narrows on the status and calls every service', async () => {
  const host = await startHost({ files: { 'order.service.ts': ORDER, ...ODD_FILES } });
  expect(await validate((await host.get('/openapi.json')).text)).toEqual({ valid: true });
  const { text, body } = await host.get('/openapi.json?group=general&locale=de');
  expect(body.paths['/api/services/order-total/invoke'].post).toMatchObject({
    operationId: 'invokeOrderTotal',
    summary: 'Bestellsumme',
  });
  expect(body.components.schemas.OrderTotalInputs).toMatchObject({
    required: ['customer'],
    properties: { due: { format: 'date' }, lines: { items: { properties: { count: { type: 'integer' } } } } },
  });

  const folder = tempFolder({
    'openapi.json': text,
    'use.ts': `import * as client from './client.ts';
      const { invokeOrderTotal, ...rest } = client;
      const others = Object.entries(rest).filter(([name]) => name.startsWith('invoke'));
      console.log(JSON.stringify({
        order: await invokeOrderTotal({ inputs: { customer: 'Ada', lines: [{ item: 'pen', count: 2 }] } }),
        refused: await invokeOrderTotal({ inputs: {} }),
        ids: await Promise.all(others.map(async ([, call]) => (await call({})).data.outputs.id)),
      }));`,
  });
  const at = (name) => path.join(folder, name);
  const modules = path.join(projectRoot, 'node_modules');
  await node(fs.realpathSync(path.join(modules, '.bin/oazapfts')), at('openapi.json'), at('client.ts'));
  fs.writeFileSync(
    at('narrow.ts'),
    `import { invokeOrderTotal } from './client';
    export const total: Promise<string> = invokeOrderTotal({ inputs: { customer: 'Ada' } })
      .then((answer) => (answer.status === 200 ? answer.data.outputs.total : answer.data.detail));`,
  );
  fs.symlinkSync(modules, at('node_modules'));
  const strictly = [
    '--ignoreConfig',
    '--noEmit',
    '--strict',
    '--skipLibCheck',
    '--module',
    'preserve',
    at('narrow.ts'),
  ];
  await node(path.join(modules, 'typescript/bin/tsc'), ...strictly);
  await build({
    entryPoints: [at('use.ts')],
    outfile: at('use.mjs'),
    bundle: true,
    format: 'esm',
    nodePaths: [modules],
  });
  const { order, refused, ids } = JSON.parse((await node(at('use.mjs'))).stdout);
  expect(order.data.outputs).toEqual({ total: '2', summary: 'Ada||', lines: [{ item: 'pen', count: '2' }] });
  expect(refused).toMatchObject({ status: 400, data: { code: 'INVALID_INPUT' } });
  expect(ids.sort()).toEqual(ODD_IDS.toSorted());
});

test('the document follows the access rules, and names the address that the caller used', async () => {
  const host = await startHost(GUARDED);
  const read = (user, headers) => host.get('/openapi.json?group=general', { ...as(user), ...headers });
  expect((await host.get('/openapi.json')).body.code).toBe('UNAUTHENTICATED');
  expect((await host.get('/openapi.json?group=generl', as('eve'))).body.code).toBe('GROUP_NOT_FOUND');
  expect((await read('eve')).text).not.toMatch(/payroll/i);
  expect((await read('bob')).body.paths['/api/services/payroll/invoke'].post.description).toMatch(/not call it/);

  const forwarded = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'apps.test', 'x-forwarded-prefix': '/bay/' };
  const { body, text } = await read('ada', forwarded);
  expect(await validate(text)).toEqual({ valid: true });
  expect(body).toMatchObject({ security: [{ token: [] }], servers: [{ url: 'https://apps.test/bay' }, { url: '.' }] });
  expect(body.paths['/api/services/payroll/invoke'].post.description).toBeUndefined();
});

test('an unchanged document is answered with 304, by any replica, and a changed one is sent anew', async () => {
  const [host, replica] = await Promise.all([1, 2].map(() => startHost({ files: { 'order.service.ts': ORDER } })));
  const address = { host: 'localhost' };
  const { etag } = (await host.get('/openapi.json', address)).headers;
  const again = (from, query = '') => from.get(`/openapi.json${query}`, { ...address, 'if-none-match': etag });
  for (const each of [host, replica])
    expect(await again(each)).toMatchObject({ status: 304, text: '', headers: { etag } });
  for (const query of ['?locale=de', '?typed=true']) expect((await again(host, query)).status).toBe(200);

  host.drop('order.service.ts', ORDER.replace('customer', 'buyer'));
  await eventually(async () => expect((await again(host)).text).toContain('buyer'));
});
