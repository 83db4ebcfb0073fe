import path from 'node:path';
import type { LooseFile } from '../sources/inventory.js';
import { isInside, toPosix } from '../sources/paths.js';
import type { LooseFiles } from './siblings.js';

type Place = Pick<LooseFile, 'path' | 'root'>;

/** The name of a file's folder, unless that is the watched folder. */
export function folderNameOf(file: Place): string | undefined {
  const folder = path.dirname(file.path);
  return folder === file.root ? undefined : path.basename(folder);
}

/** The absolute path that `file` means by `reference`. Throws if it leaves the watched folder. */
export function referredPath(file: Place, reference: string): string {
  const target = path.resolve(path.dirname(file.path), reference);
  if (isInside(file.root, target)) return target;
  throw new Error(`"${reference}" leaves the watched folder. Copy that file into it, and refer to the copy.`);
}

/** The path to `target` from the folder of `file`. */
export const pathFrom = (file: Place, target: string): string =>
  toPosix(path.relative(path.dirname(file.path), target));

/** The files that an installer asks for while it installs one file. */
export class ReferredFiles {
  private readonly asked = new Map<string, { file?: LooseFile; bytes?: Promise<Uint8Array> }>();

  constructor(
    private readonly from: Place,
    private files: LooseFiles | undefined,
  ) {}

  get count(): number {
    return this.asked.size;
  }

  /** It goes on giving the bytes that it first gave, so a last good version can be installed again as it was. */
  readonly read = async (reference: string): Promise<Uint8Array | undefined> => {
    const target = referredPath(this.from, reference);
    if (!this.asked.has(target)) {
      const file = this.files?.at(target);
      this.asked.set(target, { file, bytes: file?.read() });
    }
    return await this.asked.get(target)?.bytes;
  };

  /** The files that were there, by `pathFrom`. */
  async found(): Promise<Map<string, Uint8Array>> {
    const found = new Map<string, Uint8Array>();
    for (const [target, { bytes }] of this.asked) {
      const content = await bytes?.catch(() => undefined);
      if (content) found.set(pathFrom(this.from, target), content);
    }
    return found;
  }

  /** Lets go of the inventory, which may list thousands of files. */
  close(): void {
    this.files = undefined;
  }

  differIn(files: LooseFiles): boolean {
    for (const [target, { file }] of this.asked) if (files.at(target) !== file) return true;
    return false;
  }
}
