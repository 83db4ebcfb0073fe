import fs from 'node:fs';

/** Up to this size, a synchronous read blocks for less time than the four trips to the thread pool would cost. */
const SMALL_BYTES = 256 * 1024;

/** Reads a file whole. `inspect` sees its size and times first, and may throw. */
export async function readFile(file: string, inspect?: (stats: fs.Stats) => void): Promise<Buffer> {
  const descriptor = fs.openSync(file, 'r');
  try {
    const stats = fs.fstatSync(descriptor);
    inspect?.(stats);
    if (stats.size <= SMALL_BYTES) return fs.readFileSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
  return await fs.promises.readFile(file);
}
