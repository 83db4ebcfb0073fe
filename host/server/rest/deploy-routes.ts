import type { IncomingMessage } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest, onRequestHookHandler } from 'fastify';
import { InvalidInputError, ServiceError } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { TeamRights } from '../../services/access/team-rights.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { DeployRefusedError, type Deployed, type Order } from '../../services/deploy/deployer.js';
import { bundleTarget, fileTarget, type Target } from '../../services/deploy/placing.js';
import { forMembers, originOf, queryFlag } from '../http/caller.js';
import { sendProblem } from '../http/problems.js';
import { sendIfReplaceable } from './authoring.js';
import { viewFor } from './bundle-routes.js';

const FLAGS = ['dryRun', 'allowBreaking'];

/** A body's bytes as they arrive, up to the limit. */
async function* bytesOf(body: IncomingMessage, limit: number): AsyncGenerator<Uint8Array> {
  const tooLarge = new ServiceError(
    'TOO_LARGE',
    `The upload is larger than ${limit} bytes. Make it smaller, or raise limits.maxBundleBytes.`,
  );
  if (Number(body.headers['content-length']) > limit) throw tooLarge;
  let length = 0;
  try {
    for await (const chunk of body.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((length += chunk.length) > limit) break;
      yield chunk;
    }
  } catch {
    throw new InvalidInputError('The upload was cut short. Send it again.');
  } finally {
    // What is left is dropped, so that the sender gets to read the answer.
    body.resume();
  }
  if (length > limit) throw tooLarge;
}

function versionIdIn(body: unknown): string | undefined {
  const { id, ...rest } = (body ?? {}) as { id?: unknown };
  const isPlain = typeof (body ?? {}) === 'object' && !Array.isArray(body) && Object.keys(rest).length === 0;
  if (isPlain && (id == null || typeof id === 'string')) return id ?? undefined;
  throw new InvalidInputError('Send {"id": "ID"} with an id from the history, or no body for the version before.');
}

/** A misspelt `dryRun` must not deploy. */
function refuseUnknownFlags({ query }: FastifyRequest): void {
  const unknown = Object.keys(query as object).find((key) => !FLAGS.includes(key));
  if (unknown === undefined) return;
  const remedy = didYouMean(unknown, FLAGS) || ` It takes ${FLAGS.join(' and ')}.`;
  throw new InvalidInputError(`The query has the unknown key "${unknown.slice(0, 100)}".${remedy}`);
}

/** A flag that is given with no value counts as set, for the same reason. */
const isSet = (request: FastifyRequest, flag: string): boolean =>
  queryFlag(request, flag) || (request.query as Record<string, unknown>)[flag] === '';

/** Answers with what `act` gives, or with why the order was refused, as far as the caller's team may see either. */
export async function answerOrder(
  reply: FastifyReply,
  layer: ServiceLayer,
  act: () => Promise<Deployed>,
): Promise<FastifyReply> {
  try {
    const result = await act();
    return await reply.send(viewFor(reply.request, layer).bundle(result));
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    const view = viewFor(reply.request, layer);
    const breakage = error instanceof DeployRefusedError ? error.breakage : undefined;
    const shown = new ServiceError(error.code, view.text(error.message));
    return sendIfReplaceable(reply, error) ?? sendProblem(reply, shown, { breakage: breakage && view.text(breakage) });
  }
}

/** Deploying, removing and rolling back, for bundles and for loose files. */
export function addDeployRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const { deployer } = layer;
  const kinds: [route: string, kind: 'bundle' | 'file', targetOf: (name: string) => Target][] = [
    ['/api/bundles/:name', 'bundle', bundleTarget],
    ['/api/files/:name', 'file', (name) => fileTarget(name, deployer.folder)],
  ];
  for (const [route, kind, targetOf] of kinds) {
    const orderOf = (request: FastifyRequest, verb: Order['verb'] = 'deployed'): Order => {
      const { user, params, id: requestId } = request;
      const { name } = params as { name: string };
      const rights = new TeamRights(user, layer.config().teams);
      const target = targetOf(name);
      // A rollback takes no new code, so an admin needs no team for it.
      if (verb !== 'rolled back' || !user.admin)
        rights.assertMayDeploy(target.subject.kind === 'file' ? { kind, name } : target.subject);
      refuseUnknownFlags(request);
      const [dryRun, allowBreaking] = [isSet(request, 'dryRun'), isSet(request, 'allowBreaking')];
      return { target, verb, by: user.id, requestId, origin: originOf(request), dryRun, allowBreaking };
    };
    const onRequest: onRequestHookHandler = (request, _, done) => {
      orderOf(request);
      done();
    };
    const options = { config: { access: 'deploy' }, onRequest } as const;
    app.put(route, { config: { access: 'deploy', streamsBody: true }, onRequest }, (request, reply) =>
      answerOrder(reply, layer, () => {
        const body = bytesOf(request.raw, layer.config().data.limits.maxBundleBytes);
        return deployer.deploy(orderOf(request), body);
      }),
    );
    app.delete(route, options, (request, reply) =>
      answerOrder(reply, layer, () => deployer.undeploy(orderOf(request, 'undeployed'))),
    );
    app.post(`${route}/rollback`, forMembers, (request, reply) =>
      answerOrder(reply, layer, () => deployer.rollBack(orderOf(request, 'rolled back'), versionIdIn(request.body))),
    );
  }
}
