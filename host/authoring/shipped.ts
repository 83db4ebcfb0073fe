// How a command, with no running host, reaches the shipped bundles' installers and transports.
import fs from 'node:fs/promises';
import path from 'node:path';
import type { Artifact, DescriptionSet, IServiceTransport } from '../../sdk/index.js';
import { folderNameOf, referredPath } from '../framework/loose-files/referred-files.js';
import { locationOf } from '../framework/sources/paths.js';
import { messageOf, SourceError } from '../reporting/problems.js';
import { shippedComponents } from '../services/catalog/shipped-components.js';
import { shippedReaderFor } from '../services/catalog/shipped-installers.js';

/** The shipped transports by id, to ask for their metadata. They must not be run. */
export async function shippedTransports(): Promise<Map<string, IServiceTransport>> {
  const components = await shippedComponents<IServiceTransport>('IServiceTransport');
  return new Map(components.map(({ service }) => [service.getId(), service]));
}

/** The folder that a host would watch to find what lies in `folder`: the nearest that is named so, or else itself. */
function watchedFolderOf(folder: string): string {
  const names = folder.split(path.sep);
  const at = names.lastIndexOf('extensions');
  return at < 0 ? folder : names.slice(0, at + 1).join(path.sep);
}

async function artifactOnDisk(file: string, folder: string): Promise<Artifact> {
  const place = { path: file, root: watchedFolderOf(folder) };
  const location = locationOf(file);
  const bytes = await fs.readFile(file).catch((error: unknown) => {
    throw new SourceError(location, undefined, `it cannot be read: ${messageOf(error)}`);
  });
  const readFile = async (reference: string): Promise<Uint8Array | undefined> =>
    fs.readFile(referredPath(place, reference)).catch((error: NodeJS.ErrnoException) => {
      if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes(error.code ?? '')) return undefined;
      throw error;
    });
  return { location, name: path.basename(file), bytes, siblings: {}, folderName: folderNameOf(place), readFile };
}

export interface ReadOptions {
  /** The folder in which the file was found. A file that is not meant for the installer is then passed over. */
  readonly foundIn?: string;
  /** A name to read it under, in place of its own up to the first dot. */
  readonly name?: string;
}

/**
 * Reads a file as the shipped installer that claims it would, and gives the services that it would make, if the
 * installer tells them. It gives `undefined` if none claims it, and throws a `SourceError` if it would be refused.
 */
export async function readWithShippedInstaller(
  file: string,
  { foundIn, name }: ReadOptions = {},
): Promise<{ set?: DescriptionSet; warnings: SourceError[] } | undefined> {
  const absolute = path.resolve(file);
  const reader = await shippedReaderFor(path.basename(absolute));
  if (!reader) return undefined;
  const artifact = await artifactOnDisk(absolute, path.resolve(foundIn ?? path.dirname(absolute)));
  if (foundIn !== undefined && !(await reader.recognizes(artifact.name, artifact.bytes))) return undefined;
  return reader.read(
    name === undefined ? artifact : { ...artifact, name: artifact.name.replace(/^[^.]*/, () => name) },
  );
}
