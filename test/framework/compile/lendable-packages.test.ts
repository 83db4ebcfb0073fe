import fs from 'node:fs';
import path from 'node:path';
import semver from 'semver';
import { HOST_PACKAGES } from '../../../host/framework/compile/lendable-packages.js';
import { inFolder, projectRoot, tempFolder } from '../../support/folders.js';
import { inNode } from '../../support/in-node.js';
import { bundleWith } from '../../support/sources.js';

const read = (file) => fs.readFileSync(path.join(projectRoot, file), 'utf8');

test('the manual lists each lendable package with the major version that the host depends on', () => {
  const { dependencies } = JSON.parse(read('package.json'));
  const majorOf = (name) => {
    const { major, minor } = semver.minVersion(dependencies[name]);
    return major > 0 ? `${major}` : `0.${minor}`;
  };
  const section = read('docs/reference/manifests.md').split('### Externals')[1].split('\n## ')[0];
  const rows = [...section.matchAll(/^\| `(.+?)` +\| (\S+) +\|$/gm)].map(([, name, major]) => [name, major]);
  expect(rows).toEqual(HOST_PACKAGES.map((name) => [name, majorOf(name)]));
});

test("only a shipped bundle may borrow the host's other dependencies, and none its development tools", async () => {
  const borrowing = (name) =>
    bundleWith(
      `import * as lent from '${name}';
       export default class { now = typeof lent.LRUCache; later = import('${name}'); }`,
      { plugbay: { external: [name] } },
    );
  const folder = tempFolder({
    ...inFolder('cache-user', borrowing('lru-cache')),
    ...inFolder('tool-user', borrowing('prettier')),
  });
  const result = await inNode(
    folder,
    `const { now, later } = (await load('cache-user', {}, { shipped: true })).make();
     return {
       shipped: [now, typeof (await later).LRUCache],
       other: await failure(() => load('cache-user')),
       tool: await failure(() => load('tool-user', {}, { shipped: true })),
     };`,
  );
  expect(result).toEqual({
    shipped: ['function', 'function'],
    other: expect.stringContaining(`"lru-cache" is not in the bundle's node_modules, nor one of the host's (got, `),
    tool: expect.stringContaining(`"prettier" is not in the bundle's node_modules`),
  });
});
