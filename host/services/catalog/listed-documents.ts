import path from 'node:path';
import type { Artifact, DescriptionSet } from '../../../sdk/index.js';
import type { BundleSource } from '../../framework/sources/inventory.js';
import { SourceError } from '../../reporting/problems.js';
import { shippedReaderFor } from './shipped-installers.js';

/** What a shipped installer made of a file under a manifest's `catalog.descriptions`. */
export interface ListedDocument {
  readonly location: string;
  readonly set: DescriptionSet;
  readonly warnings: readonly SourceError[];
}

function artifactIn(source: BundleSource, bundle: string, file: string, used: Set<string>): Artifact {
  const { dir, base } = path.posix.parse(file);
  const read = (reference: string): Uint8Array | undefined => {
    const target = path.posix.join(dir, reference);
    if (reference.startsWith('/') || target.split('/', 1)[0] === '..') {
      throw new Error(`"${reference}" leaves the bundle. Copy that file into it, and refer to the copy.`);
    }
    used.add(target);
    return source.files.get(target.normalize('NFC'));
  };
  return {
    location: `${source.location}/${file}`,
    name: base,
    bytes: source.files.get(file) ?? new Uint8Array(),
    siblings: {},
    // The bundle's name, since that of its folder or archive changes with its version.
    folderName: path.posix.basename(dir || bundle),
    readFile: (reference) => new Promise((resolve) => resolve(read(reference))),
  };
}

/**
 * Reads the listed files that a shipped installer claims, such as API documents. `rest` are the files that are left,
 * without those that a document refers to, or that only a wildcard caught and the installer passes over.
 */
export async function readListedDocuments(
  source: BundleSource,
  bundle: string,
  listed: ReadonlyMap<string, { readonly byName: boolean }>,
): Promise<{ documents: ListedDocument[]; rest: string[] }> {
  const documents: ListedDocument[] = [];
  const used = new Set<string>();
  const unrecognized: { file: string; refuse(): Promise<unknown> }[] = [];
  for (const [file, { byName }] of listed) {
    const reader = await shippedReaderFor(path.posix.basename(file));
    if (!reader) continue;
    const artifact = artifactIn(source, bundle, file, used);
    const { location, name, bytes } = artifact;
    if (!(await reader.recognizes(name, bytes))) {
      // A description may have any name.
      if (
        Buffer.from(bytes)
          .toString('latin1')
          .replaceAll('\0', '')
          .search(/<(?:\w+:)?serviceDescription/i) >= 0
      )
        continue;
      if (byName) unrecognized.push({ file, refuse: () => reader.read(artifact) });
      else used.add(file);
      continue;
    }
    const { set, warnings } = await reader.read(artifact);
    if (!set) throw new SourceError(location, undefined, 'it is read only as a loose file. Move it out of the bundle.');
    const rival =
      set.defaultUrls && documents.find((other) => other.set.defaultUrls && other.set.group?.id === set.group?.id);
    if (rival)
      throw new SourceError(location, undefined, `${rival.location} has the name "${set.group?.id}" too. Rename one.`);
    documents.push({ location, set, warnings });
    used.add(file);
  }
  for (const each of unrecognized) if (!used.has(each.file)) await each.refuse();
  return { documents, rest: [...listed.keys()].filter((file) => !used.has(file)) };
}
