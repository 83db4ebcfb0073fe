import fs from 'node:fs';

/** Up to this size, a synchronous read blocks for less time than the four trips to the thread pool would cost. */
const SMALL_BYTES = 256 * 1024;

/** Reads a file whole. `inspect` sees its size and times first, and may throw. */
export async function readFile(file: string, inspect?: (stats: fs.Stats) => void): Promise<Buffer> {
  const descriptor = fs.openSync(file, 'r');
  try {
    const stats = fs.fstatSync(descriptor);
    inspect?.(stats);
    if (stats.size <= SMALL_BYTES) {
      // One call reads nearly every file whole. The spare byte shows whether it is longer than it was said to be.
      const buffer = Buffer.allocUnsafe(stats.size + 1);
      const length = fs.readSync(descriptor, buffer, 0, buffer.length, 0);
      return length === stats.size ? buffer.subarray(0, length) : fs.readFileSync(descriptor);
    }
  } finally {
    fs.closeSync(descriptor);
  }
  return await fs.promises.readFile(file);
}
