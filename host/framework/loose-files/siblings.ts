import { compareNames } from '../components/deployment.js';
import type { LooseFile } from '../sources/inventory.js';
import type { NamePattern } from './claims.js';

/** The loose files of one inventory, arranged so that finding siblings stays quick among thousands. */
export class LooseFiles {
  private folders?: Map<string, { key: string; file: LooseFile }[]>;
  private byPath?: Map<string, LooseFile>;

  constructor(readonly all: readonly LooseFile[]) {}

  at(absolutePath: string): LooseFile | undefined {
    return (this.byPath ??= new Map(this.all.map((file) => [file.path, file]))).get(absolutePath);
  }

  siblingsOf(file: LooseFile, patterns: readonly NamePattern[]): LooseFile[] {
    if (patterns.length === 0) return [];
    const folder = (this.folders ??= this.arrange()).get(file.folder) ?? [];
    const siblings = new Set<LooseFile>();
    for (const pattern of patterns) {
      let [low, high] = [0, folder.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((folder[middle]?.key ?? '') < pattern.prefix) low = middle + 1;
        else high = middle;
      }
      for (let entry = folder[low]; entry?.key.startsWith(pattern.prefix); entry = folder[++low]) {
        if (entry.file !== file && pattern.matches(entry.key)) siblings.add(entry.file);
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
