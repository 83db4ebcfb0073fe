import path from 'node:path';
import { parse } from 'jsonc-parser';
import { decodeText } from '../../../sdk/index.js';
import { isObject } from '../manifest/json-file.js';
import type { BundleSource } from '../sources/inventory.js';

/** TypeScript's `paths`, with every target as a path from the bundle's root. */
export type PathAliases = Readonly<Record<string, readonly string[]>>;

/** Reads a file by its path from the bundle's root. */
type Read = (file: string) => Uint8Array | undefined;

interface Settings {
  baseUrl?: string;
  emitDecoratorMetadata?: boolean;
  paths?: { readonly folder: string; readonly written: Record<string, unknown> };
}

const join = (...parts: string[]): string => path.posix.join(...parts);
const texts = (value: unknown): string[] => [value].flat().filter((each) => typeof each === 'string');

function settingsOf(file: string, read: Read, extending: readonly string[]): Settings {
  const content = extending.includes(file) ? undefined : (read(file) ?? read(`${file}.json`));
  const json: unknown = content && parse(decodeText(content));
  if (!isObject(json)) return {};
  const folder = path.posix.dirname(file);
  const settings: Settings = {};
  for (const base of texts(json.extends).filter((each) => each.startsWith('.')))
    Object.assign(settings, settingsOf(join(folder, base), read, [...extending, file]));
  const { baseUrl, paths, emitDecoratorMetadata } = isObject(json.compilerOptions) ? json.compilerOptions : {};
  if (typeof emitDecoratorMetadata === 'boolean') settings.emitDecoratorMetadata = emitDecoratorMetadata;
  if (typeof baseUrl === 'string') settings.baseUrl = join(folder, baseUrl);
  if (isObject(paths)) settings.paths = { folder, written: paths };
  return settings;
}

/** The aliases of a bundle's tsconfig.json, and of the files that it extends. */
export function readAliases(read: Read): PathAliases {
  const { baseUrl, paths } = settingsOf('tsconfig.json', read, []);
  const from = baseUrl ?? paths?.folder ?? '.';
  const aliases = Object.entries(paths?.written ?? {}).map(([pattern, targets]): [string, string[]] => [
    pattern,
    texts(targets).map((target) =>
      target.startsWith('${configDir}') ? join('.', target.slice(12)) : join(from, target),
    ),
  ]);
  return { ...(baseUrl === undefined ? {} : { '*': [join(baseUrl, '*')] }), ...Object.fromEntries(aliases) };
}

/** The paths that an import may mean. An exact pattern comes first, and then the one with the longest start. */
export function aliasTargets(aliases: PathAliases, specifier: string): string[] {
  const rank = (pattern: string): number => (pattern.includes('*') ? pattern.indexOf('*') : specifier.length + 1);
  return Object.entries(aliases)
    .sort(([a], [b]) => rank(b) - rank(a))
    .flatMap(([pattern, targets]) => {
      const [start = '', end] = pattern.split('*');
      if (end === undefined) return pattern === specifier ? targets : [];
      const rest = specifier.slice(start.length);
      if (!specifier.startsWith(start) || !rest.endsWith(end)) return [];
      return targets.map((target) => join(target.replace('*', () => rest.slice(0, rest.length - end.length))));
    });
}

/** A decorator at the start of a line, or before a parameter. */
const DECORATOR = /(?:^|[(,]|\bexport)[ \t]*@[A-Za-z_$]/m;

/** Whether its TypeScript has decorators, and its tsconfig.json asks for their types, which esbuild cannot write. */
export function wantsMetadata({ files }: BundleSource, read: Read = (file) => files.get(file)): boolean {
  if (settingsOf('tsconfig.json', read, []).emitDecoratorMetadata !== true) return false;
  return [...files].some(([name, bytes]) => /\.[cm]?tsx?$/.test(name) && DECORATOR.test(Buffer.from(bytes).toString()));
}

export const NO_METADATA =
  'Its tsconfig.json asks for emitDecoratorMetadata, which the host does not write, so code that reads the types of ' +
  'parameters or fields finds none. Install the archive that "plugbay pack" makes, which has them.';
