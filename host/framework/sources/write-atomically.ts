import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';

/** Writes through a hidden draft and a rename, so that no host ever reads half a file. */
export async function writeWhole(file: string, content: string | Uint8Array, mode?: number): Promise<void> {
  const draft = path.join(path.dirname(file), `.${randomUUID()}.draft`);
  await fs.mkdir(path.dirname(file), { recursive: true });
  try {
    await fs.writeFile(draft, content, { mode });
    await fs.rename(draft, file);
  } catch (error) {
    await fs.rm(draft, { force: true });
    throw error;
  }
}
