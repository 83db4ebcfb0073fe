import type { FastifyInstance } from 'fastify';
import { escapeXmlAttribute } from '../../../sdk/index.js';
import { localeOf } from '../http/caller.js';
import { PAGE_HEADERS, serveFile } from './console-routes.js';

const page = (service: string, locale: string): string => `<!doctype html>
<html lang="${locale}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${service}</title>
<link rel="icon" href="../console/icon.svg">
<link rel="stylesheet" href="../console/form-page.css">
<script type="module" src="../embed.js"></script>
<main><plugbay-form service="${service}" heading></plugbay-form></main>
</html>
`;

/** `<plugbay-form>`, and a page with nothing else on it. Neither needs a token, since neither holds any data. */
export function addFormRoutes(app: FastifyInstance): void {
  serveFile(app, '/embed.js', 'embed.js', 'text/javascript; charset=utf-8');
  serveFile(app, '/console/form-page.css', 'form-page.css', 'text/css; charset=utf-8');
  app.get<{ Params: { id: string } }>('/forms/:id', { config: { access: 'open' } }, (request, reply) =>
    reply
      .headers(PAGE_HEADERS)
      .type('text/html; charset=utf-8')
      .send(page(escapeXmlAttribute(request.params.id), escapeXmlAttribute(localeOf(request)))),
  );
}
