import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import { Bursts } from '../../async/bursts.js';
import { SMALL_BYTES, type Share } from '../../async/byte-budget.js';
import { ownTurn } from '../../async/time-slice.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { TeamRights } from '../../services/access/team-rights.js';
import type { CallRequest } from '../../services/invocation/call.js';
import type { Supplied } from '../../services/invocation/realm-cookies.js';
import { sizeOf } from '../../services/offload/pieces.js';
import { callerOf, queryFlag } from '../http/caller.js';
import { UNSENT } from '../http/flow.js';
import { sendProblem } from '../http/problems.js';
import { answerJson } from '../schemas/outputs-json.js';
import { typedJson } from '../schemas/typed-outputs.js';
import { cookieHeader } from './login-routes.js';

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

/** Runs a call for an HTTP request and answers with its outcome. A caller who hangs up cancels it. */
async function answerCall(call: CallRequest, reply: FastifyReply, layer: ServiceLayer): Promise<FastifyReply> {
  const turn = starts.turnOf(call.serviceId);
  if (turn) await turn;
  const running = layer.invoker.start(call);
  const onClose = (): void => hangUps.run(() => running.cancel());
  if (turn && reply.raw.closed) onClose();
  reply.raw.on('close', onClose);
  const outcome = await running.outcome;
  reply.raw.off('close', onClose);
  const { trace, cookie } = outcome;
  if (cookie) reply.header('set-cookie', cookieHeader(cookie, reply.request, layer));
  if (outcome.error) return sendProblem(reply, outcome.error, { trace });
  const declared = running.call.entry?.description.outbound.parameters ?? [];
  if (sizeOf(outcome.outputs, SMALL_BYTES) > SMALL_BYTES) {
    const { flow } = reply.server;
    // Many callers may get one cached answer at the same moment. So they take turns, and it is counted before it is written.
    await ownTurn();
    flow.shareOf(reply).settle(sizeOf(outcome.outputs), UNSENT);
    const chunks = await flow.gather(reply, answerJson(outcome.outputs, call.typed ? declared : undefined, trace));
    return reply.type('application/json; charset=utf-8').send(flow.metered(reply, chunks));
  }
  if (!call.typed) return reply.send({ outputs: outcome.outputs, trace });
  const outputs = typedJson(declared, outcome.outputs);
  return reply
    .type('application/json; charset=utf-8')
    .send(`{"outputs":${outputs}${trace ? `,"trace":${JSON.stringify(trace)}` : ''}}`);
}

type InvokeRequest = FastifyRequest<{ Params: { id: string } }>;

async function assertMayTrace({ user, params: { id } }: InvokeRequest, layer: ServiceLayer): Promise<void> {
  const rights = new TeamRights(user, layer.config().teams);
  rights.assertMember(false);
  rights.assertSeesService(id, (await layer.catalog.locate(id, { user, locale: 'en' })).entry);
}

export function addInvokeRoute(app: FastifyInstance, layer: ServiceLayer): void {
  const invoke = (
    request: InvokeRequest,
    reply: FastifyReply,
    traced: boolean,
    typed: boolean,
  ): Promise<FastifyReply> => {
    const { inputs, supplied } = readInvocation(request.body);
    const { user, locale, requestId, traceparent, tracestate, headers } = callerOf(request);
    const serviceId = request.params.id;
    const share = (): Share => app.flow.shareOf(reply);
    return answerCall(
      { serviceId, inputs, user, locale, requestId, traceparent, tracestate, headers, supplied, traced, typed, share },
      reply,
      layer,
    );
  };
  app.post<{ Params: { id: string } }>('/api/services/:id/invoke', (request, reply) => {
    const traced = queryFlag(request, 'trace');
    const typed = queryFlag(request, 'typed');
    if (traced && !request.user.admin)
      return assertMayTrace(request, layer).then(() => invoke(request, reply, true, typed));
    return invoke(request, reply, traced, typed);
  });
}
