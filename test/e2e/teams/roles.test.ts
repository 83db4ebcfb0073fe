import diagnostics from 'node:diagnostics_channel';
import http from 'node:http';
import path from 'node:path';
import { RunningHost } from '../../../host/running-host.js';
import { descriptionXml, refusal } from '../../support/bundles.js';
import { tempFolder, zipOf } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { as, deploying, release, sharedConfig, startSharedHost } from './shared-host.js';

const ROLES = ['anonymous', 'web', 'cat', 'sam', 'root'];
const [EVERYONE, USERS, MEMBERS, OWN_TEAM, ADMINS] = [0, 1, 2, 3, 4].map((first) => ROLES.slice(first));

const archive = zipOf(release('sales', '1.0.0', { id: 'lookup' }));
const description = (name) => descriptionXml('sales-file', { transport: 'sales', name });
const sketch = { id: 'towns', endpoint: 'https://example.com/towns', sample: '{"a": 1}' };
const openApi = { openapi: '3.0.0', paths: { '/a': { get: { operationId: 'a', responses: {} } } } };
const document = { fileName: 'sales-api.json', files: { 'sales-api.json': btoa(JSON.stringify(openApi)) } };
const listTools = { jsonrpc: '2.0', id: 1, method: 'tools/list' };
const DRY = '?dryRun=true&allowBreaking=true';

/** Each route, who may use it, what they are answered, and a request about the team sales. All others are refused. */
const TABLE = [
  ['GET /healthz', EVERYONE],
  ['GET /readyz', EVERYONE],
  ['GET /', EVERYONE],
  ['GET /console/main.js', EVERYONE],
  ['GET /console/main.css', EVERYONE],
  ['GET /console/icon.svg', EVERYONE],
  ['GET /console/form-page.css', EVERYONE],
  ['GET /embed.js', EVERYONE],
  ['GET /forms/:id', EVERYONE],
  ['GET /api/session', EVERYONE],
  ['GET /api/sign-in', EVERYONE],
  ['POST /api/sign-in', EVERYONE, { status: 404 }],
  ['POST /api/sign-in/tokens', EVERYONE, { status: 404 }],
  ['POST /api/sign-out', EVERYONE, { status: 404 }],
  ['GET /.well-known/oauth-protected-resource', EVERYONE, { status: 404 }],
  ['GET /.well-known/oauth-protected-resource/mcp', EVERYONE, { status: 404 }],
  ['DELETE /mcp', EVERYONE, { status: 405 }],
  ['POST /api/logins/forget', EVERYONE],
  ['GET /api/calls/:id', EVERYONE, { status: 404 }],
  ['DELETE /api/calls/:id', EVERYONE, { status: 404 }],
  ['GET /api/accounts', USERS],
  ['POST /api/accounts/:name/begin', USERS, { status: 400 }],
  ['POST /api/accounts/:name/finish', USERS, { status: 400 }],
  ['DELETE /api/accounts/:name', USERS, { status: 404 }],
  ['GET /api/groups', USERS],
  ['GET /api/services', USERS],
  ['GET /api/services/:id', USERS],
  ['POST /api/services/:id/invoke', USERS, { body: {} }],
  ['GET /api/services/:id/choices/:input', USERS, { status: 404 }],
  ['GET /api/events', USERS],
  ['GET /openapi.json', USERS],
  ['POST /mcp', USERS, { body: listTools }],
  ['GET /mcp', USERS],
  ['GET /api/bundles', MEMBERS],
  ['GET /api/files', MEMBERS],
  ['GET /api/audit', MEMBERS],
  ['GET /api/health', MEMBERS],
  ['GET /api/requests/:id', MEMBERS, { status: 404 }],
  ['POST /api/services/:id/invoke', OWN_TEAM, { body: {}, query: '?trace=true' }],
  ['GET /api/services/:id/usage', OWN_TEAM],
  ['GET /api/why/:name', OWN_TEAM],
  ['GET /api/bundles/:name/history', OWN_TEAM],
  ['GET /api/bundles/:name/logs', OWN_TEAM],
  ['GET /api/bundles/:name/readme', OWN_TEAM],
  ['GET /api/bundles/:name/services', OWN_TEAM],
  ['GET /api/bundles/:name/dependents', OWN_TEAM],
  ['POST /api/bundles/:name/stop', OWN_TEAM],
  ['POST /api/bundles/:name/start', OWN_TEAM],
  ['PUT /api/bundles/:name', OWN_TEAM, { body: archive }],
  ['POST /api/bundles/:name/rollback', OWN_TEAM, { query: DRY }],
  ['DELETE /api/bundles/:name', OWN_TEAM, { query: DRY }],
  ['PUT /api/files/:name', OWN_TEAM, { body: description('New') }],
  ['POST /api/files/:name/rollback', OWN_TEAM, { query: DRY }],
  ['DELETE /api/files/:name', OWN_TEAM, { query: DRY }],
  ['POST /api/imports/preview', OWN_TEAM, { body: document }],
  ['POST /api/imports', OWN_TEAM, { body: { ...document, replace: true }, status: 201 }],
  ['POST /api/bundles/:name/approve', ADMINS, { status: 409 }],
  ['POST /api/descriptions/preview', ADMINS, { body: sketch }],
  ['POST /api/descriptions', ADMINS, { body: sketch, status: 201 }],
  ['GET /api/descriptions', ADMINS],
  ['GET /api/descriptions/:id', ADMINS, { status: 404 }],
  ['POST /api/views/preview', ADMINS, { body: {}, status: 400 }],
  ['POST /api/views', ADMINS, { body: {}, status: 400 }],
  ['GET /api/connections', ADMINS],
  ['POST /api/connections/:name/test', ADMINS, { status: 404 }],
  ['GET /api/removed', MEMBERS],
  ['GET /metrics', ADMINS],
];

/** Only the status, since some answers are streams that never end. */
function statusOf(url, route, user, { body, query = '' } = {}) {
  const [method, pattern] = route.split(' ');
  const filled = pattern.replace('files/:name', 'files/sales.xml').replace(':name', 'sales').replace(':id', 'lookup');
  const type = body && { 'content-type': 'application/json' };
  const headers = { ...as(user), ...type, accept: 'application/json, text/event-stream' };
  return new Promise((resolve, reject) => {
    const request = http.request(url + filled + query, { method, headers, agent: false }, (response) => {
      resolve(response.statusCode);
      response.destroy();
    });
    request.on('error', reject).end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  });
}

test('the table has every route of the host', async () => {
  const routes = new Set();
  const noteRoutes = ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => [method].flat().forEach((each) => routes.add(`${each} ${url}`)));
  const home = tempFolder();
  diagnostics.subscribe('fastify.initialization', noteRoutes);
  const host = new RunningHost({ extensions: home, data: path.join(home, 'data'), config: sharedConfig() });
  diagnostics.unsubscribe('fastify.initialization', noteRoutes);
  await host.listen({ port: 0 });
  await host.close();
  // Fastify answers HEAD with the hooks of the GET route.
  const own = [...routes].filter((route) => !route.startsWith('HEAD ') || !routes.has(route.replace('HEAD', 'GET')));
  expect(own.sort()).toEqual([...new Set(TABLE.map(([route]) => route))].sort());
});

test('every route answers every role as the table says', async () => {
  const files = { 'sales.zip': zipOf(release('sales', '0.9.0', { id: 'lookup' })), 'sales.xml': description('Old') };
  const connections = { 'sales-api': { url: 'https://example.com', console: 'true' } };
  const host = await startSharedHost({ files, config: { connections } });
  const [got, wanted] = [{}, {}];
  for (const [route, allowed, request = {}] of TABLE) {
    for (const user of ROLES) {
      const cell = `${route}${request.query ?? ''} as ${user}`;
      got[cell] = await statusOf(host.url, route, user, request);
      wanted[cell] = allowed.includes(user) ? (request.status ?? 200) : user === 'anonymous' ? 401 : 403;
    }
  }
  expect(got).toEqual(wanted);
});

test.each([
  ['auth', { auth: sharedConfig().auth }],
  ['no auth, where every caller is an admin', {}],
])('a host with no teams and %s takes no code from anyone, and shows admins the logs', async (_, config) => {
  const host = await startHost({ config, files: { 'sales.zip': zipOf(release('sales', '0.9.0')) } });
  const { deploy, read } = deploying(host.url);
  for (const [route, , request] of TABLE.filter(([each]) => /^(PUT|DELETE) \/api\/(bundles|files)/.test(each)))
    for (const user of ROLES)
      expect([route, user, await statusOf(host.url, route, user, request)]).toEqual([
        route,
        user,
        config.auth && user === 'anonymous' ? 401 : 403,
      ]);
  expect(await deploy('sales', archive, { user: 'root' })).toMatchObject(refusal(403, 'FORBIDDEN', /no "teams"/));
  expect((await read('bundles/sales/logs', 'root')).lines[0].msg).toBe('Bundle "sales" 0.9.0 is active');
});

test('an upload is refused before its body has been sent, also for an admin where no team owns the name', async () => {
  const host = await startSharedHost();
  const neverSent = { headers: { 'content-length': '1000000' } };
  for (const [user, name] of [
    ['web', 'sales'],
    ['cat', 'sales'],
    ['root', 'other'],
    ['root', 'plugbay-http'],
  ])
    expect(await host.deploy(name, Buffer.alloc(0), { user, ...neverSent })).toMatchObject(
      refusal(403, 'FORBIDDEN', /under teams/),
    );
  expect(host.files()).toEqual([]);
});
