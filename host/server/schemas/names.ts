import { createHash } from 'node:crypto';

/** What every assistant allows, in a tool's name and in its keys. */
const PORTABLE_NAME = /^[\w-]{1,64}$/;
const LONGEST_STEM = 50;

const markOf = (id: string): string => createHash('sha256').update(id).digest('hex').slice(0, 8);

function wordsOf(id: string): string[] {
  const unaccented = id.normalize('NFKD').replace(/\p{M}/gu, '');
  return unaccented.match(/[A-Za-z0-9]+/g) ?? [];
}

const aliasOf = (id: string): string => `${wordsOf(id).join('_').slice(0, LONGEST_STEM) || 'service'}-${markOf(id)}`;

/** The id itself if every assistant allows it as a name, or else an alias. That depends on the id alone, so all replicas agree. */
export const portableName = (id: string): string => (PORTABLE_NAME.test(id) ? id : aliasOf(id));

/** Whether `portableName` may have made this name from a different id. */
export const mayBeAlias = (name: string): boolean => /^\w+-[0-9a-f]{8}$/.test(name);

/** For each id, a capitalised identifier that stays distinct when a code generator changes its case. */
export function typeNames(ids: readonly string[]): string[] {
  const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
  const names = ids.map((id) =>
    wordsOf(id)
      .map(capitalised)
      .join('')
      .replace(/^(?![A-Z])/, 'Service'),
  );
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return names.map((name, index) => (counts.get(name.toLowerCase()) === 1 ? name : name + markOf(ids[index] ?? '')));
}
