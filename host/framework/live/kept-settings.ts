import { isDeepStrictEqual } from 'node:util';
import type { ComponentSettings } from '../components/component.js';
import type { Connection, Connections } from '../files/file-version.js';

type Values = Readonly<Record<string, unknown>>;

/** What the configuration says of one bundle's settings and instances. */
export interface WrittenSetups {
  readonly settings?: Values;
  readonly instances?: Readonly<
    Record<string, { readonly settings?: Values; readonly connections?: Readonly<Record<string, string>> }>
  >;
}

/** The entries of the configuration that belong with a version of a bundle or file. */
export interface Entries {
  readonly components: ComponentSettings;
  /** By bundle. */
  readonly setups: Readonly<Record<string, WrittenSetups>>;
  readonly values: Readonly<Record<string, string>>;
  readonly secrets: Readonly<Record<string, string>>;
  readonly connections: Readonly<Record<string, Connection>>;
  readonly credentials: Readonly<Record<string, Connection>>;
}

/** Taking an entry out of one of these revokes it, for every version. */
const REVOCABLE: readonly (keyof Entries)[] = ['secrets', 'connections', 'credentials'];

const entryIn = <T>(section: Readonly<Record<string, T>>, name: string): T | undefined =>
  Object.hasOwn(section, name) ? section[name] : undefined;

export const connectionsIn =
  ({ credentials, connections }: Entries): Connections =>
  (name) =>
    entryIn(credentials, name) ?? entryIn(connections, name);

/**
 * What a live version runs with after the configuration has gone from `before` to `after`, if it ran with `kept`. New
 * entries that came with its update are meant for the update. Those that change by themselves are meant for it too.
 */
export function keepSettings(kept: Entries, before: Entries, after: Entries, cameWithUpdate: boolean): Entries {
  const section = <Name extends keyof Entries>(name: Name): Entries[Name] => {
    const [own, was, now]: Readonly<Record<string, unknown>>[] = [kept[name], before[name], after[name]];
    const entries = Object.keys({ ...own, ...now }).map((key): [string, unknown] => {
      const [mine, earlier, later] = [own, was, now].map((each = {}) => entryIn(each, key));
      const isRevoked = later === undefined && REVOCABLE.includes(name);
      const isHarmless = mine === undefined && name !== 'components' && name !== 'setups';
      return [key, isRevoked || (cameWithUpdate ? isHarmless : !isDeepStrictEqual(earlier, later)) ? later : mine];
    });
    return Object.fromEntries(entries.filter(([, entry]) => entry !== undefined)) as Entries[Name];
  };
  return {
    components: section('components'),
    setups: section('setups'),
    values: section('values'),
    secrets: section('secrets'),
    connections: section('connections'),
    credentials: section('credentials'),
  };
}
