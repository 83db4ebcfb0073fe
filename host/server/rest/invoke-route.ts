import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, type IServiceParameter, type Row } from '../../../sdk/index.js';
import { Bursts } from '../../async/bursts.js';
import { SMALL_BYTES, type Share } from '../../async/byte-budget.js';
import { nextTurn } from '../../../sdk/time-slice.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { TeamRights } from '../../services/access/team-rights.js';
import type { Call, CallOutcome, CallRequest, Trace } from '../../services/invocation/call.js';
import type { Supplied } from '../../services/invocation/realm-cookies.js';
import { sizeOf } from '../../services/offload/pieces.js';
import { callerOf, queryFlag } from '../http/caller.js';
import { UNSENT } from '../http/flow.js';
import { sendProblem } from '../http/problems.js';
import { answerJson } from '../schemas/outputs-json.js';
import { typedJson } from '../schemas/typed-outputs.js';
import { cookieHeader } from './login-routes.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const SHAPE = 'Send {"inputs": {"name": "value"}}.';
/** When a proxy restarts, all its callers hang up together, and ending a thousand calls takes over 100 ms. */
const hangUps = new Bursts(32);
/** The same for starting two hundred. Each service has its own line, so the others' calls pass. */
const starts = new Bursts(32);

function readInvocation(body: unknown = {}): { inputs: unknown; supplied?: Supplied } {
  if (typeof body !== 'object' || body === null || Array.isArray(body))
    throw new InvalidInputError(`The body is not an object. ${SHAPE}`);
  for (const key of Object.keys(body)) {
    if (key === 'inputs' || key === 'credentials') continue;
    throw new InvalidInputError(
      `The body has the unknown key "${key.slice(0, 100)}".${didYouMean(key, ['inputs', 'credentials'])} ${SHAPE}`,
    );
  }
  const { inputs, credentials } = body as {
    inputs?: unknown;
    credentials?: { username?: unknown; password?: unknown } | null;
  };
  if (credentials == null) return { inputs: inputs ?? {} };
  const { username, password } = credentials;
  if (typeof username === 'string' && typeof password === 'string')
    return { inputs: inputs ?? {}, supplied: { username, password } };
  throw new InvalidInputError('"credentials" must hold a username and a password, both as text.');
}

/** The outputs that a call's service declares, if its caller has asked for typed values. */
const typesFor = ({ request, entry }: Call): readonly IServiceParameter[] | undefined =>
  request.typed ? (entry?.description.outbound.parameters ?? []) : undefined;

async function sendLarge(call: Call, outputs: Row, trace: Trace | undefined, reply: FastifyReply): Promise<void> {
  const { flow } = reply.server;
  // Many callers may get one cached answer at the same moment. So they take turns, and it is counted before it is written.
  await nextTurn();
  flow.shareOf(reply).settle(sizeOf(outputs), UNSENT);
  const chunks = await flow.gather(reply, answerJson(outputs, typesFor(call), trace));
  void reply.type(JSON_TYPE).send(flow.metered(reply, chunks));
}

function smallJson(call: Call, outputs: Row, trace: Trace | undefined): string {
  const types = typesFor(call);
  if (!types) return JSON.stringify({ outputs, trace });
  return `{"outputs":${typedJson(types, outputs)}${trace ? `,"trace":${JSON.stringify(trace)}` : ''}}`;
}

/** Never throws: what goes wrong is given to the app's handler of errors. */
function send(call: Call, outcome: CallOutcome, reply: FastifyReply, layer: ServiceLayer): void {
  const { trace, cookie } = outcome;
  try {
    if (cookie) reply.header('set-cookie', cookieHeader(cookie, reply.request, layer));
    if (outcome.error) void sendProblem(reply, outcome.error, { trace });
    else if (sizeOf(outcome.outputs, SMALL_BYTES) <= SMALL_BYTES)
      void reply.type(JSON_TYPE).send(smallJson(call, outcome.outputs, trace));
    else sendLarge(call, outcome.outputs, trace, reply).catch((error: Error) => void reply.send(error));
  } catch (error) {
    void reply.send(error);
  }
}

/** Runs a call for an HTTP request and answers with its outcome. A caller who hangs up cancels it. */
function answerCall(request: CallRequest, reply: FastifyReply, layer: ServiceLayer): void {
  const running = layer.invoker.start(request);
  const onClose = (): void => hangUps.run(() => running.cancel());
  if (reply.raw.closed) onClose();
  reply.raw.on('close', onClose);
  void running.outcome.then((outcome) => {
    reply.raw.off('close', onClose);
    send(running.call, outcome, reply, layer);
  });
}

type InvokeRequest = FastifyRequest<{ Params: { id: string } }>;

async function assertMayTrace({ user, params: { id } }: InvokeRequest, layer: ServiceLayer): Promise<void> {
  const rights = new TeamRights(user, layer.config().teams);
  rights.assertMember(false);
  rights.assertSeesService(id, (await layer.catalog.locate(id, { user, locale: 'en' })).entry);
}

export function addInvokeRoute(app: FastifyInstance, layer: ServiceLayer): void {
  const invoke = (request: InvokeRequest, reply: FastifyReply, traced: boolean, typed: boolean): void => {
    const { inputs, supplied } = readInvocation(request.body);
    const { user, locale, requestId, traceparent, tracestate, headers } = callerOf(request);
    const serviceId = request.params.id;
    const share = (): Share => app.flow.shareOf(reply);
    const call = {
      serviceId,
      inputs,
      user,
      locale,
      requestId,
      traceparent,
      tracestate,
      headers,
      supplied,
      traced,
      typed,
      share,
    };
    const turn = starts.turnOf(serviceId);
    if (turn) turn.then(() => answerCall(call, reply, layer)).catch((error: Error) => void reply.send(error));
    else answerCall(call, reply, layer);
  };
  // The handler is not async, since the promises would slow each quick call.
  app.post<{ Params: { id: string } }>('/api/services/:id/invoke', (request, reply) => {
    const traced = queryFlag(request, 'trace');
    const typed = queryFlag(request, 'typed');
    if (!traced || request.user.admin) return invoke(request, reply, traced, typed);
    assertMayTrace(request, layer)
      .then(() => invoke(request, reply, true, typed))
      .catch((error: Error) => void reply.send(error));
  });
}
