import type { FastifyInstance, FastifyRequest, RouteShorthandOptions } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import { unauthenticated } from '../../services/access/rights.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { actorOf } from '../http/caller.js';
import type { Named } from './bundle-routes.js';
import { optionalTextIn, textIn } from './sign-in-routes.js';

const forUsers: RouteShorthandOptions = {
  preHandler({ user }, reply, done) {
    reply.header('cache-control', 'no-store');
    done(user.anonymous ? unauthenticated() : undefined);
  },
};

/** The accounts that a user has connected. Nobody reaches another's, not even an admin. */
export function addAccountRoutes(app: FastifyInstance, { accounts, audit, config }: ServiceLayer): void {
  const record = (request: FastifyRequest<Named>, removed?: true): void => {
    const { name: subject } = request.params;
    audit.record(
      { ...actorOf(request), action: 'connect', subject, outcome: 'OK', removed },
      config().teams.ownerOf(subject),
    );
  };

  app.get('/api/accounts', forUsers, async ({ user }) => ({ accounts: await accounts.list(user) }));

  app.post<Named>('/api/accounts/:name/begin', forUsers, (request) => {
    const redirectUri = textIn(request, 'redirectUri');
    if (!/^https?:\/\/[^?#]+$/.test(redirectUri) || !URL.canParse(redirectUri))
      throw new InvalidInputError('"redirectUri" must be the address of the console, with no query.');
    return accounts.begin(request.user, request.params.name, new URL(redirectUri).href);
  });

  app.post<Named>('/api/accounts/:name/finish', forUsers, async (request) => {
    const arrival = {
      code: textIn(request, 'code'),
      state: textIn(request, 'state'),
      issuer: optionalTextIn(request, 'iss'),
    };
    const account = await accounts.finish(request.user, request.params.name, arrival);
    record(request);
    return account;
  });

  app.delete<Named>('/api/accounts/:name', forUsers, async (request) => {
    await accounts.remove(request.user, request.params.name);
    record(request, true);
    return { connection: request.params.name };
  });
}
