import fs from 'node:fs';
import path from 'node:path';
import { startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';
import { array, content, json, object, openApi, operation, problemsOf, text } from './documents.js';

const answering = (schema) => operation('get', 'find', { responses: { 200: content(schema) } });

test('a warm start serves a document as the first did, and the rules of today apply to what it refers to', async () => {
  const far = await webServer(() => json({ town: 'Alta', rows: [{ town: 'Oslo' }] }));
  const config = { connections: { shop: { url: far.url } } };
  const files = {
    'shop.json': openApi({ '/a': answering({ $ref: 'part.json' }), '/b': { get: 7 } }),
    'part.json': JSON.stringify(object({ town: text, rows: array(object({ town: text })) })),
    'sandbox/guest.json': openApi({ '/a': answering({ $ref: 'own.json' }) }),
    'sandbox/own.json': JSON.stringify(object({ private_field: text })),
    'private.json': JSON.stringify(object({ private_field: text })),
  };
  const seenBy = async (host) => ({
    detail: (await host.get('/api/services/shop_find')).body,
    outputs: await host.outputs('shop_find'),
    problems: (await problemsOf(host)).filter((each) => each.includes('shop.json')),
  });
  const first = await startHost({ files, config });
  const seen = await seenBy(first);
  expect(seen).toMatchObject({
    outputs: { town: 'Alta', rows: [{ town: 'Oslo' }] },
    problems: [expect.stringContaining('GET /b is left out')],
  });
  await first.stop();
  const { home, extensions } = first;
  const folder = path.join(home, 'data/cache/readings');
  const inodes = () => fs.readdirSync(folder).map((name) => fs.statSync(path.join(folder, name)).ino);
  const kept = inodes();
  expect(kept).toHaveLength(2);

  // The same bytes, but no longer the confined file's own.
  fs.rmSync(path.join(extensions, 'sandbox/own.json'));
  fs.symlinkSync('../private.json', path.join(extensions, 'sandbox/own.json'));
  fs.rmSync(path.join(home, 'data/history'), { recursive: true });
  const second = await startHost({ home, config });
  expect(await seenBy(second)).toEqual(seen);
  expect((await second.get('/api/services/guest_find')).status).toBe(404);
  expect(await problemsOf(second)).toContainEqual(expect.stringMatching(/guest\.json.*own\.json/));
  await second.stop();
  expect(inodes()).toEqual(kept);
});
