/** The parameters whose ids start alike, as `to.city` and `to.zip` do. */
export interface Section<T> {
  /** With its last dot. */
  readonly prefix: string;
  readonly members: readonly T[];
}

/**
 * Puts those that share the next part of their ids after `prefix` into a section, where the first of them stood.
 * One that is named as the section, such as the object as a whole, goes into it too.
 */
export function sectionsOf<T extends { readonly id: string }>(all: readonly T[], prefix = ''): (T | Section<T>)[] {
  const groups = new Map<string, T[]>();
  for (const each of all) {
    const [head = ''] = each.id.slice(prefix.length).split('.', 1);
    const group = groups.get(head);
    if (group) group.push(each);
    else groups.set(head, [each]);
  }
  return [...groups].flatMap(([head, members]): (T | Section<T>)[] => {
    const inner = `${prefix}${head}.`;
    if (head === '' || members.filter(({ id }) => id.startsWith(inner)).length < 2) return members;
    const [only, another] = sectionsOf(members, inner);
    // A section that holds only another is that one.
    return [only && !another ? only : { prefix: inner, members }];
  });
}

/** The start of a name that its section already shows, and the rest. */
export function splitName({ id, name }: { id: string; name: string }, prefix: string): [string, string] {
  const start = id.startsWith(prefix) ? prefix : prefix.replace(/[^.]*\.$/, '');
  return name === id && id.length > start.length ? [start, id.slice(start.length)] : ['', name];
}
