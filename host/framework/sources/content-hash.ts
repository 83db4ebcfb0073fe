import { createHash, hash as hashOnce } from 'node:crypto';

export const sha256 = (content: Uint8Array | string): string => hashOnce('sha256', content);

/** Covers every file's name and content, whatever their order, and `extra`. */
export function hashOfFiles(files: ReadonlyMap<string, Uint8Array>, extra = ''): string {
  const hash = createHash('sha256').update(`${extra.length} ${extra}`);
  for (const [name, content] of [...files].sort(([a], [b]) => (a < b ? -1 : 1))) {
    hash.update(`${JSON.stringify(name)} ${content.length} `).update(content);
  }
  return hash.digest('hex');
}
