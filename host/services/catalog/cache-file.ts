import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { nextTurn } from '../../../sdk/index.js';
import { writeAtomically } from '../../framework/index.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';

/** The length of a SHA-256 in hexadecimal. */
export const HASH_LENGTH = 64;
const STEP_BYTES = 4 << 20;

/** A hash of `parts` that holds only for this build, since what another has found may no longer be right. It lets calls through. */
export async function checksumOf(parts: readonly Uint8Array[]): Promise<string> {
  const hash = createHash('sha256').update(await fs.readFile(path.join(plugbayPackage.folder, 'dist/build-id')));
  for (const part of parts) {
    for (let at = 0; at < part.length; at += STEP_BYTES) {
      if (at > 0) await nextTurn();
      hash.update(part.subarray(at, at + STEP_BYTES));
    }
  }
  return hash.digest('hex');
}

/** What this build has written to a file. There is nothing if that is missing or damaged. */
export async function readCacheFile(file: string): Promise<Buffer | undefined> {
  try {
    const whole = await fs.readFile(file);
    const content = whole.subarray(HASH_LENGTH);
    return whole.toString('latin1', 0, HASH_LENGTH) === (await checksumOf([content])) ? content : undefined;
  } catch {
    return undefined;
  }
}

/** A cache that cannot be written only makes a start slower, so this never rejects. */
export function writeCacheFile(file: string, content: Buffer): Promise<void> {
  return checksumOf([content])
    .then((checksum) => writeAtomically(file, [Buffer.from(checksum), content], { mode: 0o600 }))
    .catch(() => {});
}
