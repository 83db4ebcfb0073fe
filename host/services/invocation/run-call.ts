import { isDeepStrictEqual } from 'node:util';
import {
  nextTurn,
  ServiceError,
  type Credentials,
  type IServiceParameter,
  type IServiceTransport,
  type Row,
  type ServiceCall,
} from '../../../sdk/index.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import type { UserLogins } from '../accounts/user-logins.js';
import type { Turns } from '../store/turns.js';
import { connectionMeant, type Instance, type Setup } from '../../framework/index.js';
import type { Mapper } from '../offload/mapper.js';
import { sizeOf } from '../offload/pieces.js';
import { factsOf } from '../catalog/provider-facts.js';
import type { MappingContext } from '../mapping/compiled-mapping.js';
import { withLogins } from '../../config/logins.js';
import type { Call, CallRoute } from './call.js';
import { checkedInputs, listChoices, type LookUp } from './choices.js';
import { CredentialsExchange } from './credentials.js';
import { checkEgress } from '../access/egress.js';
import { FOR_SANDBOX } from '../access/served-calls.js';
import type { Fetcher } from './fetcher.js';
import type { RealmCookies } from './realm-cookies.js';
import { copyOf, returnedBy, type Returned } from './results.js';
import { lintTransportParameters } from '../descriptions/lint.js';
import { cell, type InputRow } from '../mapping/rows.js';
import { runWatched } from './own-work.js';
import { Interception } from './policies.js';

/** What all calls share. */
interface Means {
  readonly realmCookies: RealmCookies;
  readonly mapper: Mapper;
  readonly userLogins: UserLogins;
  readonly turns?: Turns;
  readonly fetcher: Fetcher;
  readonly lookUp: LookUp;
}

/** About what a mapping writes for a cell that is empty. */
const CELL_BYTES = 16;

/** The cells that a mapping may write for these inputs. A row that is empty counts with all its columns. */
function cellsIn(row: InputRow, declared: readonly IServiceParameter[]): number {
  let cells = declared.length;
  for (const { id, parameters } of declared) {
    const value = parameters.length > 0 && cell(row, id);
    if (Array.isArray(value)) for (const each of value) cells += cellsIn(each, parameters);
  }
  return cells;
}

const statusOfFarSide = ({ farStatus, status }: Returned): number => farStatus ?? status;

/** The second half of a call: check inputs, policies, map in, credentials, transport, map out. */
export async function runCall(call: Call, route: CallRoute, means: Means): Promise<InputRow> {
  const { choicesOf } = call.request;
  if (choicesOf !== undefined) return listChoices(call, route.mapping.inputs, choicesOf, means.lookUp);
  call.enter('inputs');
  const inputs = await checkedInputs(call, route, means.lookUp);
  call.request.keeper?.accept();
  const next = (): Promise<InputRow> => exchange(call, route, inputs, means);
  const outputs = await (route.policies.length === 0 ? next() : new Interception(call, route, next, means.turns).run());
  // After the policies, since a cache answers typed and untyped calls alike.
  const { untyped } = route.mapping;
  return untyped && !call.request.typed && !call.request.jsonAsText ? untyped(outputs) : outputs;
}

async function exchange(
  call: Call,
  route: CallRoute,
  inputs: InputRow,
  { realmCookies, mapper, fetcher, userLogins }: Means,
): Promise<InputRow> {
  const { mapping, provider, transport } = route;
  const { description, setup } = route.entry;
  const { values, secrets, connections } = call.config.data;
  const context: MappingContext = {
    user: call.request.user,
    values,
    secrets,
    connections: call.confined?.connections ?? connections,
    settings: setup && { inbound: setup.texts, outbound: withoutSecrets(setup) },
    trace: call.request.traced ? call.note : undefined,
    // A cache may later give this answer to a caller who does ask for nulls.
    keepsNulls: call.request.keepsNulls || route.policies.length > 0,
  };

  call.enter('inbound');
  const writes = CELL_BYTES * cellsIn(inputs, description.inbound.parameters);
  if (writes > SMALL_BYTES) await call.reserveBytes(writes);
  if (mapping.takesNulls) call.nulls = new Set();
  const task = { description, mapping, context, signal: call.controller.signal, nulls: call.nulls };
  const sent = (call.sent = await mapper.run(task, 'mapIn', [inputs], writes));
  if (setup?.name !== undefined && transport.bundle !== route.entry.bundle) nameConnections(sent, transport, setup);
  call.confined?.checkSent(sent);
  if (call.request.traced) noteUnknownParameters(call, route);

  let signIn: CredentialsExchange | undefined;
  if (provider) {
    const { addressParameters } = factsOf(transport, 'IServiceTransport');
    const addresses = addressParameters.map((name) => sent[name]).filter((each) => typeof each === 'string');
    signIn = new CredentialsExchange(call, provider, realmCookies, addresses, { userLogins, transport });
  }
  let credentials = signIn && (await signIn.resolve());
  let returned = await run(call, route, fetcher, sent, credentials);
  if (statusOfFarSide(returned) === 401 && signIn && credentials && !call.changes.mayHaveChanged) {
    if (credentials.realm !== undefined) throw signIn.refusal(credentials.realm);
    const renewed = await signIn.resolve(credentials);
    if (!isDeepStrictEqual(renewed, credentials)) returned = await run(call, route, fetcher, sent, renewed);
    credentials = renewed;
  }
  if (credentials && statusOfFarSide(returned) === 403) await signIn?.forbidden(credentials);
  const exchanged = call.confined?.withoutLogins(sent, returned.parameters, call.credentials) ?? [
    sent,
    returned.parameters,
  ];

  if (returned.status < 200 || returned.status > 299) {
    call.enter('transport');
    call.hiddenCause = returned.logDetail ?? call.hiddenCause;
    const fault = (await mapper.run(task, 'faultOf', exchanged)).fault as string;
    const { status: transportStatus, retryAfterMs } = returned;
    if (fault !== '') throw new ServiceError('SERVICE_FAULT', fault, { transportStatus, retryAfterMs });
    const cause = returned.message ?? 'With ?trace=true, an admin sees what the far side answers.';
    const detail = `The transport of "${call.request.serviceId}" failed with status ${transportStatus}. ${cause}`;
    throw new ServiceError('TRANSPORT_FAILED', detail, { transportStatus, retryAfterMs });
  }
  call.enter('outbound');
  const outputs = await mapper.run(task, 'mapOut', exchanged);
  if (credentials) signIn?.accepted(credentials);
  return outputs;
}

const withoutSecrets = ({ texts, secrets }: Setup): Setup['texts'] =>
  Object.fromEntries(Object.entries(texts).filter(([name]) => !secrets.includes(name)));

/** Gives another bundle's transport the connections that an instance means by the names which it uses. */
function nameConnections(sent: Row, transport: Instance, setup: Setup): void {
  for (const [parameter, usual] of Object.entries(factsOf(transport, 'IServiceTransport').connectionParameters ?? {})) {
    const given = sent[parameter] ?? '';
    if (typeof given === 'string') sent[parameter] = connectionMeant(setup, given.trim() || usual);
  }
}

function serviceCallOf(
  call: Call,
  { entry, mapping, transport, lent }: CallRoute,
  sent: Row,
  credentials?: Credentials,
): ServiceCall {
  const { user, locale, requestId, tracestate } = call.request;
  const { inputs = {} } = call;
  const given = { ...(call.request.inputs as Record<string, unknown>), ...inputs };
  return {
    parameters: copyOf(sent),
    ...(entry.derivation && { inputs, reportStep: call.request.traced ? call.reportStep : undefined }),
    nulls: [...(call.nulls ?? [])],
    emptyInputs: Object.keys(given).filter(
      (id) => cell(inputs, id) === '' || (given[id] === null && cell(inputs, id) === undefined),
    ),
    callerParameters: mapping.callerParameters,
    documentTypes: mapping.documentTypes,
    // A bundle's own transport knows its services by the ids that it gave them.
    description: (transport.bundle === entry.bundle && entry.written) || entry.description,
    credentials,
    user,
    locale,
    requestId,
    traceparent: call.traceparent,
    tracestate,
    callId: call.id,
    idempotencyKey: call.idempotencyKey,
    loginOrigins: call.confined?.loginOrigins,
    signal: call.controller.signal,
    maxResponseBytes: call.config.data.limits.maxResponseBytes,
    reserveBytes: (total) => call.reserveBytes(total),
    checkAddress: (url, method) => new Promise((resolve) => resolve(checkAddress(call, String(url), method))),
    trace: (label, text) => call.note({ stage: 'transport', label: String(label), text: String(text) }),
    ...lent,
    ...(transport.component.runnable.isSandboxed && FOR_SANDBOX),
  };
}

function checkAddress(call: Call, address: string, method: string | undefined): void {
  call.address = address;
  try {
    call.confined?.checkAddress(address);
    checkEgress(address, method, call.config, { id: call.request.serviceId, groupId: call.entry?.groupId });
  } catch (refusal) {
    // An earlier request of this run, such as a POST that was redirected here, has already gone out.
    throw call.changes.hasSentWrite ? Object.assign(refusal as ServiceError, { mayHaveChanged: true }) : refusal;
  }
  call.changes.noteRequest(method);
}

async function run(
  call: Call,
  route: CallRoute,
  fetcher: Fetcher,
  sent: Row,
  credentials?: Credentials,
): Promise<Returned> {
  call.enter('transport');
  const serviceCall = serviceCallOf(call, route, sent, credentials);
  const { parameters } = serviceCall;
  if (call.request.traced) noteRow(call, 'sent', sent);
  let returned: Returned;
  const { runnable } = route.transport.component;
  const writesBefore = fetcher.writesOf(call, runnable);
  call.changes.beginRun();
  const { undoes } = factsOf(route.transport, 'IServiceTransport');
  call.awaitsUndo = undoes;
  try {
    const result = await route.transport.use((service: IServiceTransport) =>
      withLogins(call.config.data, () =>
        fetcher.during(call, runnable, () =>
          route.isWatched ? runWatched(service, serviceCall) : service.run(serviceCall),
        ),
      ),
    );
    returned = returnedBy(result, sent, parameters, route.entry.description.outbound.parameters);
  } catch (thrown) {
    // A transport that was aborted throws the host's own reason back, which says nothing of what it had done.
    // Nor does a refusal, once its code has sent a write.
    const hasFetched = fetcher.writesOf(call, runnable) > writesBefore;
    call.changes.runThrew(serviceCall.signal.aborted || hasFetched ? undefined : thrown);
    if (undoes && !hasFetched && thrown instanceof ServiceError && thrown.mayHaveChanged === false)
      call.changes.undone();
    throw thrown;
  } finally {
    call.awaitsUndo = false;
  }
  call.changes.runReturned(statusOfFarSide(returned), returned.mayHaveChanged);
  if (returned.readsUser) call.narrowTo('user');
  if (returned.noStore) call.narrowTo('login');
  if (call.request.traced) {
    const text = [returned.status, returned.message].filter(Boolean).join(' ');
    call.note({ stage: 'transport', label: 'status', text });
    noteRow(call, 'returned', returned.parameters);
  }
  if (sizeOf(returned.parameters, SMALL_BYTES) > SMALL_BYTES) {
    call.holdBytes(sizeOf(returned.parameters));
    // A large answer took long to read and takes long to map, so other calls get a turn in between.
    await nextTurn();
  }
  return returned;
}

function noteUnknownParameters(call: Call, { entry, transport }: CallRoute): void {
  const known = factsOf(transport, 'IServiceTransport').parameters;
  for (const { line, reason } of known ? lintTransportParameters(entry.description, known) : []) {
    call.note({ stage: 'inbound', label: 'warning', text: reason, line });
  }
}

function noteRow(call: Call, verb: string, row: InputRow): void {
  for (const [name, value] of Object.entries(row)) {
    const isCookie = /^response-header-set-cookie$/i.test(name);
    const text = isCookie ? '****' : typeof value === 'string' ? value : JSON.stringify(value);
    call.note({ stage: 'transport', label: `${verb} ${name}`, text });
  }
}
