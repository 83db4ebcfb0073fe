import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { zipSync } from 'fflate';
import { afterTest } from './cleanup.js';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/** Writes `files`, by relative path, under `root`. */
export function writeFiles(root, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content);
  }
  return root;
}

/** A new folder that holds `files`, and is removed when the test ends. */
export function tempFolder(files = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-')));
  afterTest(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return writeFiles(folder, files);
}

/** The same files, moved into `folder`. */
export const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/** A zip archive; the same files give the same bytes. */
export function zipOf(files) {
  const entries = Object.entries(files).map(([name, content]) => [name, Uint8Array.from(Buffer.from(content))]);
  return Buffer.from(zipSync(Object.fromEntries(entries), { mtime: '2020-01-01' }));
}
