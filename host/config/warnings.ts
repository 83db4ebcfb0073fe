import { nearestNames } from '../reporting/suggest.js';
import type { Config } from './config.js';
import type { AccessRule } from './schema.js';

/** The keys of a connection or an alias that shipped bundles read. Other bundles may read any others. */
const LOGIN_KEYS =
  `url console perUser authorizationUrl idempotencyHeader charset ca username password apiKey header query cookie token tokenUrl clientId clientSecret
  scope audience resource clientAuthentication lifetimeSeconds preemptive wsSecurity startTls from allowRecipients
  baseDn schema userFilter groupFilter maxResults poolSize maxRows clientName`.split(/\s+/);

/** Whether `wider` lets in somebody whom `narrower` keeps out, as far as the rules alone can tell. */
function reachesBeyond(wider: AccessRule, narrower: AccessRule): boolean {
  if (narrower.special?.includes('anonymous')) return false;
  if (wider.special?.includes('anonymous')) return true;
  if (narrower.special?.includes('all-authenticated')) return false;
  const lists = ['special', 'users', 'groups'] as const;
  return lists.some((list) => wider[list]?.some((name) => !narrower[list]?.some((each) => each === name)));
}

/** Settings that are valid, but open more than their writer is likely to have meant. */
function accessWarnings({ data: { auth, services, groups } }: Config): string[] {
  if (!auth) return [];
  const forAll = services['*']?.invoke;
  return Object.entries({ services, groups }).flatMap(([section, entries]) =>
    Object.entries(entries)
      .filter(
        ([name, { discover, invoke }]) =>
          name !== '*' && !invoke && forAll && discover && reachesBeyond(forAll, discover),
      )
      .map(
        ([name]) =>
          `${section}.${name}.discover limits who sees it, but services."*".invoke lets others call it. ` +
          `Add ${section}.${name}.invoke to say who may.`,
      ),
  );
}

function loginWarnings({ data: { connections, credentials } }: Config): string[] {
  const slips = Object.entries({ connections, credentials }).flatMap(([section, entries]) =>
    Object.entries(entries).flatMap(([name, entry]) => {
      const unused = LOGIN_KEYS.filter((key) => !Object.hasOwn(entry, key));
      return Object.keys(entry)
        .filter((key) => key.length > 2 && !LOGIN_KEYS.includes(key))
        .flatMap((key) =>
          nearestNames(key, unused, 1, 2).map(
            (near) => `${section}.${name}.${key} is no key that Plugbay reads. Did you mean "${near}"?`,
          ),
        );
    }),
  );
  const nameless = Object.entries(connections)
    .filter(([, { url = '', username, password }]) => password && !username && !URL.parse(url)?.username)
    .map(([name]) => `connections.${name} has a password but no username, so no login is sent. Add "username".`);
  return [...slips, ...nameless];
}

/** What is valid, but is likely a slip. */
export const configWarnings = (config: Config): string[] => [...accessWarnings(config), ...loginWarnings(config)];
