import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { projectRoot, tempFolder } from '../support/folders.js';

test('a stale file or name in a test is named, and code without annotations is not', () => {
  const cwd = tempFolder({
    'tsconfig.json': '{ "compilerOptions": { "module": "NodeNext", "strict": true, "noLib": true, "types": [] } }',
    'host/a.ts': 'export const kept = 1;',
    'test/good.ts': "import { kept } from '../host/a.js'; export const add = (n) => n + kept;",
    'test/bad.ts': "import { old as a } from '../host/a.js';\nimport '../host/moved.js';\nimport('./gone.js');",
  });
  const script = path.join(projectRoot, 'scripts/check-test-imports.js');
  const { status, stderr } = spawnSync(process.execPath, [script], { cwd, encoding: 'utf8' });
  expect(stderr.trim().split('\n')).toEqual([
    'test/bad.ts:1: "../host/a.js" does not export "old".',
    'test/bad.ts:2: There is no file "../host/moved.js".',
    'test/bad.ts:3: There is no file "./gone.js".',
  ]);
  expect(status).toBe(1);
});
