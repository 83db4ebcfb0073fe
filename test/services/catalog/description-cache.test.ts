import fs from 'node:fs';
import path from 'node:path';
import { DescriptionCache } from '../../../host/services/catalog/description-cache.js';
import { readDescription } from '../../../host/services/descriptions/from-xml.js';
import { needsOf } from '../../../host/services/mapping/cache.js';
import { tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { descriptionXml } from '../mapping/mappings.js';

const xml = Buffer.from(
  descriptionXml({
    inputs: ['city!', ['stops', 'name']],
    constants: { odd: 'a\tb\nc \u2028 å' },
    mapIn: '<mapping source="secret:key" target="transport:key"/><mapping source="constant:odd" target="transport:a"/>',
  }).replace('<inbound>', '<name key="title">Tab\tbed</name><colour/><inbound>'),
);
const file = { location: 'x/s.xml', siblings: { 's_fr.properties': Buffer.from('title=Titre') } };

/** One start: it reads each of `files`, and says whether it had to write the cache. */
async function start(cacheFile, ...files) {
  const inode = () => fs.statSync(cacheFile, { throwIfNoEntry: false })?.ino;
  const [cache, before] = [new DescriptionCache(cacheFile), inode()];
  await cache.load();
  const read = files.map(([bytes, place]) => cache.read(bytes, place));
  cache.save();
  await cache.close();
  return { ...read[0], wrote: inode() !== before };
}

test('a description from the cache is the one in the file, with its warnings and what it needs', async () => {
  const cacheFile = path.join(tempFolder(), 'descriptions');
  const direct = readDescription(xml, file).description;
  for (const isFirst of [true, false]) {
    const { description, findings, wrote } = await start(cacheFile, [xml, file]);
    expect(wrote).toBe(isFirst);
    expect({ ...description }).toEqual(direct);
    expect(needsOf(description)).toEqual({ ...needsOf(direct), secretNames: ['key'] });
    expect(findings).toContainEqual(expect.stringMatching(/^x\/s\.xml:2: .*colour/));
    for (const part of [description, description.name, description.inbound.parameters[1].parameters[0]])
      expect(Object.isFrozen(part)).toBe(true);
    expect(description.inbound).toBe(description.inbound);
  }
});

test.each([
  ['its content', [Buffer.from(String(xml).replace('<id>s<', '<id>t<')), file], { id: 't' }],
  ['its place', [xml, { ...file, location: 'y/s.xml' }], { location: 'y/s.xml' }],
  [
    'a translation',
    [xml, { ...file, siblings: { 's_fr.properties': Buffer.from('title=Nom') } }],
    { name: { fr: 'Nom' } },
  ],
])('a description is read anew when %s has changed', async (_, changed, expected) => {
  const cacheFile = path.join(tempFolder(), 'descriptions');
  await start(cacheFile, [xml, file]);
  expect(await start(cacheFile, changed)).toMatchObject({ description: expected, wrote: true });
});

test('what a start no longer asks for leaves the cache', async () => {
  const cacheFile = path.join(tempFolder(), 'descriptions');
  await start(cacheFile, [xml, file], [xml, { location: 'gone.xml' }]);
  await start(cacheFile, [xml, file]);
  expect(fs.readFileSync(cacheFile, 'utf8')).not.toContain('gone.xml');
});

test.each([
  ['altered', (text) => text.replace('"city"', '"town"')],
  ['cut short', (text) => text.slice(0, -20)],
  ['empty', () => ''],
])('a cache that is %s is not believed', async (_, damage) => {
  const cacheFile = path.join(tempFolder(), 'descriptions');
  await start(cacheFile, [xml, file]);
  fs.writeFileSync(cacheFile, damage(fs.readFileSync(cacheFile, 'utf8')));
  const { description, wrote } = await start(cacheFile, [xml, file]);
  expect([description.inbound.parameters[0].id, wrote]).toEqual(['city', true]);
});

test('a cache that cannot be written is no error', async () => {
  const cache = new DescriptionCache(path.join(tempFolder({ file: '' }), 'file/descriptions'));
  await cache.load();
  expect(cache.read(xml, file).description.id).toBe('s');
  cache.save();
  await expect(cache.close()).resolves.toBeUndefined();
});

test('a second start warns and answers as the first did, without writing the cache again', async () => {
  const home = tempFolder({ 'extensions/s.xml': xml });
  const run = async () => {
    const host = await startHost({ home });
    const { body } = await host.get('/api/services/s');
    await host.stop();
    expect(host.log()).toMatch(/s\.xml:2: .*colour/);
    return { body, inode: fs.statSync(path.join(home, 'data/cache/descriptions')).ino };
  };
  const first = await run();
  expect(first.body.inputs.map(({ id }) => id)).toEqual(['city', 'stops']);
  expect(await run()).toEqual(first);
});
