import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import type { FastifyInstance } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { savingPlace } from '../../authoring/from-sample/save-draft.js';
import type { Session } from '../schemas/answers.js';
import { addSignInRoutes } from './sign-in-routes.js';

const FILES = [
  ['/', 'index.html', 'text/html; charset=utf-8'],
  ['/console/main.js', 'main.js', 'text/javascript; charset=utf-8'],
  ['/console/main.css', 'main.css', 'text/css; charset=utf-8'],
  ['/console/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // The browser then refuses to turn any text into markup.
  "require-trusted-types-for 'script'",
].join('; ');

export const PAGE_HEADERS = {
  'cache-control': 'no-cache',
  'content-security-policy': POLICY,
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

/** Serves a file that the console's build has made. */
export function serveFile(app: FastifyInstance, route: string, name: string, type: string): void {
  app.get(route, { config: { access: 'open' } }, async (request, reply) => {
    const content = await fs.readFile(path.join(plugbayPackage.folder, 'dist/host/console', name));
    const etag = `"${createHash('sha256').update(content).digest('base64url')}"`;
    reply.headers({ etag, ...PAGE_HEADERS });
    return request.headers['if-none-match']?.includes(etag) ? reply.code(304).send() : reply.type(type).send(content);
  });
}

/** Serves the console's files, which need no token since they hold no data, and the routes of its session. */
export function addConsoleRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  for (const [route, name, type] of FILES) serveFile(app, route, name, type);
  addSignInRoutes(app, layer);
  app.get('/api/session', async ({ user }, reply): Promise<Session> => {
    reply.header('cache-control', 'no-store');
    const { teams, data } = layer.config();
    const saving = user.admin ? await savingPlace(layer) : undefined;
    return {
      auth: layer.config().data.auth !== undefined,
      user,
      saving,
      accounts:
        (!user.anonymous && Object.values(data.connections).some(({ perUser }) => perUser === 'true')) || undefined,
      teams: teams.areOn ? teams.joinedBy(user) : undefined,
    };
  });
}
