// Being an admin gives no use of stored secrets. The operator opens a connection to the console with `console: true`.
import { ForbiddenError, type IServiceDescription, type IServiceMapping } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { needsOf } from '../../services/mapping/cache.js';

/** A connection that the console may use. Its `url` is without the login and the query, which may hold secrets. */
export interface OpenConnection {
  readonly name: string;
  readonly url: string;
}

/** `closed` lacks `console: true`, and `alias` is a name under `credentials`, which the console never uses. */
export type ConnectionState = 'open' | 'closed' | 'alias' | 'missing';

export function stateOf(name: string, { data: { connections, credentials } }: Config): ConnectionState {
  if (Object.hasOwn(connections, name)) return /^true$/i.test(connections[name]?.console ?? '') ? 'open' : 'closed';
  return Object.hasOwn(credentials, name) ? 'alias' : 'missing';
}

/** Throws `FORBIDDEN` unless the console may use the connection. */
export function openConnection(name: string, config: Config): OpenConnection {
  const state = stateOf(name, config);
  const shown = name.slice(0, 100);
  if (state !== 'open') {
    const cause = {
      closed: `The connection "${shown}" is not open to the console. An operator can add "console: true" to it.`,
      alias: `"${shown}" is an alias under "credentials", which the console may not use. Choose another name.`,
      missing: `There is no connection "${shown}". An operator can add it under "connections", with "console: true".`,
    };
    throw new ForbiddenError(cause[state]);
  }
  const url = URL.parse(config.connectionUrl(name) ?? '');
  return { name, url: url?.host ? `${url.protocol}//${url.host}${url.pathname.replace(/\/+$/, '')}` : '' };
}

export function openConnections(config: Config): OpenConnection[] {
  const names = Object.keys(config.data.connections).filter((name) => stateOf(name, config) === 'open');
  return names.sort().map((name) => openConnection(name, config));
}

/** The connections whose address or login a description uses. */
export function connectionsOf(description: IServiceDescription): string[] {
  const { credentials, transportId, inbound } = description;
  const database = transportId === 'SQLServiceTransport' ? inbound.constants?.connection : undefined;
  const names = [...needsOf(description).connectionNames, credentials?.properties.alias, database];
  return [...new Set(names.filter((name) => name !== undefined))];
}

const setsHost = ({ target = '', mappings }: IServiceMapping): boolean =>
  /^\s*transport\s*:\s*request-header-host\s*$/i.test(target) || mappings.some(setsHost);

/** At one address, the header Host would take a connection's login to another site. */
export function assertStaysHome({ id, inbound: { mapping } }: IServiceDescription): void {
  if (!mapping || !setsHost(mapping)) return;
  throw new ForbiddenError(
    `"${id}" sets the header Host, and a connection is only for its own url. Remove that header.`,
  );
}
