import type { FastifyInstance, FastifyRequest } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import { ACTIONS, type AuditPage } from '../../services/audit/audit.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { forMembers, queryChoice, queryCount, queryText } from '../http/caller.js';

const [USUAL_PAGE, LARGEST_PAGE] = [100, 1000];

function sinceOf(request: FastifyRequest): number | undefined {
  // A plus that was not encoded arrives as a space.
  const text = queryText(request, 'since')?.replace(/ (?=\d\d:\d\d$)/, '+');
  if (text === undefined) return undefined;
  const since = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(since)) return since;
  throw new InvalidInputError('The query\'s "since" is no time. Give one such as 2026-01-31 or 2026-01-31T13:45:00Z.');
}

export function addAuditRoute(app: FastifyInstance, { audit, config }: ServiceLayer): void {
  app.get('/api/audit', forMembers, (request): Promise<AuditPage> => {
    const limit = queryCount(request, 'limit') ?? USUAL_PAGE;
    if (limit < 1 || limit > LARGEST_PAGE)
      throw new InvalidInputError(
        `The query's "limit" must be from 1 to ${LARGEST_PAGE}. For more, pass "next" as "before".`,
      );
    return audit.page({
      user: queryText(request, 'user'),
      subject: queryText(request, 'subject'),
      action: queryChoice(request, 'action', ACTIONS),
      since: sinceOf(request),
      before: queryText(request, 'before'),
      limit,
      teams: request.user.admin ? undefined : config().teams.joinedBy(request.user),
    });
  });
}
