// Connected accounts together with instances, the sandbox and the cache.
import { refusal } from '../../support/bundles.js';
import { inFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { describeSandbox, probeBundle } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { as, auth, keyed } from './parts.js';

const look = `import { defineService } from 'plugbay/sdk';
  export default defineService({ id: 'look', effect: 'read', outputs: { text: 'string' },
    run: async (_inputs, _call, { connection }) => ({ text: await (await connection('crm').fetch('/')).text() }) });`;

describeSandbox('an instance of a confined bundle', () => {
  test("uses each user's own account, shares no answer, and asks for a new one when that is revoked", async () => {
    const provider = await webServer(({ body }) => {
      const { code, subject_token: subject } = Object.fromEntries(new URLSearchParams(body));
      // As RFC 8693 has it for a token that is not accepted.
      if (subject) return { status: 400, body: '{"error":"invalid_request"}' };
      const tokens = { access_token: `token-${code}`, token_type: 'bearer', refresh_token: null, scope: ['a'] };
      return { body: JSON.stringify(tokens) };
    });
    let isRevoked = false;
    const far = await webServer(({ headers }) =>
      isRevoked ? { status: 401 } : { body: headers.authorization.slice(-3) },
    );
    const shared = { url: far.url, tokenUrl: provider.url, clientId: 'plugbay', clientSecret: 'a-client-secret' };
    const components = [
      { name: 'probe', module: 'main.ts', provides: ['IServiceTransport'] },
      { name: 'look', module: 'look.ts', provides: ['IServiceTransport'] },
    ];
    const plugbay = { components, permissions: { connections: ['crm'] } };
    const cached = { policies: { cache: { ttlMs: 600_000, shared: true } } };
    const host = await startHost({
      files: {
        ...inFolder('probe', probeBundle({ plugbay, files: { 'look.ts': look } })),
        'my.services.yaml': 'services: { view: { from: eu_look } }',
      },
      config: {
        auth,
        connections: {
          own: { ...shared, perUser: true, authorizationUrl: provider.url },
          traded: { ...shared, perUser: 'exchange' },
        },
        bundles: {
          probe: {
            isolation: 'sandbox',
            instances: { eu: { connections: { crm: 'own' } }, us: { connections: { crm: 'traded' } } },
          },
        },
        services: { eu_look: cached, my_view: cached },
      },
    });
    const call = (id, user) => host.invoke(id, {}, { headers: as(user) });
    const connect = async (user) => {
      const { state } = (await host.post('/api/accounts/own/begin', { redirectUri: `${host.url}/` }, as(user))).body;
      expect((await host.post('/api/accounts/own/finish', { code: user, state }, as(user))).body.connection).toBe(
        'own',
      );
    };
    const askedToConnect = { code: 'CONNECT_REQUIRED', connectUrl: expect.stringMatching(/accounts\/own\?/) };

    expect((await call('my_view', 'ada')).body).toMatchObject(askedToConnect);
    for (const user of ['ada', 'bob']) await connect(user);
    for (const id of ['eu_look', 'my_view']) {
      const answers = await Promise.all(['ada', 'bob', 'root', 'bob', 'ada'].map((user) => call(id, user)));
      expect(answers.map(({ body }) => body.outputs?.text ?? body.code).join()).toBe(
        'ada,bob,CONNECT_REQUIRED,bob,ada',
      );
    }
    far.seen.length = 0;
    expect([(await call('my_view', 'bob')).body.outputs.text, far.seen.length]).toEqual(['bob', 0]);

    const code = "return (await tools.connection('crm').fetch('/', { method: 'POST', body: 'x' })).text()";
    const write = () => host.invoke('eu_probe', { code }, keyed('ada', 'k'));
    isRevoked = true;
    expect((await write()).body).toMatchObject({ ...askedToConnect, mayHaveChanged: false });
    isRevoked = false;
    await connect('ada');
    expect((await write()).body.outputs).toEqual({ json: '"ada"' });

    expect(await call('us_look', 'ada')).toMatchObject(refusal(403, 'FORBIDDEN', /will not trade/));
  });
});
