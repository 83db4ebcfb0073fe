import { randomUUID } from 'node:crypto';
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { ServiceError, type IUser } from '../../sdk/index.js';
import { logFault } from '../framework/index.js';
import type { HostLog } from '../reporting/pino-log.js';
import type { NotReady, ServiceLayer } from '../services/service-layer.js';
import { assertAdmin, assertMayBrowse } from '../services/access/rights.js';
import { TeamRights } from '../services/access/team-rights.js';
import { actorOf, optionsOf } from './http/caller.js';
import { addAccountRoutes } from './rest/account-routes.js';
import { addAuditRoute } from './rest/audit-route.js';
import { addConnectionRoutes } from './rest/connection-routes.js';
import { addHealthRoutes } from './rest/health-routes.js';
import { addBundleRoutes } from './rest/bundle-routes.js';
import { addCallRoutes } from './rest/call-routes.js';
import { addCatalogRoutes } from './rest/catalog-routes.js';
import { addChoicesRoute } from './rest/choices-route.js';
import { addConsoleRoutes } from './rest/console-routes.js';
import { addContentRoutes } from './rest/content-routes.js';
import { addDeployRoutes } from './rest/deploy-routes.js';
import { addDescriptionRoutes } from './rest/description-routes.js';
import { addEventRoute } from './rest/event-route.js';
import { addFormRoutes } from './rest/form-routes.js';
import { addViewRoutes } from './rest/view-routes.js';
import { addImportRoutes } from './rest/import-routes.js';
import { addInvokeRoute } from './rest/invoke-route.js';
import { addLoginRoutes } from './rest/login-routes.js';
import { Flow } from './http/flow.js';
import { readJsonBody } from './http/read-body.js';
import { addMcpRoutes } from './mcp/mcp-route.js';
import { addMetrics } from './rest/metrics.js';
import { addOpenApiRoute } from './openapi/openapi-route.js';
import { guardOrigin } from './http/origin-guard.js';
import { fromFastify, sendProblem } from './http/problems.js';

const REQUEST_ID = /^[\w.:-]{1,128}$/;
/** The time that a client has to send a whole request. */
const REQUEST_LIMIT_MS = 120_000;

/** The members of an answer that may quote what a bundle threw. */
const QUOTING_KEYS = new Set(['error', 'reason', 'message', 'detail']);

const routeOf = ({ method, url }: FastifyRequest): string => `${method} ${url.split('?', 1)[0]?.slice(0, 200)}`;

const isForTeams = (request: FastifyRequest): boolean =>
  ['member', 'deploy'].includes(optionsOf(request).config.access ?? '');

function noSchemas(): never {
  throw new Error('Routes check their own input, and take no schema.');
}

/** Anyone may ask `/readyz`, so a host with `auth` does not name its bundles there. */
function describeUnready(reason: NotReady, nameBundles: boolean): string {
  if (typeof reason === 'string') return `The host is ${reason}.`;
  return nameBundles ? `The required bundle "${reason.name}" is ${reason.state}.` : 'A required bundle is not active.';
}

/** The HTTP API. Requests that come before `started` settles wait for it, the probes aside. */
export function createApp(
  layer: ServiceLayer,
  log: HostLog,
  hideSecrets: (text: string) => string,
  started: Promise<unknown>,
): FastifyInstance {
  const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const known = error instanceof ServiceError ? error : fromFastify(error);
    if (!known) logFault(layer.log.child({ requestId: request.id }), 'A request failed', error);
    // A browser that has not signed in yet sends no token, and that is no news.
    if (known?.code === 'FORBIDDEN' || (known?.code === 'UNAUTHENTICATED' && request.headers.authorization)) {
      const [user, cause] = [request.user?.id, known.message.slice(0, 500)];
      const fields = { requestId: request.id, route: routeOf(request), from: request.ip, user, cause };
      layer.callLog.refusals.warn('Request refused', { code: known.code, ...fields });
      layer.audit.record({ ...actorOf(request), action: 'refusal', subject: routeOf(request), outcome: known.code });
    }
    void sendProblem(
      reply,
      known ?? new ServiceError('INTERNAL', "The host failed. Its log has the cause, under this request's id."),
    );
  };
  const app = Fastify({
    genReqId: ({ headers: { 'x-request-id': given } }) =>
      typeof given === 'string' && REQUEST_ID.test(given) ? given : randomUUID(),
    routerOptions: { maxParamLength: 1024, ignoreTrailingSlash: true },
    requestTimeout: REQUEST_LIMIT_MS,
    return503OnClosing: false,
    forceCloseConnections: false,
    frameworkErrors: refuse,
    // No route has a schema, and Fastify's own compilers take time and memory to load.
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
  });
  app.decorateRequest('user', null as unknown as IUser);
  app.decorateRequest('reply', null as unknown as FastifyReply);
  app.decorateRequest('knownRoute', undefined);
  app.decorateRequest('changedBy', undefined);
  // This comes before the flow's own hook, which turns a large answer into a stream.
  app.addHook('onSend', (request, reply, payload, done) => {
    const isJson =
      typeof payload === 'string' && isForTeams(request) && /json/.test(String(reply.getHeader('content-type')));
    if (!isJson || hideSecrets(payload) === payload) return done(null, payload);
    const masked = (key: string, value: unknown): unknown =>
      typeof value === 'string' && QUOTING_KEYS.has(key) ? hideSecrets(value) : value;
    done(null, JSON.stringify(JSON.parse(payload, masked)));
  });
  app.decorate('flow', new Flow(app, layer));
  app.setErrorHandler(refuse);
  app.setNotFoundHandler((request) => {
    throw new ServiceError(
      'NOT_FOUND',
      `There is no route ${routeOf(request)}. A service is called with POST /api/services/ID/invoke.`,
    );
  });
  // Any type is read as JSON, since curl's default is a form. Pages of other sites are kept out by their Origin.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (request, _, done) =>
    optionsOf(request).config.streamsBody ? done(null) : readJsonBody(request, layer, done),
  );

  const admit = (request: FastifyRequest, user: IUser): void => {
    request.user = user;
    const { access } = optionsOf(request).config;
    if (isForTeams(request)) new TeamRights(user, layer.config().teams).assertMember(access === 'deploy');
    else if (access !== undefined && access !== 'browse') assertAdmin(user);
  };
  // The browse rule runs once the body is read, and only on the routes that ask for it.
  app.addHook('preHandler', (request, _, done) => {
    if (optionsOf(request).config.access === 'browse') assertMayBrowse(request.user, layer.config());
    done();
  });
  app.addHook('onRequest', (request, reply, done) => {
    request.reply = reply.header('x-request-id', request.id);
    const { access } = optionsOf(request).config;
    // A load balancer's probe may carry any Host header, so it skips the origin guard.
    if (access === 'probe') return done();
    if (guardOrigin(request, reply, layer.config())) return;
    const { authorization } = request.headers;
    if (access === 'open' || (access === 'metrics' && layer.identities.opensMetrics(authorization))) return done();
    const user = layer.identities.identify(authorization);
    if (layer.serving && !(user instanceof Promise)) {
      admit(request, user);
      return done();
    }
    Promise.all([user, started])
      .then(([identified]) => admit(request, identified))
      .then(() => done(), done);
  });

  app.get('/healthz', { config: { access: 'probe' } }, () => ({ status: 'ok' }));
  app.get('/readyz', { config: { access: 'probe' } }, (_, reply) => {
    const reasons = layer.whyNotReady();
    if (reasons.length === 0) return { status: 'ready' };
    const detail = reasons.map((reason) => describeUnready(reason, !layer.config().data.auth));
    return sendProblem(reply, new ServiceError('SERVICE_UNAVAILABLE', [...new Set(detail)].join(' ')));
  });
  addCatalogRoutes(app, layer);
  addInvokeRoute(app, layer);
  addCallRoutes(app, layer);
  addChoicesRoute(app, layer);
  addBundleRoutes(app, layer);
  addAuditRoute(app, layer);
  addHealthRoutes(app, layer);
  addConnectionRoutes(app, layer);
  addContentRoutes(app, layer);
  addLoginRoutes(app, layer);
  addAccountRoutes(app, layer);
  addDeployRoutes(app, layer);
  addEventRoute(app, layer);
  addDescriptionRoutes(app, layer);
  addImportRoutes(app, layer);
  addOpenApiRoute(app, layer);
  addMcpRoutes(app, layer);
  addConsoleRoutes(app, layer);
  addFormRoutes(app);
  addViewRoutes(app, layer);
  addMetrics(app, layer, log);
  return app;
}
