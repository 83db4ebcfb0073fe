import path from 'node:path';
import { compareNames } from '../components/runnable.js';
import { matchesWildcards } from '../manifest/wildcards.js';
import type { LooseFile } from '../sources/inventory.js';
import { locationOf } from '../sources/paths.js';

/** A file-name pattern in which `*` stands for any text, and case is ignored. */
export class NamePattern {
  private readonly pieces: string[];

  constructor(readonly text: string) {
    this.pieces = text.toLowerCase().split('*');
  }

  /** A literal name beats any pattern, and a longer pattern a shorter. */
  get strength(): number {
    return this.pieces.length === 1 ? Number.MAX_SAFE_INTEGER : this.text.length;
  }

  /** The text before the first `*`, in lower case. */
  get prefix(): string {
    return this.pieces[0] ?? '';
  }

  matches(lowerCaseName: string): boolean {
    return matchesWildcards(this.pieces, lowerCaseName);
  }
}

/** The file at the absolute path `file`, below the folder `root`, as it would be with these bytes. */
export function fileInMemory(root: string, file: string, bytes: Uint8Array, location = locationOf(file)): LooseFile {
  const read = (): Promise<Uint8Array> => Promise.resolve(bytes);
  const [name, folder] = [path.basename(file), path.posix.dirname(location)];
  return { location, name, folder, path: file, root, stamp: '', read, peek: read };
}

/** The files among which a reader finds siblings and references, arranged so that this stays quick among thousands. */
export class Folder {
  private byFolder?: Map<string, { key: string; file: LooseFile }[]>;
  private byPath?: Map<string, LooseFile>;

  constructor(readonly all: readonly LooseFile[]) {}

  at(absolutePath: string): LooseFile | undefined {
    return (this.byPath ??= new Map(this.all.map((file) => [file.path, file]))).get(absolutePath);
  }

  siblingsOf(file: LooseFile, patterns: readonly NamePattern[]): LooseFile[] {
    if (patterns.length === 0) return [];
    const folder = (this.byFolder ??= this.arrange()).get(file.folder) ?? [];
    const siblings = new Set<LooseFile>();
    for (const pattern of patterns) {
      let [low, high] = [0, folder.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((folder[middle]?.key ?? '') < pattern.prefix) low = middle + 1;
        else high = middle;
      }
      for (let entry = folder[low]; entry?.key.startsWith(pattern.prefix); entry = folder[++low]) {
        if (entry.file.path !== file.path && pattern.matches(entry.key)) siblings.add(entry.file);
      }
    }
    return [...siblings];
  }

  private arrange(): Map<string, { key: string; file: LooseFile }[]> {
    const folders = new Map<string, { key: string; file: LooseFile }[]>();
    for (const file of this.all) {
      const entries = folders.get(file.folder) ?? [];
      entries.push({ key: file.name.toLowerCase(), file });
      folders.set(file.folder, entries);
    }
    for (const entries of folders.values()) entries.sort((a, b) => compareNames(a.key, b.key));
    return folders;
  }
}
