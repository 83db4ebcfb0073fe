import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import type { Parties } from '../permissions/parties.js';
import { compareNames, type Reading } from '../../framework/index.js';
import { madeOf, setsOf } from './readers.js';

/** What only one file of a reader may have. */
export interface FileClaim {
  readonly kind: 'name' | 'id';
  readonly name: string;
}

/** Two loose files of one reader that have one name, or a service with one id. */
export interface Clash {
  readonly loser: Reading;
  readonly holder: Reading;
  readonly claim: FileClaim;
}

/** The loose files, of which no two of one reader have a name or an id in common. */
export interface RankedFiles {
  /** Best first: descriptions, then what your readers have made, then what the shipped ones have. */
  readonly used: readonly Reading[];
  readonly clashes: readonly Clash[];
  holderOf(this: void, like: Reading, claim: FileClaim): Reading | undefined;
}

const ranked = new WeakMap<readonly Reading[], { config: Config; files: RankedFiles }>();

const rankOf = ({ reader }: Reading): number =>
  reader?.instance.isHostsOwn ? 0 : reader?.instance.component.runnable.shipped ? 2 : 1;

export function claimsIn(reading: Reading): FileClaim[] {
  const { name } = madeOf(reading);
  const entries = setsOf(reading).flatMap((set) => set.entries);
  const ids = entries.map(({ description }): FileClaim => ({ kind: 'id', name: description.id }));
  return name === undefined ? ids : [{ kind: 'name', name }, ...ids];
}

export function whyUnused(location: string, holder: string, { kind, name }: FileClaim): string {
  const cause =
    kind === 'name'
      ? `the name "${name}" too. Rename or remove one`
      : `a service with the same id, "${name}". Change one id, or remove one file`;
  return `${location}: it is not used, because ${holder} has ${cause}.`;
}

/** Of rivals the shorter path wins, since a copy gets a longer name. On a running host, the rules keep a newcomer out. */
export function rankFiles(readings: readonly Reading[], config: Config, parties: Parties): RankedFiles {
  const known = ranked.get(readings);
  if (known?.config === config) return known.files;
  // A confined file is no rival of another party's: the view decides between those.
  const byReader = new Map<string, Record<FileClaim['kind'], Map<string, Reading>>>();
  const holdersBeside = ({ reader, location }: Reading): Record<FileClaim['kind'], Map<string, Reading>> => {
    const key = `${parties.ofFile(location, config)?.party} ${reader?.instance.bundle} ${reader?.instance.component.name}`;
    return memo(byReader, key, () => ({ name: new Map(), id: new Map() }));
  };
  const clashes: Clash[] = [];
  const loose = readings.filter(({ generation }) => !generation);
  loose.sort(
    (a, b) => rankOf(a) - rankOf(b) || a.location.length - b.location.length || compareNames(a.location, b.location),
  );
  const used = loose.filter((reading) => {
    const [claims, holders] = [claimsIn(reading), holdersBeside(reading)];
    const claim = claims.find(({ kind, name }) => holders[kind].has(name));
    if (claim) clashes.push({ loser: reading, holder: holders[claim.kind].get(claim.name) as Reading, claim });
    else for (const { kind, name } of claims) holders[kind].set(name, reading);
    return claim === undefined;
  });
  const files: RankedFiles = { used, clashes, holderOf: (like, { kind, name }) => holdersBeside(like)[kind].get(name) };
  ranked.set(readings, { config, files });
  return files;
}
