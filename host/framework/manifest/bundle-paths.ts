import path from 'node:path';
import type { BundleSource } from '../sources/inventory.js';
import { messageOf, SourceError, type FilePosition } from '../../reporting/problems.js';

export const SOURCE_EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs'];

/** A bundle's file as messages name it. */
export function locate(source: Pick<BundleSource, 'form' | 'location'>, file: string): string {
  return source.form === 'single-file' ? source.location : `${source.location}/${file}`;
}

export function refuse({ file, line }: FilePosition, reason: string): never {
  throw new SourceError(file, line, reason);
}

/** Runs a parser that knows nothing of files, and puts its error at `place`. */
export function parseAt<T>(place: FilePosition, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    return refuse(place, messageOf(error));
  }
}

/** A path as people write it (`./a`, `/a`, `a\b`), as a key of `files`. */
export function normalizePath(written: string): string {
  return path.posix.normalize(written.replaceAll('\\', '/')).replace(/^\/|\/$/g, '');
}

/** The file that an import of `wanted` means, by TypeScript's rules. */
export function findModule(files: BundleSource['files'], wanted: string): string | undefined {
  const withExtensions = (stem: string): string[] => [...SOURCE_EXTENSIONS, '.json'].map((end) => stem + end);
  return [
    wanted,
    wanted.replace(/\.([cm]?)js(x?)$/, '.$1ts$2'),
    ...withExtensions(wanted),
    ...withExtensions(path.posix.join(wanted, 'index')),
  ].find((candidate) => files.has(candidate));
}

/** `@scope/name` from `@scope/name/sub/path`. */
export function packageOf(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}
