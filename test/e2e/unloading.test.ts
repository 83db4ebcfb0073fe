import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { projectRoot, tempFolder } from '../support/folders.js';

test('250 reloads of a 200 KB tsyringe bundle leave no memory, timer, listener, handle or temporary file', async () => {
  const [home, temporary] = [tempFolder(), tempFolder()];
  const command = ['--expose-gc', path.join(projectRoot, 'test/e2e/reload-many-times.js'), home, '250'];
  const { stdout } = await promisify(execFile)(process.execPath, command, {
    env: { ...process.env, TMPDIR: temporary },
    timeout: 280_000,
  });
  const { bundleBytes, before, after } = JSON.parse(stdout);
  expect(bundleBytes).toBeGreaterThan(200_000);
  expect(after.megabytes - before.megabytes).toBeLessThan(6);
  for (const kind of ['listeners', 'descriptors', 'resources'])
    expect([kind, after[kind] <= before[kind]]).toEqual([kind, true]);
  expect(fs.readdirSync(temporary)).toEqual([]);
  const written = fs.readdirSync(path.join(home, 'data'), { recursive: true });
  expect(
    written.filter(
      (file) => !/^cache(.descriptions|.compiled(.[\da-f]{64})?)?$|^history|^store|^names\.json$/.test(file),
    ),
  ).toEqual([]);
  // Five versions of main.ts, and the package.json that they share.
  expect(written.filter((file) => /^history.*[\da-f]{64}$/.test(file))).toHaveLength(6);
}, 300_000);
