import fs from 'node:fs';
import path from 'node:path';
import { checkedDescriptions } from '../../../host/services/catalog/description-set.js';
import { ReadingCache } from '../../../host/services/catalog/reading-cache.js';
import { needsOf } from '../../../host/services/mapping/cache.js';
import { SourceError } from '../../../sdk/index.js';
import { tempFolder } from '../../support/folders.js';

const town = { id: 'town', description: 'Tromsø,\nor \u2028 "東京"', choices: ['a', 'b'] };
const outbound = { parameters: [town, { id: 'rows', parameters: [town] }] };
const inbound = { mapping: { mappings: [{ source: 'connection:shop', target: 'transport:request-url' }] } };
const REFUSED = Symbol('refused');

/** One start of a host that reads one file. */
async function start(folder, { place = 'a', name = 'a.json', text = 'one', files = { part: 'x' }, login, more } = {}) {
  const cache = new ReadingCache(folder);
  const inquiries = {
    async readFile(path) {
      if (files[path] === REFUSED) throw new Error('It is not yours.');
      return files[path] && Buffer.from(files[path]);
    },
    getConnection: async () => login,
  };
  let wasRead = false;
  const artifact = { location: name, name, bytes: Buffer.from(text), siblings: {} };
  const result = await cache.read(place, artifact, inquiries, async ({ readFile, getConnection }) => {
    wasRead = true;
    const part = await readFile('part').catch(() => 'refused');
    await getConnection('shop');
    const descriptions = ['a', 'b'].map((id) => ({ id, name: `${text} ${part}`, transportId: 't', inbound, outbound }));
    return {
      name: 'shop',
      group: { id: 'shop', name: 'Shop' },
      defaultUrls: { a: 'http://127.0.0.1:1' },
      remember: ['GET /a'],
      problems: [new SourceError(name, 3, 'one is left out.'), 'plain words'],
      descriptions: await checkedDescriptions(descriptions),
      ...more,
    };
  });
  cache.prune();
  await cache.close();
  return { result, wasRead };
}

test('the next start gets an equal reading without the reader, and what was shared stays shared', async () => {
  const folder = tempFolder();
  const [first, second] = [await start(folder), await start(folder)];
  expect([first.wasRead, second.wasRead]).toEqual([true, false]);
  expect(JSON.parse(JSON.stringify(second.result))).toEqual(JSON.parse(JSON.stringify(first.result)));
  expect(second.result.problems[0].message).toBe('a.json:3: one is left out.');
  const [a, b] = second.result.descriptions;
  expect(needsOf(a)).toEqual(needsOf(first.result.descriptions[0]));
  expect(a.outbound).toBe(b.outbound);
  expect(a.outbound.parameters[1].parameters[0]).toBe(a.outbound.parameters[0]);
  expect([a, a.inbound.mapping.mappings[0], a.outbound.parameters[0].choices].every(Object.isFrozen)).toBe(true);
});

test.each([
  ['its bytes change', { text: 'two' }],
  ['its name changes', { name: 'b.json' }],
  ['it lies elsewhere', { place: 'b' }],
  ['a file that it refers to changes', { files: { part: 'y' } }],
  ['that file goes', { files: {} }],
  ['that file may no longer be read', { files: { part: REFUSED } }],
  ['a connection that it asked for arrives', { login: { url: 'x' } }],
])('a file is read again if %s', async (_, change) => {
  const folder = tempFolder();
  await start(folder);
  expect((await start(folder, change)).wasRead).toBe(true);
});

test.each([
  ['met a refusal', { files: { part: REFUSED } }],
  ['says more than the cache can hold', { more: { undecided: { reason: 'It is away.' } } }],
])('a reading that %s is not kept', async (_, options) => {
  const folder = tempFolder();
  await start(folder, options);
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('it holds no login, drops what is gone, and takes a damaged file for none', async () => {
  const folder = tempFolder();
  const options = { place: 'b', login: { token: 'made-up-token' } };
  await start(folder);
  await start(folder, options);
  const [file, ...others] = fs.readdirSync(folder).map((name) => path.join(folder, name));
  expect(others).toEqual([]);
  const stored = fs.readFileSync(file, 'utf8');
  expect(stored).not.toContain('made-up-token');
  fs.writeFileSync(file, stored.replace('one x', 'one z'));
  expect((await start(folder, options)).result.descriptions[0].name).toEqual({ en: 'one x' });
});
