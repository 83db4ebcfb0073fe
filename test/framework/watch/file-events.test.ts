import fs from 'node:fs';
import path from 'node:path';
import { FileEvents } from '../../../host/framework/watch/file-events.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder, writeFiles } from '../../support/folders.js';
import { eventually } from '../../support/wait.js';

test('a file gives events in an old, a new and a remade folder, and through a link', async () => {
  const outside = tempFolder({ 'target.xml': '' });
  const root = tempFolder({ 'old/deep/x.xml': '' });
  fs.symlinkSync(path.join(outside, 'target.xml'), path.join(root, 'link.xml'));
  const [seen, errors] = [[], []];
  let events;
  await new Promise((onReady) => {
    const onEvent = (file) => seen.push(path.relative(root, file));
    events = new FileEvents({ roots: [root], onEvent, onReady, onError: (error) => errors.push(error) });
    afterTest(() => events.close());
    void events.open();
  });
  const hears = (name) => {
    seen.length = 0;
    return eventually(() => {
      writeFiles(root, { [name]: 'edited' });
      expect(seen).toContainEqual(expect.stringContaining(name));
    });
  };
  for (const name of ['old/deep/x.xml', 'link.xml', 'new/deep/y.xml']) await hears(name);
  fs.rmSync(path.join(root, 'old'), { recursive: true });
  await eventually(() => expect(seen).toContain('old'));
  await hears('old/deep/z.xml');
  expect(errors).toEqual([]);
});
