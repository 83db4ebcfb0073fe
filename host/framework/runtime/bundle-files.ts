import fs from 'node:fs';
import path from 'node:path';
import { decodeText, type BundleFiles } from '../../../sdk/index.js';
import type { BundleSource } from '../sources/inventory.js';
import { didYouMean } from '../../reporting/suggest.js';

/** A generation's files as its components see them. */
export function bundleFiles({ files, location }: BundleSource): BundleFiles {
  const find = (name: string): Uint8Array => {
    const normal = path.posix.normalize(name.replaceAll('\\', '/')).replace(/^\//, '');
    const bytes = files.get(normal);
    if (bytes) return bytes;
    const remedy = didYouMean(normal, files.keys()) || " Give a path from the bundle's root.";
    throw new Error(`${location} has no file "${name}".${remedy}`);
  };
  return {
    list: () => [...files.keys()].sort(),
    // A copy, so that no component can change what its successors read.
    read: (name) => Buffer.from(find(name)),
    text: (name) => decodeText(find(name)),
  };
}

/** Makes the folder that belongs to a bundle, or to one of its instances. No name can lead out of `dataFolder`, or into another bundle's. */
export function makeBundleFolder(dataFolder: string, bundle: string, instance?: string): string {
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const name = [bundle, instance ?? []].flat().map((each) => each.replace(/[^\w.@-]|^\.|\.$/g, escape));
  const folder = path.join(dataFolder, 'bundles', name.join('+'));
  fs.mkdirSync(folder, { recursive: true });
  return folder;
}
