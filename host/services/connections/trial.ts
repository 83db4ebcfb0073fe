// Finds out whether a connection works, with a request that changes nothing and of whose answer nothing is shown.
import { randomUUID } from 'node:crypto';
import { ServiceError, type IServiceTransport, type IUser, type ServiceCall } from '../../../sdk/index.js';
import { withQueryOf } from '../../../sdk/outbound.js';
import { withDeadline } from '../../async/deadline.js';
import type { Config } from '../../config/config.js';
import { withLogins } from '../../config/logins.js';
import type { Lease, Leases, Sender } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { checkEgress } from '../access/egress.js';
import type { Catalog } from '../catalog/catalog.js';
import { httpUrl } from '../invocation/fetch-requests.js';
import type { Fetcher } from '../invocation/fetcher.js';
import { maskerFor, storedSecrets } from '../invocation/masking.js';
import { loginOf } from './overview.js';

const PATIENCE_MS = 10_000;

export interface Trial {
  /** `reached` says that the server answers, and leaves open whether it takes the login. */
  readonly outcome: 'works' | 'reached' | 'failed' | 'unknown';
  readonly detail: string;
}

interface Means {
  readonly catalog: Catalog;
  readonly leases: Leases;
  readonly fetcher: Fetcher;
  readonly config: Config;
  readonly user: IUser;
}

/** Sends a HEAD request for the connection's address, and judges by its status. */
async function askServer(name: string, url: URL, sender: Sender, means: Means, signal: AbortSignal): Promise<Trial> {
  const { config, fetcher } = means;
  const head = async (to: { connection?: string; url: string }): Promise<number> =>
    (await fetcher.sendAsTest(sender, { ...to, method: 'HEAD', headers: [] }, signal, config)).status;
  const withNoLogin = (): Promise<number> => head({ url: withQueryOf(url, url).href });
  const { wsSecurity = 'false' } = config.data.connections[name] ?? {};
  const [login, isInMessages] = [loginOf(name, config), wsSecurity !== 'false'];
  const status = await (isInMessages ? withNoLogin() : head({ connection: name, url: '' }));
  const verdict = (outcome: Trial['outcome'], more = ''): Trial => ({
    outcome,
    detail: `The server answered a HEAD request for its address with ${status}. ${more}`.trim(),
  });

  if (status >= 500 && status !== 501) return verdict('failed', 'Ask whoever runs it.');
  if (login === 'perUser') return verdict('reached', 'Each user has their own login, so none was tried.');
  if (isInMessages) return verdict('reached', 'Its login goes inside a SOAP message, so it was not tried.');
  if (status === 407) return verdict('failed', 'The proxy wants a login, so check the proxy variables.');
  if (status === 401 && login === 'none')
    return verdict('failed', `It wants a login, so give connections.${name} one.`);
  if (status === 401) return verdict('failed', `It refuses the login, so check connections.${name}.`);
  if (status >= 300) return verdict('reached', 'That is usual for an API, and does not show whether the login works.');
  const isOpen = login !== 'none' && (await withNoLogin().catch(() => 401)) < 300;
  return isOpen
    ? verdict('reached', 'It does so with no login too, so that shows nothing of the login.')
    : verdict('works');
}

function callFor({ config, user }: Means, transportId: string, signal: AbortSignal): ServiceCall {
  const none = { parameters: [] };
  const texts = { defaultLocale: 'en', name: {}, description: {} };
  return {
    description: { id: 'connection test', transportId, effect: 'read', ...texts, inbound: none, outbound: none },
    parameters: {},
    nulls: [],
    emptyInputs: [],
    callerParameters: [],
    documentTypes: {},
    user,
    locale: 'en',
    requestId: randomUUID(),
    callId: randomUUID(),
    signal,
    // It is small, so that an answer need not ask for room.
    maxResponseBytes: 256 * 1024,
    reserveBytes: () => Promise.resolve(),
    checkAddress: (url, method) => new Promise((resolve) => resolve(checkEgress(url, method, config))),
    trace: () => {},
  };
}

async function run(name: string, means: Means, lease: Lease, signal: AbortSignal): Promise<Trial> {
  const { catalog, config } = means;
  const view = catalog.viewOf(lease.snapshot);
  const [url, http] = [httpUrl(config.connectionUrl(name)), view.transports.get('HTTPServiceTransport')];
  if (url && http) return askServer(name, url, http.sender, means, signal);
  for (const [id, instance] of view.transports) {
    if (view.confinementOf(instance, config) || !lease.hold(instance)) continue;
    const works = await instance.use((transport: IServiceTransport) =>
      withLogins(config.data, () => transport.testConnection?.(name, callFor(means, id, signal))),
    );
    if (works === true) return { outcome: 'works', detail: 'The server answers, and takes the login.' };
  }
  return {
    outcome: 'unknown',
    detail: 'No bundle that runs can test this kind of connection. Call a service that uses it.',
  };
}

export async function tryConnection(name: string, means: Means): Promise<Trial> {
  const { connections } = means.config.data;
  if (!Object.hasOwn(connections, name)) {
    const remedy = didYouMean(name, Object.keys(connections)) || ' An operator can add it under "connections".';
    throw new ServiceError('NOT_FOUND', `There is no connection "${name.slice(0, 100)}".${remedy}`);
  }
  const [lease, ending] = [means.leases.take(), new AbortController()];
  const late = `The server did not answer within ${PATIENCE_MS / 1000} s. Check its address, and any firewall.`;
  try {
    return await withDeadline(run(name, means, lease, ending.signal), PATIENCE_MS, () => late);
  } catch (error) {
    return { outcome: 'failed', detail: maskerFor(storedSecrets(means.config))(messageOf(error)) };
  } finally {
    ending.abort(new ServiceError('TIMEOUT', late));
    lease.release();
  }
}
