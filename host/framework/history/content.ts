import path from 'node:path';
import type { FileVersion } from '../files/file-version.js';
import { hashOfFiles } from '../sources/content-hash.js';
import type { BundleSource } from '../sources/inventory.js';
import { isInside, toPosix } from '../sources/paths.js';

/** What the history keeps a version of. */
export type Content = BundleSource | FileVersion;

const ids = new WeakMap<Content, string>();

export const isLoose = (content: Content): content is FileVersion => 'file' in content;

/** A version's id: the same on every replica, and for a folder and the archive of its files. */
export function idOf(content: Content): string {
  let id = ids.get(content);
  if (id === undefined) {
    // The hash of a folder also covers when its packages were installed.
    const hash = isLoose(content) || content.form === 'folder' ? hashOfFiles(content.files) : content.hash;
    ids.set(content, (id = hash.slice(0, 16)));
  }
  return id;
}

/** How the history knows a location: by its path within its watched folder, after that folder's number if it is not 1. */
export function pathWithin(folders: readonly string[], location: string): string {
  const file = path.resolve(location);
  const index = folders.findIndex((folder) => isInside(folder, file));
  const folder = folders[index] ?? '';
  // `path.relative` is slow, and a start asks for every file.
  const within =
    index >= 0 && file[folder.length] === path.sep ? file.slice(folder.length + 1) : path.relative(folder, file);
  return (index > 0 ? `${index + 1}:` : '') + (toPosix(within) || '.');
}

/** The absolute path that `pathWithin` stands for. */
export function fileAt(folders: readonly string[], within: string): string {
  const [, number = '1', rest = ''] = /^(?:(\d+):)?(.*)$/s.exec(within) ?? [];
  return path.resolve(folders[Number(number) - 1] ?? folders[0] ?? '', rest);
}
