import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { messageOf, SourceError } from '../reporting/problems.js';
import { addressOf, type EntrySet } from '../services/catalog/entry.js';
import { madeOf } from '../services/catalog/readers.js';
import { FolderOnDisk, withReaders } from './readers.js';
import { writeDescription } from './write-description.js';

/** The bundle that `plugbay import` has written. */
export interface Imported {
  readonly name: string;
  readonly folder: string;
  readonly services: number;
  /** The address that the document gives, if any. */
  readonly url?: string;
  readonly warnings: readonly SourceError[];
}

function filesOf({ group, entries }: EntrySet, name: string, file: string): Map<string, string> {
  const catalog = {
    group: group && { id: group.id, name: group.name.en ?? group.name },
    descriptions: ['services/*.xml'],
  };
  const manifest = {
    name,
    version: '1.0.0',
    description: `Imported from ${path.basename(file)}`,
    plugbay: { catalog },
  };
  const files = new Map([['package.json', `${JSON.stringify(manifest, null, 2)}\n`]]);
  // Some file systems take two names that differ only in case for one.
  const taken = new Set<string>();
  for (const { description } of entries) {
    let stem = description.id.replace(/[^\w-]/g, '_');
    while (taken.size === taken.add(stem.toLowerCase()).size) stem += '_';
    try {
      files.set(`services/${stem}.xml`, writeDescription(description));
    } catch (error) {
      throw new SourceError(file, undefined, `"${description.id}" cannot be written. ${messageOf(error)}`);
    }
  }
  return files;
}

/** Writes the services of an API document as a bundle of descriptions, in a new folder under `out`. */
export async function importDocument(file: string, out: string, chosenName?: string): Promise<Imported> {
  const absolute = path.resolve(file);
  const version = new FolderOnDisk(path.dirname(absolute)).version(absolute, true, chosenName);
  const [reading] = await withReaders([], ({ framework }) => framework.files.readAside([version], []));
  if (reading?.errors?.[0]) throw reading.errors[0];
  const { sets: [set] = [], name, undecided } = reading && !reading.reader?.instance.isHostsOwn ? madeOf(reading) : {};
  if (!set || undecided)
    throw new SourceError(file, undefined, 'it is no API document. Name an OpenAPI file (.json or .yaml) or a .wsdl.');
  const { warnings = [] } = set;
  if (name === undefined)
    throw warnings[0] ?? new SourceError(file, undefined, 'it has no operations, so there is nothing to import.');
  const folder = path.join(out, name);
  if (existsSync(folder))
    throw new Error(`${folder} exists, and may hold your edits. Remove it, or give another --out.`);

  // A host that watches `out` sees the bundle only once it is whole.
  const hidden = path.join(out, `.${randomUUID()}`);
  try {
    const files = filesOf(set, name, file);
    await fs.mkdir(path.join(hidden, 'services'), { recursive: true });
    for (const [each, content] of files) await fs.writeFile(path.join(hidden, each), content);
    await fs.rename(hidden, folder);
  } catch (error) {
    await fs.rm(hidden, { recursive: true, force: true }).catch(() => {});
    if (error instanceof SourceError) throw error;
    throw new Error(`${folder} cannot be written: ${messageOf(error)}. Give another place with --out.`, {
      cause: error,
    });
  }
  return { name, folder, services: set.entries.length, url: addressOf(set), warnings };
}
