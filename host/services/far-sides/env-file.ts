// A command's file of variables holds secrets. It is read only when the command starts, and so is no part of any version.
import fs from 'node:fs';
import { parseEnv } from 'node:util';
import { decodeText, EncodingError } from '../../../sdk/index.js';
import { isInside, locationOf, statOf } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';

export interface EnvFile {
  readonly variables: Record<string, string>;
  readonly hasChanged: () => boolean;
}

const MOST_BYTES = 1 << 20;
/** Node 20 drops all that follows a line such as "=====". This is put before it as a name, and taken out again. */
const NO_NAME = '\uffff';

function stampOf(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = fs.statSync(file);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return '';
  }
}

/** Node 20 takes an indented comment, or any other line without a "=", for a part of the next name. */
function variablesIn(text: string): Record<string, string> {
  const parsed = parseEnv(text.replace(/^[ \t]*(?==)/gm, `$&${NO_NAME}`)) as Record<string, string>;
  const pairs = Object.entries(parsed).map(([written, value]): [string, string] => {
    const name = written.slice(written.lastIndexOf('\n') + 1).trim();
    return [name.replace(/^export\s+/, ''), value.replaceAll(NO_NAME, '')];
  });
  return Object.fromEntries(pairs.filter(([name]) => name !== '' && name !== NO_NAME && !name.startsWith('#')));
}

/** A confined command's must lie within what its sandbox can read, which is `readable`. No error quotes the content. */
export async function readEnvFile(file: string, readable?: readonly string[]): Promise<EnvFile> {
  const refuse = (cause: string): never => {
    throw new Error(`its "envFile" ${locationOf(file)} ${cause}`);
  };
  const assertOwn = (resolve: (each: string) => string): void => {
    if (!readable || readable.some((each) => isInside(resolve(each), resolve(file)))) return;
    refuse('is not its own, and it is confined. Put both files in a folder of their own.');
  };
  assertOwn(String);
  const [stamp, found] = [stampOf(file), statOf(file)];
  if (!found?.isFile()) return refuse('is no file. Create it, or list its variables under "env".');
  // It may be a link that leads out.
  assertOwn((each) => fs.realpathSync(each));
  if (found.size > MOST_BYTES) refuse('has more than 1 MB. Name a file with lines such as NAME=value.');
  const text = await fs.promises
    .readFile(file)
    .then((bytes) => decodeText(bytes))
    .catch((error) =>
      refuse(`cannot be read: ${messageOf(error)}${error instanceof EncodingError ? '' : '. Let the host read it.'}`),
    );
  if (text.includes('\0')) refuse('holds a NUL character. Remove that.');
  return { variables: variablesIn(text), hasChanged: () => stampOf(file) !== stamp };
}
