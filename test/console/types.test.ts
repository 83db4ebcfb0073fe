import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { projectRoot } from '../support/folders.js';

// The console has a project of its own, so that the browser's globals are unknown to the host's code.
test('the console passes the type check', () => {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const options = { cwd: projectRoot, encoding: 'utf8' };
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', 'host/console'], options);
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
