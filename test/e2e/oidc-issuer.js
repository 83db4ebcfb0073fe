// A real OpenID provider on a loopback port, which it prints. Each client's tokens carry the groups in its id.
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

const provider = new Provider(issuer, {
  jwks: { keys: [{ ...key, kid: randomUUID() }] },
  clients: ['hr', 'ops', 'expired'].map(client),
  ttl: { ClientCredentials: 600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      enabled: true,
      getResourceServerInfo: (_, audience) => ({ scope: '', audience, accessTokenFormat: 'jwt' }),
    },
  },
  formats: {
    customizers: {
      jwt(_, { clientId }, { payload }) {
        Object.assign(payload, { realm_access: { roles: [clientId] }, email: `${clientId}@example.org` });
        if (clientId === 'expired') payload.exp = payload.iat - 3600;
      },
    },
  },
});
server.on('request', provider.callback());
console.log(`issuer ${issuer}`);
