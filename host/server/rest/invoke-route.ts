import type { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, nextTurn, type IServiceParameter } from '../../../sdk/index.js';
import type { Call, Trace } from '../../services/invocation/call.js';
import type { RunningCall } from '../../services/invocation/invoker.js';
import type { Keeping } from '../../services/kept/kept-call.js';
import type { Started } from '../../services/kept/kept-calls.js';
import type { InputRow } from '../../services/mapping/rows.js';
import { SMALL_BYTES, type Share } from '../../async/byte-budget.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { TeamRights } from '../../services/access/team-rights.js';
import type { Supplied } from '../../services/invocation/realm-cookies.js';
import { sizeOf } from '../../services/offload/pieces.js';
import { callerOf, queryFlag } from '../http/caller.js';
import { UNSENT } from '../http/flow.js';
import { readKeys } from '../http/json-body.js';
import { sendProblem } from '../http/problems.js';
import { answerJson, outputsJson } from '../schemas/outputs-json.js';
import { typedJson } from '../schemas/typed-outputs.js';
import { keepingOf, sendKept } from './call-routes.js';
import { cookieHeader } from './login-routes.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const SHAPE = 'Send {"inputs": {"name": "value"}}.';

function readInvocation(body: unknown = {}): { inputs: unknown; supplied?: Supplied } {
  const { inputs, credentials } = readKeys(body, ['inputs', 'credentials'], SHAPE);
  if (credentials == null) return { inputs: inputs ?? {} };
  const { username, password } = credentials as Record<string, unknown>;
  if (typeof username === 'string' && typeof password === 'string')
    return { inputs: inputs ?? {}, supplied: { username, password } };
  throw new InvalidInputError('"credentials" must hold a username and a password, both as text.');
}

async function largeJson(outputs: InputRow, pieces: Iterable<string>, reply: FastifyReply): Promise<Readable> {
  const { flow } = reply.server;
  // Many callers may get one cached answer at the same moment. So they take turns, and it is counted before it is written.
  await nextTurn();
  flow.shareOf(reply).settle(sizeOf(outputs), UNSENT);
  return flow.metered(reply, await flow.gather(reply, pieces));
}

function smallJson(outputs: InputRow, types?: readonly IServiceParameter[], trace?: Trace): string {
  if (!types) return JSON.stringify({ outputs, trace });
  return `{"outputs":${typedJson(types, outputs)}${trace ? `,"trace":${JSON.stringify(trace)}` : ''}}`;
}

type InvokeRequest = FastifyRequest<{ Params: { id: string } }>;

async function assertMayTrace({ user, params: { id } }: InvokeRequest, layer: ServiceLayer): Promise<void> {
  const rights = new TeamRights(user, layer.config().teams);
  rights.assertMember(false);
  rights.assertSeesService(id, (await layer.catalog.locate(id, { user, locale: 'en' })).entry);
}

const typesOf = ({ request, entry }: Call): readonly IServiceParameter[] | undefined =>
  request.typed ? (entry?.description.outbound.parameters ?? []) : undefined;

/** A caller who hangs up cancels the call. */
async function untilHangUp(running: RunningCall, { raw }: FastifyReply): Promise<Started> {
  const cancel = (): void => running.cancel();
  if (raw.closed) cancel();
  raw.on('close', cancel);
  const outcome = await running.outcome;
  raw.off('close', cancel);
  return { call: running.call, outcome };
}

export function addInvokeRoute(app: FastifyInstance, layer: ServiceLayer): void {
  app.post<{ Params: { id: string } }>('/api/services/:id/invoke', async (request, reply) => {
    const [traced, typed] = [queryFlag(request, 'trace'), queryFlag(request, 'typed')];
    if (traced && !request.user.admin) await assertMayTrace(request, layer);
    const share = (): Share => app.flow.shareOf(reply);
    const serviceId = request.params.id;
    const keepsNulls = typed || queryFlag(request, 'nulls');
    // Node 20 takes microseconds to add to an object that a spread has made.
    const manner = { serviceId, traced, typed, keepsNulls, share };
    const asked = Object.assign(manner, callerOf(request), readInvocation(request.body));
    const keeping = keepingOf(request);
    const started = await (keeping
      ? layer.keptCalls.start(asked, keeping, (outputs, call) => [...outputsJson(outputs, typesOf(call))].join(''))
      : untilHangUp(layer.invoker.start(asked), reply));
    if ('id' in started) return sendKept(reply, started, keeping as Keeping);

    const { call, outcome } = started;
    const { trace, cookie } = outcome;
    if (cookie) reply.header('set-cookie', cookieHeader(cookie, request, layer));
    if (outcome.error) return sendProblem(reply, outcome.error, { trace });
    const { outputs } = outcome;
    const types = typesOf(call);
    const isSmall = sizeOf(outputs, SMALL_BYTES) <= SMALL_BYTES;
    const body = isSmall
      ? smallJson(outputs, types, trace)
      : await largeJson(outputs, answerJson(outputs, types, trace), reply);
    return reply.type(JSON_TYPE).send(body);
  });
}
