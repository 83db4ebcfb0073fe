// A real OpenID provider on a loopback port, which it prints. A token's group is its subject's name.
// Anyone may register a client, and sign in under any name. The pages are our own, since the library's load a web font.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import Provider from 'oidc-provider';

const server = http.createServer();
await once(server.listen(Number(process.argv[2] ?? 0), '127.0.0.1'), 'listening');
const issuer = `http://127.0.0.1:${server.address().port}`;
const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
const client = (id) => ({
  client_id: id,
  client_secret: 'secret',
  grant_types: ['client_credentials'],
  redirect_uris: [],
  response_types: [],
});

const page = (body) => `<!doctype html><title>Provider</title><link rel="icon" href="data:,">${body}`;

const provider = new Provider(issuer, {
  jwks: { keys: [{ ...key, kid: randomUUID() }] },
  clients: ['hr', 'ops', 'expired', 'crowded'].map(client),
  ttl: { ClientCredentials: 600, AccessToken: 600, RefreshToken: 3600 },
  scopes: ['openid', 'offline_access', 'call'],
  findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
  issueRefreshToken: (_, client) => client.grantTypeAllowed('refresh_token'),
  ...(process.env.ROTATE_REFRESH_TOKENS && { rotateRefreshToken: true }),
  renderError: (context, { error_description: cause }) => void (context.body = cause),
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    registration: { enabled: true },
    revocation: { enabled: true },
    rpInitiatedLogout: {
      logoutSource(context, form) {
        context.body = page(`${form}<button form="op.logoutForm" name="logout" value="yes">Yes, sign out</button>
          <button form="op.logoutForm">No, stay</button>`);
      },
    },
    resourceIndicators: {
      enabled: true,
      getResourceServerInfo: (_, resource) => ({
        scope: 'call',
        audience: resource.endsWith('/mcp') ? 'https://plugbay.example' : resource,
        accessTokenFormat: 'jwt',
      }),
    },
  },
  formats: {
    customizers: {
      jwt(_, { clientId }, { payload }) {
        const more = clientId === 'crowded' ? Array.from({ length: 160 }, () => randomUUID()) : [];
        Object.assign(payload, {
          realm_access: { roles: [payload.sub, ...more] },
          email: `${payload.sub}@example.org`,
        });
        if (clientId === 'expired') payload.exp = payload.iat - 3600;
      },
    },
  },
});

async function askWho(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const answer = new URL(request.url, issuer).searchParams;
  const accountId = answer.get('name');
  if (accountId === null) {
    const form =
      '<form><input name="name" aria-label="Name"><button>Go on</button><button name="cancel">Cancel</button></form>';
    return response.setHeader('content-type', 'text/html').end(page(form));
  }
  if (answer.has('cancel'))
    return provider.interactionFinished(request, response, {
      error: 'access_denied',
      error_description: '<b>cancelled</b>',
    });
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope ?? 'openid');
  if (params.resource) grant.addResourceScope(params.resource, 'call');
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

const answer = provider.callback();
server.on('request', (request, response) =>
  request.url.startsWith('/interaction/')
    ? askWho(request, response).catch((error) => response.end(error.message))
    : answer(request, response),
);
provider.on('grant.success', ({ oidc }) => console.log(`granted ${oidc.params.grant_type}`));
console.log(`issuer ${issuer}`);
