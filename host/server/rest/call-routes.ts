// Calls whose answers the store keeps: those with an Idempotency-Key, and long ones.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { revived } from '../../services/kept/call-record.js';
import type { Keeping } from '../../services/kept/kept-call.js';
import type { LongCall, Started } from '../../services/kept/kept-calls.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { keyIn } from '../http/caller.js';
import { sendProblem, toProblem } from '../http/problems.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const LONGEST_WAIT_SECONDS = 60;

/** Nothing for a call that needs no store. */
export function keepingOf({ headers }: FastifyRequest): Keeping | undefined {
  const key = keyIn(headers);
  const isLong = headers.prefer !== undefined && /(?:^|,)\s*respond-async\s*(?:$|[,;])/i.test(String(headers.prefer));
  if (key === undefined && !isLong) return undefined;
  const seconds = Number(/(?:^|,)\s*wait\s*=\s*"?(\d+)/i.exec(String(headers.prefer))?.[1] ?? 0);
  return { key, isLong, waitMs: Math.min(seconds, LONGEST_WAIT_SECONDS) * 1000 };
}

/** Answers for a call that runs on, or that repeats an earlier one. */
export function sendKept(
  reply: FastifyReply,
  started: Extract<Started, { id: string }>,
  { isLong }: Keeping,
): FastifyReply {
  const { id, isRepeat, answer } = started;
  if (isRepeat) reply.header('idempotent-replayed', 'true');
  if (isLong || !answer) {
    const state = !answer ? 'running' : answer.error ? 'failed' : 'done';
    return reply
      .code(202)
      .headers({ location: `/api/calls/${id}`, 'preference-applied': 'respond-async' })
      .send({ id, state });
  }
  if (answer.error) return sendProblem(reply, revived(answer.error));
  reply.request.changedBy = [];
  return reply.type(JSON_TYPE).send(`{"outputs":${answer.outputs}}`);
}

function sendState(reply: FastifyReply, { answer, requestId: id, user, reports }: LongCall): FastifyReply {
  reply.header('cache-control', 'no-store');
  if (!answer) return reply.header('retry-after', '1').send({ state: 'running', reports });
  if (answer.error)
    return reply.send({
      state: 'failed',
      reports,
      problem: toProblem(revived(answer.error), { id, user, headers: reply.request.headers }),
    });
  const more = reports ? `,"reports":${JSON.stringify(reports)}` : '';
  return reply.type(JSON_TYPE).send(`{"state":"done","outputs":${answer.outputs}${more}}`);
}

export function addCallRoutes(app: FastifyInstance, { keptCalls }: ServiceLayer): void {
  app.get<{ Params: { id: string } }>('/api/calls/:id', async ({ params, user }, reply) =>
    sendState(reply, await keptCalls.look(params.id, user)),
  );
  app.delete<{ Params: { id: string } }>('/api/calls/:id', async ({ params, user }, reply) =>
    sendState(reply, await keptCalls.cancel(params.id, user)),
  );
}
