import type { FastifyInstance, FastifyRequest, RouteShorthandOptions } from 'fastify';
import { InvalidInputError, localize } from '../../../sdk/index.js';
import { openToAll } from '../../services/access/rights.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { localeOf } from '../http/caller.js';
import type { SignInOffer } from '../schemas/answers.js';

const LONGEST_TEXT = 32_768;

/** These routes serve those who have no token, or one that has expired. */
const open: RouteShorthandOptions = {
  config: { access: 'open' },
  onRequest(_, reply, done) {
    reply.header('cache-control', 'no-store');
    done();
  },
};

const fieldOf = ({ body }: FastifyRequest, name: string): unknown => (body as Record<string, unknown> | null)?.[name];

export function textIn(request: FastifyRequest, name: string): string {
  const value = fieldOf(request, name);
  if (typeof value === 'string' && value !== '' && value.length <= LONGEST_TEXT) return value;
  throw new InvalidInputError(`The body needs "${name}", as text of up to ${LONGEST_TEXT} characters.`);
}

export const optionalTextIn = (request: FastifyRequest, name: string): string | undefined =>
  fieldOf(request, name) === undefined ? undefined : textIn(request, name);

/** The steps by which the console signs in and out at the identity provider. */
export function addSignInRoutes(app: FastifyInstance, { identities, config, catalog }: ServiceLayer): void {
  app.get('/api/sign-in', open, (request): SignInOffer => {
    const { clientId, issuer = '' } = config().data.auth?.oidc ?? {};
    const services = openToAll(catalog.view.entries(), config()).map(
      ({ description: { id, name, defaultLocale } }) => ({
        id,
        name: localize(name, localeOf(request), defaultLocale) || id,
      }),
    );
    return { provider: clientId && new URL(issuer).host, ...(services.length > 0 && { services }) };
  });

  app.post('/api/sign-in', open, async (request) =>
    (await identities.signIn()).start(textIn(request, 'redirectUri'), fieldOf(request, 'anew') === true),
  );

  app.post('/api/sign-in/tokens', open, async (request) => {
    const signIn = await identities.signIn();
    const refreshToken = optionalTextIn(request, 'refreshToken');
    if (refreshToken !== undefined) return signIn.renew(refreshToken);
    return signIn.finish(textIn(request, 'code'), textIn(request, 'verifier'), textIn(request, 'redirectUri'));
  });

  app.post('/api/sign-out', open, async (request) =>
    (await identities.signIn()).end(textIn(request, 'redirectUri'), {
      refreshToken: optionalTextIn(request, 'refreshToken'),
      idToken: optionalTextIn(request, 'idToken'),
    }),
  );
}
