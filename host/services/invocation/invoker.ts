import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { ForbiddenError, nextTurn, ServiceError, type IUser, type Row, type ServiceCall } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { PLAIN, type Instance, type Leases } from '../../framework/index.js';
import { ByteBudget } from '../../async/byte-budget.js';
import { Listeners } from '../../async/listeners.js';
import { namesStoredLogin, unboundedAddress, whyUnavailable } from '../catalog/availability.js';
import type { Catalog } from '../catalog/catalog.js';
import { reachesManager } from '../catalog/coded-catalogs.js';
import type { Owner } from '../catalog/incumbents.js';
import { mappingOf } from '../mapping/cache.js';
import type { InputRow } from '../mapping/rows.js';
import { Mapper } from '../offload/mapper.js';
import { mayNotInvoke, notFound, rightsOf, type Rights } from '../access/rights.js';
import { Call, type CallRequest, type CallRoute, type CallOutcome } from './call.js';
import type { LookUp } from './choices.js';
import { configuredFor, ConfinedCall } from './confined-call.js';
import type { Confinement } from '../permissions/confinement.js';
import type { Fetcher } from './fetcher.js';
import { perUserConnection } from './credentials.js';
import { runCall } from './run-call.js';
import { explain, givenUp, internalFault, timedOut, withChanges } from './call-errors.js';
import { maskFields } from './masking.js';
import { RealmCookies } from './realm-cookies.js';
import { startSpan } from './spans.js';
import type { UserLogins } from '../accounts/user-logins.js';
import type { Turns } from '../store/turns.js';
import type { Log } from '../../reporting/log.js';
import { factsOf } from '../catalog/provider-facts.js';
import type { CatalogView } from '../catalog/view.js';

const MAX_DEPTH = 8;
/** How long a transport that undoes its work is waited for, once its call has been aborted. */
const UNDO_MS = 60_000;

/** A call that has ended, for the log, the metrics and listeners. */
export interface EndedCall {
  readonly call: Call;
  readonly error?: ServiceError;
  /** What was thrown, if that was not already a `ServiceError`. */
  readonly thrown?: unknown;
}

export interface RunningCall {
  readonly call: Call;
  /** Never rejects. */
  readonly outcome: Promise<CallOutcome>;
  /** The caller has gone. */
  cancel(why?: string): void;
}

/** How a nested call is made. `from` is the component that makes it. */
type Manner = Pick<CallRequest, 'jsonAsText' | 'keepsNulls' | 'givesChoices' | 'by' | 'undoes'> & { from?: Owner };

/** A service's policies with their interceptors, outermost first. */
function policiesOf({ settings: { policies } }: Call, { interceptors }: CatalogView): CallRoute['policies'] {
  if (policies.length === 0) return [];
  const found: CallRoute['policies'][number][] = [];
  for (const [id, interceptor] of interceptors)
    for (const policy of policies) if (policy.id === id) found.push([policy, interceptor]);
  return found;
}

/** The call pipeline: find the description, authorise, and run it within the service's limits. */
export class Invoker {
  readonly ended = new Listeners<EndedCall>();
  /** Calls in flight, by service. */
  readonly inFlight = new Map<string, number>();
  readonly budget = new ByteBudget(() => this.config().data.limits.maxBufferedBytes);
  readonly mapper = new Mapper(() => this.config().data.limits);
  readonly realmCookies: RealmCookies;
  /** The running calls that can make nested ones, by `callId`. */
  private readonly parents = new Map<string, Call>();

  constructor(
    private readonly catalog: Catalog,
    private readonly leases: Leases,
    private readonly config: () => Config,
    private readonly log: Log,
    readonly fetcher: Fetcher,
    readonly userLogins: UserLogins,
    /** Only with a store that replicas share. */
    readonly turns?: Turns,
  ) {
    this.realmCookies = new RealmCookies(config);
  }

  /** A nested call also ends when `signal` aborts, which is its parent's unless a bundle has put its own there. */
  start(request: CallRequest, parent?: Call, signal?: AbortSignal): RunningCall {
    const call = new Call(request, this.config(), this.budget, parent);
    const span = startSpan(call);
    const outerSignals = (parent || signal) && !request.undoes ? new Set([parent?.controller.signal, signal]) : [];
    let settle: (outcome: CallOutcome) => void;
    const outcome = new Promise<CallOutcome>((resolve) => (settle = resolve));

    const end = (outputs: InputRow | undefined, thrown?: unknown): void => {
      if (call.ended) return;
      call.ended = true;
      clearTimeout(timer);
      for (const outer of outerSignals) outer?.removeEventListener('abort', abortWithOuter);
      this.parents.delete(call.id);
      call.lease?.release();
      call.releaseBytes();
      if (call.admitted) this.count(request.serviceId, -1);
      let error: ServiceError | undefined;
      let trace: CallOutcome['trace'];
      // What a bundle threw can be anything, and its caller must get an answer all the same.
      try {
        error = outputs ? undefined : explain(thrown, call);
        trace = call.trace();
      } catch (fault) {
        [error, thrown] = [withChanges(internalFault(call), call), fault];
      }
      call.changes.end(error?.code ?? 'OK');
      if (!error && call.changes.mayHaveChanged) request.onChanged?.(call.changes.steps);
      const { cookie } = call;
      settle(error ? { error, trace, cookie } : { outputs: outputs ?? {}, trace, cookie });
      span?.end(call.isReplay ? undefined : error);
      // The look-up that a request for choices makes is a call of its own, and is told as that.
      if (request.choicesOf !== undefined || call.isReplay) return;
      this.ended.notify({ call, error, thrown: thrown instanceof ServiceError ? undefined : thrown });
    };
    const abort = (reason: unknown): void => {
      if (call.ended) return;
      // The transport hears first, while the lease still keeps it active.
      const isFirst = !call.controller.signal.aborted;
      call.controller.abort(reason);
      if (!call.awaitsUndo) return end(undefined, reason);
      if (!isFirst) return;
      clearTimeout(timer);
      if (!call.endsByItself) timer = setTimeout(() => end(undefined, reason), UNDO_MS);
    };
    const abortWithOuter = ({ target }: Event): void => abort(givenUp(call, target as AbortSignal));
    let timer: NodeJS.Timeout | undefined;
    const setDeadline = (): void => {
      const { timeoutMs } = call.settings;
      clearTimeout(timer);
      const timeOut = (): void => void (call.ended || abort(this.whyLate(call, timeoutMs)));
      // Calls that arrived together time out together, and ending each takes a millisecond or two.
      timer = setTimeout(() => void nextTurn().then(timeOut), Math.ceil(timeoutMs - call.elapsedMs));
    };
    setDeadline();
    for (const outer of outerSignals) {
      if (outer?.aborted) abort(givenUp(call, outer));
      else if (!call.ended) outer?.addEventListener('abort', abortWithOuter);
    }

    const work = span ? span.run(() => this.run(call, setDeadline)) : this.run(call, setDeadline);
    work.then(end, (thrown: unknown) => end(undefined, thrown));
    return {
      call,
      outcome,
      cancel: (why = 'The caller hung up before the answer was ready.') => {
        call.wasCancelled = !call.ended;
        abort(new ServiceError('TIMEOUT', why));
      },
    };
  }

  /** Calls a service for a bundle, and gives its outputs. `outer` is the call that the bundle is working on, if any. */
  async invokeNested(
    serviceId: string,
    inputs: unknown,
    user: IUser,
    parent?: Call,
    outer?: Partial<ServiceCall>,
    { from, ...manner }: Manner = {},
  ): Promise<Row> {
    const instance = [from, parent?.entry].find((each) => each?.setup?.name !== undefined);
    const id = instance ? this.catalog.idMeantBy(instance, String(serviceId), user) : String(serviceId);
    const request = Object.assign(manner, {
      serviceId: typeof id === 'string' ? id : await id,
      inputs: inputs ?? {},
      user,
      locale: outer?.locale ?? parent?.request.locale ?? 'en',
      requestId: outer?.requestId ?? parent?.request.requestId ?? randomUUID(),
      traceparent: outer?.traceparent ?? parent?.traceparent,
      tracestate: outer?.tracestate ?? parent?.request.tracestate,
      headers: parent?.request.headers,
      by: [...(parent?.confined?.confinements ?? []), ...(manner.by ?? [])],
      // A login that was meant for the outer service's own realm goes no further.
      supplied: parent?.entry?.description.credentials ? undefined : parent?.request.supplied,
    });
    const signal = outer?.signal instanceof AbortSignal ? outer.signal : undefined;
    const { call, outcome } = this.start(request, parent, signal);
    const ended = await outcome;
    if (parent) parent.hiddenCause = call.hiddenCause ?? parent.hiddenCause;
    const text = ended.error ? `${ended.error.code}: ${call.hiddenCause ?? ended.error.message}` : 'OK';
    parent?.note({ stage: 'transport', label: `called ${request.serviceId}`, text });
    if (ended.error) throw ended.error;
    // Only a request with `keepsNulls` gets null outputs.
    return ended.outputs as Row;
  }

  readonly lookUp: LookUp = (call, id, inputs) =>
    this.invokeNested(id, inputs, call.request.user, call, undefined, { givesChoices: true });

  /** The call that a transport was given, while it runs. */
  callOf({ callId }: ServiceCall): Call | undefined {
    return this.parents.get(callId);
  }

  private whyLate(call: Call, timeoutMs: number): ServiceError {
    // In a queue, each call gets its turn when the one before it times out, a moment before its own deadline.
    const fairMs = timeoutMs / 2;
    const lack =
      call.lackOfRoom(fairMs) ?? this.mapper.lackOfWorker(call.request.serviceId, call.controller.signal, fairMs);
    return lack ?? timedOut(call, timeoutMs);
  }

  private async run(call: Call, setDeadline: () => void): Promise<InputRow> {
    const { serviceId } = call.request;
    if (call.depth > MAX_DEPTH) {
      const detail = `Calls are nested more than ${MAX_DEPTH} deep at "${serviceId}". Look for a service that calls itself.`;
      throw new ServiceError('TRANSPORT_FAILED', detail);
    }
    let parentLease = call.parent?.lease;
    for (;;) {
      call.enter('find');
      const lease = (call.lease = this.leases.take(parentLease));
      // A nested call that gets its parent's generations needs the settings that went with them.
      call.config = call.parent && lease.outdated ? call.parent.config : this.config();
      const view = this.catalog.viewOf(lease.snapshot);
      let entry: CallRoute['entry'] | 'paused' | undefined = call.request.preview ?? view.get(serviceId);
      if (!call.request.preview && this.catalog.needsCatalogs(entry, view)) {
        lease.pinned = true;
        entry = await this.catalog.findCoded(serviceId, call.request, lease);
      }
      const { timeoutMs } = call.settings;
      let route: CallRoute | undefined;
      try {
        route = entry === 'paused' ? undefined : this.route(call, entry);
      } catch (refusal) {
        if (!call.authorised || !call.request.keeper) throw refusal;
        setDeadline();
        await call.request.keeper.recall(call);
        throw refusal;
      }
      if (call.settings.timeoutMs !== timeoutMs) setDeadline();
      if (route) return await runCall(call, route, this);

      // A stop-first bundle is between generations.
      call.enter('find');
      lease.release();
      parentLease = undefined;
      if (!lease.outdated) await this.leases.published.next();
    }
  }

  /** Authorises the call and takes hold of what it needs; nothing if that is paused. */
  private route(call: Call, entry: CallRoute['entry'] | undefined): CallRoute | undefined {
    const { request, config, lease } = call;
    if (!lease) return undefined;
    const view = this.catalog.viewOf(lease.snapshot);
    const { by = [] } = request;
    // Before all else, so that a refusal does not tell whether the service exists.
    for (const own of by) if (!view.isOwn(entry, own, config)) own.assert('services', request.serviceId);
    const rights = entry && this.rightsIn(call, entry);
    if (!entry || (!rights?.discover && !rights?.invoke))
      throw by.length > 0
        ? notFound(request.serviceId, request.user, '')
        : this.catalog.notFound(request.serviceId, request, view);
    call.enter('authorise');
    call.entry = entry;
    call.config = view.configFor(entry, config);
    call.changes.effect = entry.description.effect ?? (request.givesChoices ? 'read' : undefined);
    if (request.givesChoices && call.changes.effect !== 'read') {
      const remedy = 'Name one that only reads in choicesFrom.';
      throw new ServiceError(
        'SERVICE_UNAVAILABLE',
        `"${request.serviceId}" writes, so it cannot give choices. ${remedy}`,
      );
    }
    call.settings = config.service(request.serviceId, entry.groupId);
    call.group = view.groupOf(entry);
    if (!rights.invoke) throw mayNotInvoke(request.serviceId, request.user);
    const open = call.isFronted ? undefined : unboundedAddress(request.user, entry, view, config);
    if (open !== undefined) {
      throw new ForbiddenError(
        `"${request.serviceId}" lets its caller set "${open}", so it could reach any server, and is for admins alone. ` +
          `An operator can list where it may go under services.${request.serviceId}.allowOrigins, or in egress.`,
      );
    }
    call.authorised = true;

    const { description } = entry;
    call.confined = ConfinedCall.of(entry, view, config);
    const reason = whyUnavailable(entry, view, config);
    const transport = view.transports.get(description.transportId);
    if (reason !== undefined || !transport)
      throw new ServiceError('SERVICE_UNAVAILABLE', `"${description.id}" is unavailable. ${reason}`);
    call.bundle = transport.bundle;
    call.endsByItself = transport.component.runnable.shipped;
    call.properties = transport.component.properties;
    call.setup = transport.setup;
    if (!call.admitted) this.admit(call);

    const provider = description.credentials && view.credentialsProviders.get(description.credentials.providerId);
    if (!lease.hold(transport) || (provider && !lease.hold(provider))) return undefined;
    const policies = policiesOf(call, view);
    if (!policies.every(([, interceptor]) => lease.hold(interceptor))) return undefined;
    const { defined, onlyInvokes } = factsOf(transport, 'IServiceTransport');
    call.changes.onlyInvokes = onlyInvokes;
    // A transport that can make nested calls may call any service, so its lease keeps the whole snapshot alive.
    const mapping = (call.mapping = mappingOf(description));
    const nests = defined !== undefined || reachesManager(transport);
    if (nests || mapping.needs.choiceServices.length > 0) {
      lease.pinned = true;
      this.parents.set(call.id, call);
      setMaxListeners(0, call.controller.signal);
    } else if (lease.pinned) {
      lease.unpin();
    }
    if (mapping.readsUser || perUserConnection(description, call.config) !== undefined) call.narrowTo('user');
    if (provider && !namesStoredLogin(description, provider)) call.narrowTo('login');
    return {
      entry,
      mapping,
      transport,
      provider,
      policies,
      isWatched: nests && call.changes.effect !== 'read' && !transport.component.runnable.isIsolated,
      lent: defined && this.lendTo(call, transport, view.confinementOf(transport, config)),
    };
  }

  private rightsIn(call: Call, entry: CallRoute['entry']): Rights {
    const { parent, request, config } = call;
    const rights = rightsOf(request.user, entry, config);
    call.changes.isKnown = rights.discover || rights.invoke;
    if (call.isFronted) return { discover: true, invoke: true };
    if (parent && !rights.invoke) {
      const outer = parent.request.serviceId;
      call.hiddenCause =
        `"${request.serviceId}" exists, but "${request.user.id}" may not call it. ` +
        `To let "${outer}" call it for anyone, list it under services.${outer}.mayInvoke.`;
    }
    return rights;
  }

  private lendTo(call: Call, transport: Instance, own: Confinement | undefined): CallRoute['lent'] {
    const lent: Omit<NonNullable<CallRoute['lent']>, 'configured'> = {
      invoke: (id, inputs) => this.invokeNested(id, inputs, call.request.user, call, undefined, { from: transport }),
      send: (request, signal) => this.fetcher.send(transport.sender, request, signal, call),
      log: (level, message, fields) => {
        const { serviceId: service, requestId } = call.request;
        const mask = call.masker();
        this.log[level](mask(String(message)), {
          ...maskFields(fields, mask),
          bundle: call.bundle,
          service,
          requestId,
        });
      },
    };
    const { setup } = transport;
    const ofSetup = setup !== PLAIN && { settings: setup.settings, connectionNames: setup.connections };
    return Object.assign(lent, configuredFor(call.config, own), ofSetup);
  }

  private admit(call: Call): void {
    const { serviceId } = call.request;
    const { maxConcurrent } = call.settings;
    if ((this.inFlight.get(serviceId) ?? 0) >= maxConcurrent) {
      const detail = `"${serviceId}" already has ${maxConcurrent} calls in flight.`;
      throw new ServiceError('OVERLOADED', `${detail} Try again, or raise services.${serviceId}.maxConcurrent.`, {
        retryAfterMs: 1000,
      });
    }
    call.admitted = true;
    this.count(serviceId, 1);
  }

  private count(serviceId: string, change: number): void {
    const count = (this.inFlight.get(serviceId) ?? 0) + change;
    if (count > 0) this.inFlight.set(serviceId, count);
    else this.inFlight.delete(serviceId);
  }
}
