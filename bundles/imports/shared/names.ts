import { createHash } from 'node:crypto';
import { TimeSlice, type Artifact } from 'plugbay/sdk';
import type { Operation } from './importer.js';

const LONGEST_ID = 64;

/** The name of a document's connection and group. */
export function nameOf({ name, folderName }: Artifact, title: string | undefined): string {
  const stem = name.split('.', 1)[0]?.trim() ?? name;
  if (!/^(?:openapi|swagger)$/i.test(stem)) return stem;
  return (
    folderName?.trim() ||
    (title
      ?.toLowerCase()
      .match(/[\p{L}\p{N}]+/gu)
      ?.join('-') ??
      stem)
  );
}

export const fingerprint = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 6);

/** The text in the letters of an id. */
export function spell(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .split(/[^\w-]+/)
    .filter(Boolean)
    .join('_');
}

/** An id that had to be respelt or cut ends in a fingerprint, so that it depends on no other operation. */
function idOf(name: string, operation: string, distinction = ''): string {
  const prefix = spell(name) || fingerprint(name);
  const plain = `${prefix}_${spell(operation)}`;
  if (distinction === '' && spell(operation) === operation && plain.length <= LONGEST_ID) return plain;
  const ending = `_${fingerprint(`${name} ${operation} ${distinction}`)}`;
  return plain.slice(0, LONGEST_ID - ending.length).replace(/_+$/, '') + ending;
}

/** Gives each operation its id. Of several with one name, the shortest label keeps it, and `onRepeat` hears of the rest. */
export async function identify(
  name: string,
  operations: readonly Operation[],
  onRepeat: (operation: Operation, id: string, holder: Operation) => void,
): Promise<Map<string, Operation>> {
  const byId = new Map<string, Operation>();
  const ranked = operations.toSorted((a, b) => a.label.length - b.label.length || (a.label < b.label ? -1 : 1));
  const ids = new Map<Operation, string>();
  const slice = new TimeSlice();
  for (const operation of ranked) {
    if (slice.isOver) await slice.pause();
    const wanted = idOf(name, operation.name);
    const holder = byId.get(wanted);
    const id = holder ? idOf(name, operation.name, operation.label) : wanted;
    if (holder) onRepeat(operation, id, holder);
    byId.set(id, operation);
    ids.set(operation, id);
  }
  return new Map(operations.map((operation) => [ids.get(operation) as string, operation]));
}
