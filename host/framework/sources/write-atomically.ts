import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';

export interface WriteOptions {
  readonly mode?: number;
  /** Waits for the content to reach the disk before the file appears. */
  readonly flush?: boolean;
  /** If false, a file that is already there stays, and the write fails with `EEXIST`. */
  readonly replace?: boolean;
}

/** Unlike a rename, a link fails if the name is taken. */
async function moveWithoutReplacing(hidden: string, file: string): Promise<void> {
  await fs.link(hidden, file).catch(async (error: NodeJS.ErrnoException) => {
    if (error.code === 'EEXIST') throw error;
    // Some shared folders have no links: claim the name first.
    await fs.writeFile(file, '', { flag: 'wx' });
    await fs.rename(hidden, file);
  });
  await fs.rm(hidden, { force: true });
}

/** Writes a hidden file and then moves it into place, so that no host ever reads half a file. */
export async function writeAtomically(
  file: string,
  content: string | Uint8Array | readonly Uint8Array[],
  { mode, flush = false, replace = true }: WriteOptions = {},
): Promise<void> {
  const hidden = path.join(path.dirname(file), `.${randomUUID()}.draft`);
  await fs.mkdir(path.dirname(file), { recursive: true });
  try {
    await fs.writeFile(hidden, content, { mode, flush });
    await (replace ? fs.rename(hidden, file) : moveWithoutReplacing(hidden, file));
  } catch (error) {
    await fs.rm(hidden, { force: true });
    throw error;
  }
}
