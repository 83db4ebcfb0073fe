// Which connections the configuration has, and what uses each.
import { memo } from '../../async/memo.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import type { Config } from '../../config/config.js';
import { urlsIn } from '../../config/origins.js';
import { connectionMeant, type BundleStatus } from '../../framework/index.js';
import { readsOf } from '../catalog/asks.js';
import type { CatalogEntry } from '../catalog/entry.js';
import { factsOf } from '../catalog/provider-facts.js';
import type { CatalogView } from '../catalog/view.js';
import { needsOf } from '../mapping/cache.js';

/** A connection, with nothing of its login but its kind. */
export interface ConnectionSummary {
  readonly name: string;
  readonly url: string;
  readonly login: 'none' | 'password' | 'key' | 'token' | 'oauth2' | 'perUser';
  /** The console may try and save services with it. */
  readonly console: boolean;
  /** The bundles and loose files that use it or ask for it, each with the number of its services that do. */
  readonly usedBy: readonly { readonly name: string; readonly services: number }[];
}

function namedBy(entry: CatalogEntry, view: CatalogView): (string | undefined)[] {
  const { description, setup, groupId } = entry;
  const transport = view.transports.get(description.transportId);
  const facts = transport && factsOf(transport, 'IServiceTransport');
  const byParameter = Object.entries(facts?.connectionParameters ?? {}).map(([parameter, usual]) =>
    connectionMeant(setup, readsOf(description).targets.get(parameter)?.trim() || usual),
  );
  const named = [...needsOf(description).connectionNames, description.credentials?.properties.alias, ...byParameter];
  // Some shipped services, such as the directory's, name none, and use the one that has their group's name.
  return named.some(Boolean) || !transport?.component.runnable.shipped || facts?.onlyInvokes ? named : [groupId];
}

export function loginOf(name: string, config: Config): ConnectionSummary['login'] {
  const { tokenUrl, token, apiKey, username } = config.data.connections[name] ?? {};
  if (config.perUser(name) !== undefined) return 'perUser';
  if (tokenUrl ?? token ?? apiKey) return tokenUrl ? 'oauth2' : token ? 'token' : 'key';
  return (username ?? URL.parse(config.connectionUrl(name) ?? '')?.username) ? 'password' : 'none';
}

export async function connectionsInUse(
  config: Config,
  view: CatalogView,
  bundles: readonly BundleStatus[],
): Promise<ConnectionSummary[]> {
  const users = new Map<string | undefined, Map<string, number>>();
  const count = (connection: string | undefined, user: string, services: number): void => {
    const known = memo(users, connection, () => new Map<string, number>());
    known.set(user, (known.get(user) ?? 0) + services);
  };
  const slice = new TimeSlice();
  for (const entry of [...view.entries()]) {
    if (slice.isOver) await slice.pause();
    for (const name of new Set(namedBy(entry, view))) count(name, entry.file ?? entry.bundle ?? '', 1);
  }
  for (const { name: bundle, permissions, instances } of bundles) {
    const renamings = instances ? Object.values(instances).map(({ connections }) => connections) : [undefined];
    for (const name of permissions.connections ?? [])
      for (const meant of renamings) count(meant?.[name] ?? name, bundle, 0);
  }
  return Object.keys(config.data.connections)
    .sort()
    .map((name) => ({
      name,
      // A login or a query in an address may be a secret, and so may its path, as that of a webhook is.
      url: urlsIn(config.connectionUrl(name) ?? '')
        .flatMap((url) => (url?.host ? `${url.protocol}//${url.host}` : []))
        .join(' '),
      login: loginOf(name, config),
      console: /^true$/i.test(config.data.connections[name]?.console ?? ''),
      usedBy: [...(users.get(name) ?? [])].map(([user, services]) => ({ name: user, services })),
    }));
}
