import { AsyncLocalStorage } from 'node:async_hooks';
import { hash, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import {
  ForbiddenError,
  resolveTarget,
  ServiceError,
  type Credentials,
  type FarRequest,
  type IServiceCredentialsProvider,
  type IServiceTransport,
  type IUser,
  type ServiceCall,
} from '../../../sdk/index.js';
import { withQueryOf, type OutboundAnswer, type OutboundRequest } from '../../../sdk/outbound.js';
import type { ByteBudget } from '../../async/byte-budget.js';
import { formatDuration } from '../../async/deadline.js';
import type { Config } from '../../config/config.js';
import { withLogins } from '../../config/logins.js';
import { isBelow } from '../../config/origins.js';
import type { Instance, Lease, Leases, Sender } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { checkEgress } from '../access/egress.js';
import type { UserLogins } from '../accounts/user-logins.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Confinement } from '../permissions/confinement.js';
import type { Call } from './call.js';
import {
  addressIn,
  eventsWithout,
  httpUrl,
  locationIn,
  readAnswer,
  readRequest,
  redirected,
  withLoginOf,
} from './fetch-requests.js';

export interface FetcherOptions {
  readonly catalog: Catalog;
  readonly leases: Leases;
  readonly budget: () => ByteBudget;
  /** The configuration that a bundle works with outside any call. */
  readonly configFor: (bundle: Sender['manifest']) => Config;
  readonly confinementOf: (bundle: Sender) => Confinement | undefined;
  readonly userLogins: UserLogins;
  readonly log: Log;
}

/** One request of a bundle's, with the redirects and the second login that it may need. */
interface Job {
  readonly sender: Sender;
  readonly config: Config;
  readonly signal: AbortSignal;
  readonly reserveBytes: (total: number) => Promise<void>;
  readonly transport: Instance;
  readonly provider?: Instance;
  readonly call?: Call;
  /** It is made for no user, so it goes without a token where each has their own. */
  readonly isForFile?: boolean;
  /** A password is sent only in the way that the server asks for. */
  readonly awaitsChallenge?: boolean;
  /** It may go anywhere at the origin of its connection. */
  readonly mayLeavePath?: boolean;
  readonly onEvents?: ServiceCall['onEvents'];
  /** The service whose `allowOrigins` it obeys. */
  readonly service?: { readonly id: string; readonly groupId?: string };
  readonly idempotencyKey?: string;
}

const [TRANSPORT, PROVIDER] = ['HTTPServiceTransport', 'connection'];
const isSafe = (method: string): boolean => method === 'GET' || method === 'HEAD';
const scopeOf = (base: URL, { mayLeavePath }: Pick<Job, 'mayLeavePath'>): URL =>
  mayLeavePath ? Object.assign(new URL(base), { pathname: '/' }) : base;
const MOST_REDIRECTS = 10;
const [REFUSALS_LOGGED, REFUSALS_PERIOD_MS] = [20, 60_000];
const NOBODY: IUser = Object.freeze({ id: 'anonymous', groups: [], admin: false, anonymous: true });

/** Makes bundles' own HTTP requests through the HTTP transport: to a connection, or from a sandbox to an origin. */
export class Fetcher {
  /** The requests that may have changed something: by their call, or by their bundle if no call is known. */
  private readonly writes = new WeakMap<object, number>();
  private readonly refusals = new WeakMap<object, { count: number; until: number }>();
  /** Weak, since a kept socket holds on to the context that it was opened in. */
  private readonly serving = new AsyncLocalStorage<WeakRef<Call>>();

  constructor(private readonly options: FetcherOptions) {}

  /** Runs a transport's code, so that the requests which it makes without naming its call are known to be for that. */
  during<T>(call: Call, { shipped }: Sender, work: () => T): T {
    return shipped ? work() : this.serving.run(new WeakRef(call), work);
  }

  /** A number that grows whenever the code that serves a call may have sent a write. */
  writesOf(call: Call, { manifest }: Sender): number {
    return (this.writes.get(call) ?? 0) + (this.writes.get(manifest) ?? 0);
  }

  /** With `call`, the request ends with that call. */
  send(sender: Sender, given: unknown, ownSignal?: unknown, call?: Call): Promise<OutboundAnswer> {
    return this.make(sender, given, ownSignal, {
      call,
      config: call?.config ?? this.options.configFor(sender.manifest),
    });
  }

  /** A reader's request for a file, whose configuration may not be in force yet. */
  sendForFile(
    sender: Sender,
    given: unknown,
    signal: AbortSignal,
    config: Config,
    { signal: own, onEvents, target }: Pick<FarRequest, 'signal' | 'onEvents' | 'target'>,
  ): Promise<OutboundAnswer> {
    const either = own instanceof AbortSignal ? AbortSignal.any([signal, own]) : signal;
    const mayLeavePath = target !== undefined && !this.options.confinementOf(sender);
    return this.make(sender, given, either, { config, onEvents, mayLeavePath, isForFile: true });
  }

  /** The same for a test, which cannot know whether the server wants Digest, and so must not show it the password. */
  sendAsTest(sender: Sender, given: unknown, signal: AbortSignal, config: Config): Promise<OutboundAnswer> {
    return this.make(sender, given, signal, { config, isForFile: true, awaitsChallenge: true });
  }

  private async make(
    sender: Sender,
    given: unknown,
    ownSignal: unknown,
    {
      call,
      config,
      ...forFile
    }: Pick<Job, 'call' | 'config' | 'isForFile' | 'onEvents' | 'mayLeavePath' | 'awaitsChallenge'>,
  ): Promise<OutboundAnswer> {
    const { leases, budget } = this.options;
    const request = readRequest(given);
    const around = this.serving.getStore()?.deref();
    const served = call ?? (around?.bundle === sender.manifest.name && !around.ended ? around : undefined);
    const service = served && { id: served.request.serviceId, groupId: served.entry?.groupId };
    const { timeoutMs } = config.service('*');
    const deadline = new AbortController();
    const late = `A request of the bundle "${sender.manifest.name}" took more than ${formatDuration(timeoutMs)}. If it needs longer, raise services."*".timeoutMs.`;
    const timer = call ? undefined : setTimeout(() => deadline.abort(new ServiceError('TIMEOUT', late)), timeoutMs);
    const signals = [ownSignal, call?.controller.signal, deadline.signal];
    const signal = AbortSignal.any(signals.filter((each) => each instanceof AbortSignal));
    const share = budget().share();
    let lease: Lease | undefined;
    try {
      const base = this.baseOf(sender, request, config);
      const scope = base && scopeOf(base, forFile);
      const url = scope ? addressIn(request.connection ?? '', scope, request.url) : this.addressOf(sender, request);
      const idempotencyKey =
        served?.idempotencyKey &&
        served.keeper?.keyFor(
          served,
          JSON.stringify([request.connection, request.method, request.url]),
          hash('sha256', request.body ?? ''),
        );
      for (;;) {
        signal.throwIfAborted();
        lease = leases.take(lease ? undefined : call?.lease);
        const parts = this.partsIn(lease, base !== undefined, call);
        const job = parts && {
          ...parts,
          sender,
          config,
          signal,
          call,
          ...forFile,
          service,
          idempotencyKey,
          reserveBytes: (total: number) => share.growTo(total),
        };
        if (job) return await (base ? this.toConnection(job, request, url, base) : this.toAddress(job, request, url));
        lease.release();
        if (!lease.outdated) await this.nextSnapshot(signal);
      }
    } catch (error) {
      if (error instanceof ForbiddenError) this.logRefusal(sender, error);
      throw error;
    } finally {
      clearTimeout(timer);
      share.release();
      lease?.release();
    }
  }

  private baseOf(sender: Sender, { connection: name }: OutboundRequest, config: Config): URL | undefined {
    if (name === undefined) return undefined;
    this.options.confinementOf(sender)?.assert('connections', name);
    const base = httpUrl(config.connectionUrl(name));
    if (base) return base;
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `The bundle "${sender.manifest.name}" uses the connection "${name}", which has no http or https url. ` +
        `Add it to the configuration: connections: { ${JSON.stringify(name)}: { url: "https://…" } }`,
    );
  }

  private addressOf(sender: Sender, request: OutboundRequest): URL {
    const url = httpUrl(request.url);
    if (!url) throw new TypeError('A request needs an http or https address.');
    this.options.confinementOf(sender)?.assertMayReach(url);
    return url;
  }

  /** Nothing while one of them is being updated, or has yet to start. */
  private partsIn(lease: Lease, needsLogin: boolean, call?: Call): Pick<Job, 'transport' | 'provider'> | undefined {
    const view = this.options.catalog.viewOf(lease.snapshot);
    const [transport, provider] = [view.transports.get(TRANSPORT), view.credentialsProviders.get(PROVIDER)];
    if (call && (!transport || (needsLogin && !provider))) {
      const bundle = transport ? 'plugbay-imports' : 'plugbay-http';
      throw new ServiceError('SERVICE_UNAVAILABLE', `A request to a connection needs the bundle ${bundle}. Start it.`);
    }
    if (!transport || !lease.hold(transport)) return undefined;
    if (!needsLogin) return { transport };
    return provider && lease.hold(provider) ? { transport, provider } : undefined;
  }

  private nextSnapshot(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        stopListening();
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const stopListening = this.options.leases.published.add(wake);
      signal.addEventListener('abort', wake);
    });
  }

  /** A file's request follows redirects within the origin, as when a server adds or drops a closing slash. */
  private async toAddress(job: Job, request: OutboundRequest, url: URL, redirects = 0): Promise<OutboundAnswer> {
    const answer = await this.exchange(job, request, url, []);
    const target = locationIn(answer, url);
    const next = job.isForFile && request.follows && redirects < MOST_REDIRECTS && redirected(request, answer);
    if (!next || target?.origin !== url.origin) return answer;
    return this.toAddress(job, next, resolveTarget(url.href, target.href), redirects + 1);
  }

  private async toConnection(job: Job, first: OutboundRequest, address: URL, base: URL): Promise<OutboundAnswer> {
    const logins = [await this.loginFor(job, first, base)];
    for (let [request, url, redirects] = [first, address, 0]; ; redirects++) {
      let answer = await this.exchange(job, request, url, logins);
      if (answer.status === 401 && logins.length === 1) {
        const renewed = await this.loginFor(job, first, base, logins[0]);
        const isNew = !isDeepStrictEqual(renewed, logins[0]);
        logins.unshift(renewed);
        if (isNew) answer = await this.exchange(job, request, url, logins);
      }
      const target = locationIn(answer, url);
      const next = request.follows && redirects < MOST_REDIRECTS ? redirected(request, answer) : undefined;
      if (!next || !target || !isBelow(target, scopeOf(base, job).href)) return answer;
      [request, url] = [next, withQueryOf(base, target)];
    }
  }

  private async loginFor(
    job: Job,
    { connection = '' }: OutboundRequest,
    base: URL,
    refused?: Credentials,
  ): Promise<Credentials> {
    const { config, signal, call, sender } = job;
    let credentials = await job.provider?.use((provider: IServiceCredentialsProvider) =>
      withLogins(config.data, () =>
        provider.resolve({
          serviceId: call?.request.serviceId ?? sender.manifest.name,
          properties: { alias: connection },
          user: call?.request.user ?? NOBODY,
          headers: {},
          cookies: {},
          addresses: [base.href],
          refresh: refused !== undefined,
          refused,
          signal,
          checkAddress: (url, method) => new Promise((resolve) => resolve(checkEgress(url, method, config))),
        }),
      ),
    );
    const isPerUser = config.perUser(connection) !== undefined;
    if (isPerUser && !job.isForFile) {
      call?.narrowTo('user');
      const asker = { user: NOBODY, ...call?.request, config, signal };
      credentials = await this.options.userLogins.add(credentials ?? {}, connection, asker, refused);
    }
    const login = isPerUser ? (credentials ?? {}) : withLoginOf(base, credentials ?? {});
    call?.credentials.push(login);
    return login;
  }

  /** Sends one request, with the first of `logins`. */
  private async exchange(
    job: Job,
    request: OutboundRequest,
    url: URL,
    logins: readonly Credentials[],
  ): Promise<OutboundAnswer> {
    const { config, call, sender } = job;
    checkEgress(url.href, request.method, config, job.service);
    const count = (change: number): void => {
      const key = call ?? sender.manifest;
      if (!isSafe(request.method)) this.writes.set(key, (this.writes.get(key) ?? 0) + change);
    };
    const onEvents = job.onEvents && eventsWithout(logins, job.onEvents);
    const given = { ...transportCall(job, request, url, logins[0]), onEvents };
    count(1);
    try {
      const result = await job.transport.use((transport: IServiceTransport) => transport.run(given));
      const answer = readAnswer(result.parameters, logins);
      // A connection that refuses the login has done nothing, which is also why the request may be sent again.
      if (call && answer.status === 401 && logins.length > 0) count(-1);
      return answer;
    } catch (error) {
      if (call && error instanceof ServiceError && error.mayHaveChanged === false) count(-1);
      // The transport blames the description's inputs, which here are the bundle's own code.
      throw error instanceof ServiceError && error.code === 'INVALID_INPUT' ? new TypeError(error.message) : error;
    }
  }

  /** A bundle may catch a refusal, so the operator hears of it here. */
  private logRefusal({ manifest }: Sender, { message }: Error): void {
    let recent = this.refusals.get(manifest);
    if (!recent || recent.until < performance.now())
      this.refusals.set(manifest, (recent = { count: 0, until: performance.now() + REFUSALS_PERIOD_MS }));
    if (recent.count++ < REFUSALS_LOGGED)
      this.options.log.warn(`A request was refused. ${message}`, { bundle: manifest.name });
  }
}

function transportCall(
  { sender, config, signal, reserveBytes, call, idempotencyKey, awaitsChallenge }: Job,
  { connection, method, headers, body }: OutboundRequest,
  url: URL,
  credentials?: Credentials,
): ServiceCall & { forBundle: true } {
  const waits = awaitsChallenge ?? config.data.connections[connection ?? '']?.preemptive === 'false';
  const parameters: Record<string, string> = {
    'request-url': url.href,
    'request-method': method,
    'request-http-auth-preemptive': String(!waits),
  };
  for (const [name, value] of headers) {
    const key = `request-header-${name}`;
    parameters[key] = key in parameters ? `${parameters[key]}, ${value}` : value;
  }
  if (body)
    parameters['request-entity-base64'] = Buffer.from(body.buffer, body.byteOffset, body.byteLength).toString('base64');
  return {
    forBundle: true,
    loginOrigins: connection === undefined ? [] : undefined,
    parameters,
    nulls: [],
    emptyInputs: [],
    callerParameters: [],
    documentTypes: {},
    description: {
      id: call?.request.serviceId ?? sender.manifest.name,
      transportId: TRANSPORT,
      defaultLocale: 'en',
      effect: isSafe(method) ? 'read' : undefined,
      name: {},
      description: {},
      credentials: connection === undefined ? undefined : { providerId: PROVIDER, properties: { alias: connection } },
      inbound: { parameters: [] },
      outbound: { parameters: [] },
    },
    credentials,
    user: call?.request.user ?? NOBODY,
    locale: call?.request.locale ?? 'en',
    requestId: call?.request.requestId ?? randomUUID(),
    traceparent: call?.traceparent,
    tracestate: call?.request.tracestate,
    callId: randomUUID(),
    idempotencyKey,
    signal,
    maxResponseBytes: config.data.limits.maxResponseBytes,
    reserveBytes,
    // The address has been checked, and the transport follows no redirect for a bundle.
    checkAddress: () => Promise.resolve(),
    trace: (label, text) => call?.note({ stage: 'transport', label, text }),
  };
}
