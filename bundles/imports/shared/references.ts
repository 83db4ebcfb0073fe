import path from 'node:path';
import { unescape } from 'node:querystring';
import { decodeText, EncodingError, type Artifact } from 'plugbay/sdk';
import { BrokenReference, errorAt, type Position } from './importer.js';

const isRemote = (reference: string): boolean => /^(?:(?!file:)[a-z][a-z\d+.-]+:|\/\/)/i.test(reference);

/** A file that a reference leads to. */
export interface Referred {
  /** From the folder of the document that was dropped. */
  readonly path: string;
  /** The address that it stands for, if it is a saved copy. Its own references start from there. */
  readonly url?: string;
}

/** Where a reference without its fragment leads. A remote one leads to a file of that name beside the document. */
export function follow(reference: string, from: Referred): Referred {
  const base = from.url ?? (isRemote(reference) ? 'https://unknown' : undefined);
  if (base === undefined || !URL.canParse(reference, base)) {
    const written = unescape(reference.replace(/^file:(\/\/)?/i, '')).replaceAll('\\', '/');
    const isAbsolute = /^(?:\/|[a-z]:)/i.test(written);
    return {
      path: isAbsolute ? written.replace(/^\/?/, '/') : path.posix.join(path.posix.dirname(from.path), written),
    };
  }
  const url = new URL(reference, base);
  const last = url.pathname.split(/[/:]/).findLast(Boolean) ?? url.hostname;
  return { path: unescape(last + url.search).replace(/[^\p{L}\p{N} ._=-]+/gu, '_'), url: url.href };
}

/** A file's text. Throws to refuse the whole document. */
export function textOfFile(bytes: Uint8Array, location: string): string {
  try {
    return decodeText(bytes);
  } catch (cause) {
    if (!(cause instanceof EncodingError)) throw cause;
    throw errorAt({ file: location, line: cause.line }, `${cause.fault}. Save it as UTF-8.`);
  }
}

/** A referred file as messages name it. */
export const locationOf = ({ location, name }: Artifact, file: Referred): string =>
  file.path === name ? location : path.posix.join(path.posix.dirname(location), file.path);

/**
 * Reads a referred file. `where` is the place of the reference. A missing file is a `BrokenReference`, and one
 * outside the watched folder refuses the whole document.
 */
export async function readReferred(artifact: Artifact, file: Referred, where: Position): Promise<Uint8Array> {
  const bytes = await artifact.readFile(file.path).catch((cause: Error) => {
    throw errorAt(where, cause.message);
  });
  if (bytes) return bytes;
  throw new BrokenReference(
    where,
    file.url === undefined
      ? `it refers to ${locationOf(artifact, file)}, which is missing. Add that file.`
      : `it refers to ${file.url}, and nothing is fetched. Save that as "${file.path}" beside ${artifact.name}.`,
  );
}
