// A file that is read while it is being written may be valid, and lack only its end. So a restriction that an edit
// leaves out is kept for a while, and all else in the edit applies at once.
import { isDeepStrictEqual } from 'node:util';
import type { ConfigData } from './schema.js';

type Entries<Entry> = Record<string, Entry>;

/** These policies restrict nobody, so it is switching them off that has to be kept. */
const OPTIONAL_POLICIES = new Set(['cache', 'retry', 'breaker']);

const only = <T extends object>(entry: T, keep: (key: string, value: unknown) => boolean): Partial<T> =>
  Object.fromEntries(Object.entries(entry).filter(([key, value]) => keep(key, value))) as Partial<T>;

/** `now`, with the keys that `kept` takes from each entry of `before` wherever that entry now lacks them. */
function refill<Entry extends object>(
  before: Entries<Entry>,
  now: Entries<Entry>,
  kept: (was: Entry, is: Entry | undefined) => Partial<Entry>,
): Entries<Entry> {
  const refilled = Object.entries(before).flatMap(([name, was]) => {
    const is = Object.hasOwn(now, name) ? now[name] : undefined;
    const keys = kept(was, is);
    return Object.keys(keys).length > 0 ? [[name, { ...is, ...keys } as Entry] as const] : [];
  });
  return { ...now, ...Object.fromEntries(refilled) };
}

const lacking = <Entry extends object>(was: Entry, is: Entry | undefined, keys: readonly string[]): Partial<Entry> =>
  only(was, (key) => keys.includes(key) && !(key in (is ?? {})));

function keptPolicies(...[was, is]: [ConfigData['services'][string], ConfigData['services'][string]?]): typeof was {
  const restricts = (name: string, value: unknown): boolean =>
    OPTIONAL_POLICIES.has(name) === (String(value) === 'false');
  const kept = only(was.policies ?? {}, (name, value) => restricts(name, value) && !(name in (is?.policies ?? {})));
  return Object.keys(kept).length > 0 ? { policies: { ...kept, ...is?.policies } } : {};
}

function keptEgress({ egress: before }: ConfigData, { egress: now }: ConfigData): Pick<ConfigData, 'egress'> {
  const allow = now?.allow.flatMap((rule) => {
    const earlier = before?.allow.filter(({ origin }) => origin === rule.origin) ?? [];
    return rule.methods || earlier.length === 0 || earlier.some(({ methods }) => !methods) ? [rule] : earlier;
  });
  return allow ? { egress: { allow } } : before ? { egress: before } : {};
}

/** `now` with the restrictions of `before` that it lacks, or `now` itself if it lacks none. */
export function keepRestrictions(now: ConfigData, before: ConfigData): ConfigData {
  const kept: ConfigData = {
    ...now,
    ...keptEgress(before, now),
    trustedKeys: now.trustedKeys.length > 0 ? now.trustedKeys : before.trustedKeys,
    server:
      now.auth && now.server.allowedHosts.length === 0
        ? { ...now.server, allowedHosts: before.server.allowedHosts }
        : now.server,
    services: refill(before.services, now.services, keptPolicies),
    groups: refill(before.groups, now.groups, keptPolicies),
    bundles: refill(before.bundles, now.bundles, (was, is) =>
      only(lacking(was, is, ['enabled', 'isolation']), (_, value) => value !== true && value !== 'none'),
    ),
    connections: refill(before.connections, now.connections, (was, is) =>
      is ? lacking(was, is, ['allowRecipients', 'startTls', 'userFilter', 'groupFilter']) : {},
    ),
    // A team that has gone loses its members and its grant at once, and its bundles stay isolated and signed.
    teams: refill(before.teams, now.teams, (was, is) => {
      if (!is) return { ...was, members: { users: [], groups: [] }, grant: undefined };
      return is.keys.length === 0 ? { keys: was.keys } : {};
    }),
  };
  const withRules = (section: 'services' | 'groups'): ConfigData['services'] =>
    refill((before.lapsing ?? before)[section], (now.lapsing ?? now)[section], (was, is) =>
      lacking(was, is, ['discover', 'invoke', 'allowOrigins']),
    );
  const lapsing = { services: withRules('services'), groups: withRules('groups') };
  const lacksNone =
    isDeepStrictEqual(kept, now) && isDeepStrictEqual(lapsing, { services: now.services, groups: now.groups });
  return lacksNone ? now : { ...kept, lapsing };
}
