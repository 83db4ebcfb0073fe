import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';

/** The full path of a program on the PATH or in `otherFolders`, if it is installed. */
export function findProgram(name, otherFolders = ['/usr/sbin']) {
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), ...otherFolders];
  return folders.map((folder) => path.join(folder, name)).find((file) => fs.existsSync(file));
}

/** `describe` for tests that need a program. Without it they are skipped aloud, and in CI they fail. */
export function describeWith(name, program, title, tests) {
  if (program) return describe(title, tests);
  if (process.env.CI) throw new Error(`${name} is not installed, and CI may not skip "${title}".`);
  process.stderr.write(`Skipping "${title}": ${name} is not installed.\n`);
  return describe.skip(title, tests);
}

/** A loopback port that is free now, for a program that cannot pick its own. */
export async function freePort() {
  const probe = net.createServer();
  await new Promise((resolve) => probe.listen(0, '127.0.0.1', resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}
