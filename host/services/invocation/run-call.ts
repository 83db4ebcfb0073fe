import { isDeepStrictEqual } from 'node:util';
import {
  ServiceError,
  type Credentials,
  type IServiceTransport,
  type Row,
  type ServiceCall,
} from '../../../sdk/index.js';
import type { Instance } from '../../framework/components/instance.js';
import type { CatalogEntry } from '../catalog/entry.js';
import { factsOf } from '../catalog/provider-facts.js';
import type { MappingContext, CompiledMapping } from '../mapping/compiled-mapping.js';
import type { Call } from './call.js';
import { CredentialsExchange } from './credentials.js';
import { checkEgress } from '../access/egress.js';
import type { RealmCookies } from './realm-cookies.js';
import { readResult, type Returned } from './results.js';

/** What a call holds while it runs. */
export interface CallRoute {
  readonly entry: CatalogEntry;
  readonly mapping: CompiledMapping;
  readonly transport: Instance;
  readonly provider?: Instance;
}

/** The second half of a call: check inputs, map in, credentials, transport, map out. */
export async function runCall(call: Call, route: CallRoute, realmCookies: RealmCookies): Promise<Row> {
  const { mapping, provider, transport } = route;
  const { values, secrets } = call.config.data;
  const context: MappingContext = {
    user: call.request.user,
    values,
    secrets,
    trace: call.request.traced ? call.note : undefined,
  };

  call.enter('inputs');
  call.inputs = mapping.checkInputs(call.request.inputs);
  call.enter('inbound');
  const sent = (call.sent = mapping.mapIn(call.inputs, context));

  let signIn: CredentialsExchange | undefined;
  if (provider) {
    const addresses = factsOf(transport, 'IServiceTransport').addressParameters.map((name) => sent[name]);
    signIn = new CredentialsExchange(
      call,
      provider,
      realmCookies,
      addresses.filter((each) => typeof each === 'string'),
    );
  }
  const credentials = signIn && (await signIn.resolve());
  let returned = await run(call, route, sent, credentials);
  if (returned.status === 401 && signIn && credentials) {
    if (credentials.realm !== undefined) throw signIn.refusal(credentials.realm);
    const renewed = await signIn.resolve(credentials);
    if (!isDeepStrictEqual(renewed, credentials)) returned = await run(call, route, sent, renewed);
  }

  if (returned.status < 200 || returned.status > 299) {
    call.enter('transport');
    const fault = mapping.faultOf(sent, returned.parameters, context);
    const transportStatus = returned.status;
    if (fault !== '') throw new ServiceError('SERVICE_FAULT', fault, { transportStatus });
    const cause = returned.message ?? 'An admin can repeat the call with ?trace=true to see the answer.';
    const detail = `The transport of "${call.request.serviceId}" failed with status ${transportStatus}. ${cause}`;
    throw new ServiceError('TRANSPORT_FAILED', detail, { transportStatus });
  }
  call.enter('outbound');
  const outputs = mapping.mapOut(sent, returned.parameters, context);
  if (credentials) signIn?.accepted(credentials);
  return outputs;
}

async function run(
  call: Call,
  { entry, mapping, transport }: CallRoute,
  sent: Row,
  credentials?: Credentials,
): Promise<Returned> {
  call.enter('transport');
  const { serviceId, user, locale, requestId, traced } = call.request;
  const serviceCall: ServiceCall = {
    // A copy, since the outbound side reads what was sent.
    parameters: copyOf(sent),
    documentTypes: mapping.documentTypes,
    description: entry.description,
    credentials,
    user,
    locale,
    requestId,
    traceparent: call.traceparent,
    callId: call.id,
    signal: call.controller.signal,
    maxResponseBytes: call.config.data.limits.maxResponseBytes,
    checkAddress: (url, method) =>
      new Promise((resolve) => {
        call.address = String(url);
        resolve(checkEgress(call.address, method, call.config, serviceId));
      }),
    trace: (label, text) => call.note({ stage: 'transport', label: String(label), text: String(text) }),
  };
  if (traced) noteRow(call, 'sent', sent);
  const returned = readResult(await transport.use((service: IServiceTransport) => service.run(serviceCall)));
  if (traced) {
    call.note({
      stage: 'transport',
      label: 'status',
      text: [returned.status, returned.message].filter(Boolean).join(' '),
    });
    noteRow(call, 'returned', returned.parameters);
  }
  return returned;
}

function copyOf(row: Row): Row {
  const copy = { ...row };
  for (const name in copy) {
    const value = copy[name];
    if (Array.isArray(value)) copy[name] = value.map(copyOf);
  }
  return copy;
}

function noteRow(call: Call, verb: string, row: Row): void {
  for (const [name, value] of Object.entries(row)) {
    const isCookie = /^response-header-set-cookie$/i.test(name);
    const text = isCookie ? '****' : typeof value === 'string' ? value : JSON.stringify(value);
    call.note({ stage: 'transport', label: `${verb} ${name}`, text });
  }
}
