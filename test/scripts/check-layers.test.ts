import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { projectRoot, tempFolder } from '../support/folders.js';

/** Checks a project made of `imports`: for each file, its one import. A leading "type " imports only a type. */
function check(imports) {
  const files = { 'tsconfig.json': '{}' };
  for (const [file, wanted] of Object.entries(imports)) {
    const target = wanted.replace('type ', '');
    const specifier = `./${path.relative(path.dirname(file), target).replace(/ts$/, 'js')}`;
    files[target] ??= 'export class A {}';
    files[file] = `import ${wanted === target ? '' : 'type '}{ A as B } from '${specifier}'; export class A { b?: B }`;
  }
  const script = path.join(projectRoot, 'scripts/check-layers.js');
  return spawnSync(process.execPath, [script], { cwd: tempFolder(files), encoding: 'utf8' });
}

test('imports that point down the layers pass, and so do types in the console', () => {
  const result = check({
    'host/console/a.ts': 'type host/server/a.ts',
    'host/server/a.ts': 'host/authoring/a.ts',
    'host/authoring/a.ts': 'host/services/a.ts',
    'host/services/a.ts': 'host/xml/a.ts',
    'host/xml/a.ts': 'host/reporting/a.ts',
    'host/config/a.ts': 'host/framework/index.ts',
    'host/framework/index.ts': 'host/framework/live/a.ts',
  });
  expect(result).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['that point up', { 'host/xml/a.ts': 'host/framework/a.ts', 'host/services/a.ts': 'type host/authoring/a.ts' }],
  ["past the framework's face", { 'host/services/a.ts': 'type host/framework/live/a.ts' }],
  ["of the host's code into the console", { 'host/console/a.ts': 'host/server/a.ts' }],
  [
    'between a folder and its subfolder',
    { 'bundles/b/a.ts': 'bundles/b/sub/a.ts', 'bundles/b/sub/b.ts': 'bundles/b/b.ts' },
  ],
  [
    'round a ring of three folders, one of them of a type',
    {
      'host/server/x/a.ts': 'host/server/y/b.ts',
      'host/server/y/a.ts': 'host/server/z/b.ts',
      'host/server/z/a.ts': 'type host/server/x/b.ts',
    },
  ],
])('imports %s fail, and each is named', (_, imports) => {
  const { status, stderr } = check(imports);
  expect(status).toBe(1);
  for (const [from, to] of Object.entries(imports)) expect(stderr).toContain(`${from} -> ${to.replace('type ', '')}`);
});

test('two files of one folder may not import each other, not even as types', () => {
  const result = check({ 'host/xml/a.ts': 'type host/xml/b.ts', 'host/xml/b.ts': 'type host/xml/a.ts' });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('no-circles-of-files: host/xml/') });
});
