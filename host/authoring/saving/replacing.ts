import fs from 'node:fs/promises';
import { decodeText, ServiceError } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { locationOf, sha256 } from '../../framework/index.js';
import { readDescription } from '../../services/descriptions/from-xml.js';
import { maskerFor, passwordsIn, secretsByName, storedSecrets } from '../../services/invocation/masking.js';
import { differenceOf } from './difference.js';

/** `true` replaces whatever is there, and a version only the files whose difference was shown with it. */
export type Replace = boolean | string;

/** What saving would overwrite. */
export interface Replacement {
  readonly version: string;
  readonly differences: readonly { readonly location: string; readonly lines: readonly string[] }[];
}

/** A conflict that saving again with `replace` would settle. */
export class FileExistsError extends ServiceError {
  constructor(
    location: string,
    readonly replacement?: Replacement,
  ) {
    super('CONFLICT', `The file ${location} already exists. Choose another name, or replace the file.`);
  }
}

export const readIfThere = (file: string): Promise<Buffer | undefined> => fs.readFile(file).catch(() => undefined);

/** The keys and passwords that someone has written into a description's constants. */
export function secretsWrittenIn(bytes: Uint8Array): string[] {
  try {
    const { constants = {} } = readDescription(bytes, { location: '' }).description.inbound;
    return [...secretsByName(constants), ...Object.values(constants).flatMap(passwordsIn)];
  } catch {
    return [];
  }
}

/** Throws `FileExistsError`, with the differences, if one of these paths has a file that `replace` does not cover. */
export async function assertMayReplace(
  files: ReadonlyMap<string, Uint8Array>,
  replace: Replace,
  config: Config,
): Promise<void> {
  if (replace === true) return;
  const present: { location: string; before: Buffer; after: Uint8Array }[] = [];
  for (const [file, after] of files) {
    const before = await readIfThere(file);
    if (before) present.push({ location: locationOf(file), before, after });
  }
  const version = sha256(present.map(({ before }) => sha256(before)).join());
  if (!present[0] || replace === version) return;
  const differences = present.map(({ location, before, after }) => {
    const mask = maskerFor([...storedSecrets(config), ...(/\.xml$/i.test(location) ? secretsWrittenIn(before) : [])]);
    return { location, lines: differenceOf(shownText(before), shownText(after), mask) };
  });
  throw new FileExistsError(present[0].location, { version, differences });
}

/** A file that is not text, such as a workbook, can still be replaced. */
function shownText(bytes: Uint8Array): string {
  try {
    return decodeText(bytes);
  } catch {
    return `(${bytes.length} bytes that are not UTF-8 text, with the checksum ${sha256(bytes).slice(0, 8)})`;
  }
}
