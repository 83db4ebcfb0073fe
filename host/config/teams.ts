import path from 'node:path';
import type { IUser } from '../../sdk/index.js';
import type { Subject } from '../reporting/problems.js';
import type { ConfigData } from './schema.js';

/** A name that a bundle or loose file provides, and what kind of thing has it. */
export type Claim = readonly [noun: string, name: string];

/** The host and the bundles that it ships are no team's, whatever a pattern would match. */
const RESERVED = /^plugbay(?:$|[-.:])/;
/** Anyone may put services in this group. */
const OPEN_GROUP = 'general';
const MOST_NAMED = 5;

export const isReserved = (name: string): boolean => RESERVED.test(name);

export const matchesName = (pattern: string, name: string): boolean =>
  pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern;

/** Whether some name fits both entries of `owns`. */
export const overlap = (a: string, b: string): boolean =>
  matchesName(a, b.replace(/\*$/, '')) || matchesName(b, a.replace(/\*$/, ''));

/** A loose file's NAME: up to its first dot, or its folder's if the file is only called `openapi` or `swagger`. */
export function nameOfFile(location: string): string {
  const { dir, base } = path.parse(location);
  const [stem = ''] = base.split('.', 1);
  return dir !== '' && /^(?:openapi|swagger)$/i.test(stem) ? path.basename(dir) : stem.trim();
}

/** Who owns which names, and who is in which team. */
export class Teams {
  /** With no teams, nothing is owned and nothing can be deployed over HTTP. */
  readonly areOn: boolean;
  private readonly patterns: readonly (readonly [pattern: string, team: string])[];

  constructor(private readonly data: ConfigData['teams']) {
    this.areOn = Object.keys(data).length > 0;
    this.patterns = Object.entries(data).flatMap(([team, { owns }]) => owns.map((each) => [each, team] as const));
  }

  ownerOf(name: string): string | undefined {
    return isReserved(name) ? undefined : this.patterns.find(([pattern]) => matchesName(pattern, name))?.[1];
  }

  /** The bundle that `lookup.service.ts` makes, and its component, go with the name `lookup`. */
  ofBundle(name: string): string | undefined {
    return this.ownerOf(name) ?? this.ownerOf(name.replace(/\.service$/i, ''));
  }

  of({ kind, name }: Subject): string | undefined {
    return kind === 'bundle' ? this.ofBundle(name) : this.ownerOf(nameOfFile(name));
  }

  /** The team of a service: that of its loose file, or else of its bundle. */
  ofService({ file, bundle = '' }: { readonly file?: string; readonly bundle?: string }): string | undefined {
    if (!this.areOn) return undefined;
    return file === undefined ? this.ofBundle(bundle) : this.of({ kind: 'file', name: file });
  }

  joinedBy(user: IUser): string[] {
    if (user.anonymous) return [];
    return Object.entries(this.data)
      .filter(
        ([, { members }]) =>
          members.users.includes(user.id) || members.groups.some((each) => user.groups.includes(each)),
      )
      .map(([team]) => team);
  }

  /** Why a bundle or file of `team`, or of none, may not provide these names, if it may not. */
  whyNot(team: string | undefined, claims: Iterable<Claim>): string | undefined {
    const strays = new Map<string, string | undefined>();
    for (const [noun, name] of this.areOn ? claims : []) {
      const owner = this.ownerOfClaim([noun, name]);
      if (owner === team || (noun === 'group' && name === OPEN_GROUP)) continue;
      strays.set(`the ${noun} "${name}" belongs to ${owner === undefined ? 'no team' : `the team "${owner}"`}`, owner);
    }
    if (strays.size === 0) return undefined;
    const more = strays.size > MOST_NAMED ? [`${strays.size - MOST_NAMED} more are not its own either`] : [];
    const found = [...[...strays.keys()].slice(0, MOST_NAMED), ...more].join(', and ');
    if (team === undefined)
      return `It is no team's, but ${found}. Change that name, or give this a name that the same team owns.`;
    const owns = this.data[team]?.owns.join(', ');
    return `It is of the team "${team}", but ${found}. Use names that fit teams.${team}.owns (${owns}), or ask the operator to change that list.`;
  }

  private ownerOfClaim([noun, name]: Claim): string | undefined {
    if (noun === 'component') return this.ofBundle(name);
    // `defineService` gives each service a transport, which is called after it.
    return this.ownerOf(noun === 'transport' ? name.replace(/^service:/, '') : name);
  }
}
