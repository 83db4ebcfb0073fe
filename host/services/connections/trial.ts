// Finds out whether a connection works, with a request that changes nothing and of whose answer nothing is shown.
import { randomUUID } from 'node:crypto';
import { ServiceError, type IServiceTransport, type IUser, type ServiceCall } from '../../../sdk/index.js';
import { withDeadline } from '../../async/deadline.js';
import type { Config } from '../../config/config.js';
import { withLogins } from '../../config/logins.js';
import type { Lease, Leases } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { checkEgress } from '../access/egress.js';
import type { Catalog } from '../catalog/catalog.js';
import { httpUrl } from '../invocation/fetch-requests.js';
import type { Fetcher } from '../invocation/fetcher.js';
import { maskerFor, storedSecrets } from '../invocation/masking.js';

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

function verdictOn(status: number, name: string, config: Config): Trial {
  const answered = `The server answered a HEAD request for its address with ${status}.`;
  if (config.perUser(name) !== undefined && status < 500)
    return { outcome: 'reached', detail: `${answered} Each user has their own login, so none was tried.` };
  if (status < 300) return { outcome: 'works', detail: answered };
  if (status === 401 || status === 407)
    return { outcome: 'failed', detail: `${answered} It refuses the login, so check connections.${name}.` };
  if (status >= 500 && status !== 501) return { outcome: 'failed', detail: `${answered} Ask whoever runs it.` };
  return {
    outcome: 'reached',
    detail: `${answered} That is usual for an API, and does not show whether the login works.`,
  };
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
  const { catalog, config, fetcher } = means;
  const view = catalog.viewOf(lease.snapshot);
  const http = httpUrl(config.connectionUrl(name)) && view.transports.get('HTTPServiceTransport');
  if (http) {
    const request = { connection: name, url: '', method: 'HEAD', headers: [] };
    return verdictOn((await fetcher.sendForFile(http.sender, request, signal, config)).status, name, config);
  }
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
