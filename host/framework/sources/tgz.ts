import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { ReadEntry } from 'tar';
import { IncompleteError, tooLarge, type Allowance } from './limits.js';
import type { ArchiveEntry } from './zip.js';

/** Room for an entry's headers and padding. */
const BYTES_AROUND_ENTRY = 2048;
const KINDS: Readonly<Record<string, ArchiveEntry['kind']>> = {
  Directory: 'folder',
  SymbolicLink: 'link',
  Link: 'hard link',
};

async function gunzip(packed: Buffer, { limits }: Allowance): Promise<Buffer> {
  try {
    const maxOutputLength = Math.min(
      2 ** 32 - 1,
      limits.maxBundleBytes + (limits.maxBundleFiles + 8) * BYTES_AROUND_ENTRY,
    );
    return await promisify(zlib.gunzip)(packed, { maxOutputLength });
  } catch (error) {
    if ((error as { code?: unknown }).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limits);
    throw new IncompleteError('its compressed data is cut short or damaged');
  }
}

export async function readTgz(packed: Buffer, allowance: Allowance): Promise<ArchiveEntry[]> {
  const tar = await gunzip(packed, allowance);
  // The parser would unpack a second layer of compression, past the limit.
  if (tar.toString('latin1', 257, 262) !== 'ustar' || /^(?:1f8b|28b52ffd)/.test(tar.toString('hex', 0, 4))) {
    throw new Error('it is compressed, but holds no tar archive. Make it with "npm pack" or "plugbay pack".');
  }
  const { Parser } = await import('tar/parse');
  const entries: ArchiveEntry[] = [];
  await new Promise<void>((resolve, reject) => {
    const parser = new Parser({ strict: true });
    parser.on('entry', (entry: ReadEntry) => {
      try {
        allowance.take(entry.size);
      } catch (error) {
        // Left unread, the entry stops the parser.
        return reject(error instanceof Error ? error : new Error(String(error)));
      }
      const chunks: Buffer[] = entry.linkpath ? [Buffer.from(entry.linkpath)] : [];
      entry.on('end', () =>
        entries.push({
          name: entry.path,
          kind: KINDS[entry.type] ?? 'file',
          content: new Uint8Array(Buffer.concat(chunks)),
        }),
      );
      entry.on('data', (chunk) => chunks.push(chunk));
    });
    parser.on('error', () => reject(new IncompleteError('its list of files is damaged')));
    parser.on('end', resolve);
    parser.end(tar);
  });
  return entries;
}
