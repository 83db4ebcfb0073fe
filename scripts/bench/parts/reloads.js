// What 1,000 reloads of a 200 KB tsyringe bundle leave on the heap.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { folderOf } from './processes.js';
import { report } from './report.js';

export function reloads() {
  const script = fileURLToPath(new URL('../../../test/e2e/reload-many-times.js', import.meta.url));
  const { before, after } = JSON.parse(execFileSync(process.execPath, ['--expose-gc', script, folderOf({}), '1000']));
  report('Heap that 1,000 reloads leave', after.megabytes - before.megabytes, 'MB', { atMost: 10 });
}
