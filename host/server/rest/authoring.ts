// What the routes for new services and for imports share.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, localize } from '../../../sdk/index.js';
import { FileExistsError, type Replace } from '../../authoring/saving/replacing.js';
import type { ListedService } from '../../services/catalog/catalog.js';
import type { CatalogEntry } from '../../services/catalog/entry.js';
import type { Order } from '../../services/deploy/deployer.js';
import { fileTarget } from '../../services/deploy/placing.js';
import type { CallOutcome } from '../../services/invocation/call.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { callerOf, originOf } from '../http/caller.js';
import { sendProblem } from '../http/problems.js';

export function readReplace(replace: unknown = false): Replace {
  if (typeof replace === 'boolean' || (typeof replace === 'string' && /^[\da-f]{64}$/.test(replace))) return replace;
  throw new InvalidInputError('"replace" must be true or false, or the "version" that a conflict gave.');
}

export const orderToSave = (
  fileName: string,
  allowBreaking: unknown,
  request: FastifyRequest,
  { deployer }: ServiceLayer,
): Order => ({
  target: fileTarget(fileName, deployer.folder),
  verb: 'deployed',
  by: request.user.id,
  requestId: request.id,
  origin: originOf(request),
  dryRun: false,
  allowBreaking: allowBreaking === true,
});

export function sendIfReplaceable(reply: FastifyReply, error: unknown): FastifyReply | undefined {
  if (!(error instanceof FileExistsError)) return undefined;
  return sendProblem(reply, error, { replaceable: true, ...error.replacement });
}

/** A service that is not in the catalog, as it would be listed there. */
export function listed({ description, groupId: group }: CatalogEntry): ListedService {
  return { description, name: localize(description.name, 'en', description.defaultLocale), group, mayInvoke: true };
}

/** Calls a service that is not in the catalog. Hanging up cancels the call. */
export function tryOut(
  preview: CatalogEntry,
  inputs: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
  { invoker }: ServiceLayer,
): Promise<CallOutcome> {
  const serviceId = preview.description.id;
  const running = invoker.start({ ...callerOf(request), serviceId, inputs, preview, traced: true });
  reply.raw.on('close', () => running.cancel());
  return running.outcome;
}
