// Tells an MCP client where its user signs in: Protected Resource Metadata, as in RFC 9728.
import type { FastifyInstance, onSendHookHandler } from 'fastify';
import { ServiceError } from '../../../sdk/index.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { publicUrl } from '../http/public-url.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';

export function addSignInDiscovery(app: FastifyInstance, layer: ServiceLayer): void {
  for (const path of ['', '/mcp']) {
    app.get(WELL_KNOWN + path, { config: { access: 'open' } }, (request, reply) => {
      const { issuer, scope } = layer.config().data.auth?.oidc ?? {};
      if (!issuer)
        throw new ServiceError('NOT_FOUND', 'This host has no identity provider. Its operator can set auth.oidc.');
      reply.header('cache-control', 'no-store');
      return {
        resource: publicUrl(request) + path,
        resource_name: 'Plugbay',
        authorization_servers: [issuer],
        scopes_supported: scope?.match(/\S+/g) ?? undefined,
        bearer_methods_supported: ['header'],
      };
    });
  }
}

/** Makes a route's 401 name the metadata. */
export const pointToSignIn =
  (layer: ServiceLayer): onSendHookHandler =>
  (request, reply, _, done) => {
    if (reply.statusCode === 401 && layer.config().data.auth?.oidc) {
      const address = `${publicUrl(request)}${WELL_KNOWN}/mcp`.replaceAll('"', '%22');
      reply.header('www-authenticate', `Bearer realm="plugbay", resource_metadata="${address}"`);
    }
    done();
  };
