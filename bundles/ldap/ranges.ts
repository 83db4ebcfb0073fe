// Active Directory gives an attribute with very many values in parts, each named as in `member;range=0-1499`.
import type { DirectoryAttribute, DirectoryEntry } from './ldapjs-adapter.js';

interface Range {
  /** The attribute, without its range. */
  readonly name: string;
  readonly first: number;
  /** `Infinity` for `*`: to the last value. */
  readonly last: number;
}

/** Asks the server for one attribute of one entry. */
export type ReadAttribute = (dn: string, attribute: string) => Promise<readonly DirectoryAttribute[]>;

const RANGE = /;range=(\d+)-(\d+|\*)(?=;|$)/i;

function rangeOf(type: string): Range | undefined {
  const [, first, last] = RANGE.exec(type) ?? [];
  if (first === undefined) return undefined;
  return { name: type.replace(RANGE, ''), first: Number(first), last: last === '*' ? Infinity : Number(last) };
}

const written = ({ name, first, last }: Range): string => `${name};range=${first}-${last === Infinity ? '*' : last}`;
const isOf = (range: Range | undefined, name: string): boolean => range?.name.toLowerCase() === name.toLowerCase();

/** An attribute as the server is asked for it. All of its values need no range, which other directories do not know. */
export function requestedName(attribute: string): string {
  const range = rangeOf(attribute);
  if (!range) return attribute;
  return range.first === 0 && range.last === Infinity ? range.name : written(range);
}

export const hasRanges = ({ attributes }: DirectoryEntry): boolean => attributes.some(({ type }) => RANGE.test(type));

/** The entry with the rest of each attribute that came in parts. It is not `whole` if the server stopped early. */
export async function followRanges(
  entry: DirectoryEntry,
  asked: readonly string[],
  read: ReadAttribute,
): Promise<{ entry: DirectoryEntry; whole: boolean }> {
  const attributes: DirectoryAttribute[] = [];
  let whole = true;
  for (const attribute of entry.attributes) {
    const range = rangeOf(attribute.type);
    if (!range) {
      attributes.push(attribute);
      continue;
    }
    const { name, first } = range;
    const wanted = asked.map(rangeOf).find((each) => isOf(each, name) && each?.first === first);
    const end = wanted?.last ?? Infinity;
    const parts = [attribute.buffers];
    let { last } = range;
    while (last < end) {
      const answered = await read(entry.dn, written({ name, first: last + 1, last: end }));
      const part = answered.find(({ type }) => isOf(rangeOf(type), name));
      const next = rangeOf(part?.type ?? '');
      if (!part || next?.first !== last + 1 || next.last <= last) break;
      parts.push(part.buffers);
      ({ last } = next);
    }
    whole &&= last >= end;
    attributes.push({ type: wanted ? written({ name, first, last }) : name, buffers: parts.flat() });
  }
  return { entry: { dn: entry.dn, attributes }, whole };
}
