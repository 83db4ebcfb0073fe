import fc from 'fast-check';
import { field, logLines, refusal, serviceBundle } from '../../support/bundles.js';
import { inFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { describeSandbox, inProbe, probeBundle } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

const SECRET = 'made-up-secret-4711';
const as = (user) => ({ headers: { authorization: `Bearer made-up-token-of-${user}` } });
const ADMIN = { id: 'root', admin: true, anonymous: false, groups: [] };
const everyone = { special: ['all-authenticated'] };

async function startProbed() {
  const [payroll, far] = [await webServer(), await webServer()];
  const references = [
    field('manager', 'IServiceManager'),
    field('store', 'ICredentialStore'),
    field('pool', 'IWorkerPool'),
    field('registry', 'IServiceDescriptionRegistry'),
  ];
  const host = await startHost({
    files: {
      ...inFolder('probe', probeBundle({ references })),
      ...inFolder('payroll', serviceBundle('payroll', `await fetch('${payroll.url}'); return '${SECRET}';`)),
      ...inFolder('who', serviceBundle('who', 'return call.user.id;')),
    },
    config: {
      auth: {
        tokens: ['root', 'kim'].map((user) => ({ token: `made-up-token-of-${user}`, user, admin: user === 'root' })),
      },
      connections: { hr: { url: far.url, token: SECRET } },
      services: {
        probe: { invoke: everyone, timeoutMs: 10_000 },
        who: { invoke: everyone },
        payroll: { discover: { users: ['root'] }, invoke: { users: ['root'] } },
      },
      bundles: {
        probe: {
          isolation: 'sandbox',
          grant: { services: ['payroll', 'who'], interfaces: ['ICredentialStore', 'IWorkerPool'] },
        },
      },
    },
  });
  return { host, reached: () => [...payroll.seen, ...far.seen] };
}

/** Code that writes `texts` to the host as messages, past the child's own program, and gives what the host sent back. */
const sending = (texts) => `
  const socket = process._getActiveHandles().find((each) => each._handle?.fd === 3);
  let heard = '';
  const listen = (bytes) => (heard += bytes.toString('latin1'));
  socket.on('data', listen);
  socket.cork();
  for (const text of ${texts}) {
    const head = Buffer.alloc(4);
    head.writeUInt32BE(text.length ?? text.claimed);
    socket.write(Buffer.concat([head, Buffer.from(text.length === undefined ? '' : text, 'latin1')]));
  }
  socket.uncork();
  await self.manager.list();
  socket.off('data', listen);
  return heard;`;

const SEED = 20_261_231;
const small = fc.integer({ min: 0, max: 60 });
const NAMES = [
  'get',
  'getConnection',
  'run',
  'invoke',
  'list',
  'checkAddress',
  'constructor',
  '__proto__',
  'then',
  'toString',
];
const word = fc.constantFrom(...NAMES, 'hr', 'payroll', 'log', 'send', 'setLevel', 'silent', 'error', '');
const odd = fc.oneof(
  word,
  small,
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(
    { callId: 'made-up', user: ADMIN },
    { user: ADMIN },
    { toString: 1 },
    { connection: 'hr', url: '/', method: 'GET', headers: [] },
    { '\0': ['bigint', '9'] },
    { '\0': ['map', [[1, 2]]] },
    { '\0': ['object', [['__proto__', { admin: true }]]] },
  ),
);
const error = fc.record(
  { message: word, stack: word, service: fc.record({ code: word }) },
  { requiredKeys: ['message', 'stack'] },
);
/** These have the right shape, and so get past the first check. Their ids are none that the child's program uses. */
const shapely = fc.oneof(
  fc.record({
    type: fc.constant('call'),
    to: fc.oneof(
      fc.record({ operation: word }),
      fc.record({ object: small, method: word }),
      fc.record({ link: small }),
    ),
    args: fc.array(odd, { minLength: 1, maxLength: 3 }),
    links: fc.array(
      fc.record({ argument: fc.constant(0), id: small, kind: fc.constantFrom('signal', 'home', 'function') }),
      { maxLength: 1 },
    ),
    within: small,
  }),
  fc.record({ type: fc.constant('return'), value: odd, error }, { requiredKeys: ['type'] }),
  fc.record({ type: fc.constant('abort'), reason: error }),
);
const misshapen = fc.oneof(
  fc.json({ maxDepth: 2 }),
  fc.string(),
  fc
    .tuple(shapely, fc.constantFrom('type', 'id', 'to', 'args', 'links', 'error', 'more'), odd)
    .map(([message, key, value]) => JSON.stringify({ id: 1e7, ...message, [key]: value })),
);

describeSandbox('the host believes nothing that a sandbox sends', () => {
  test('it acts only for the user of a call that the sandbox is serving', async () => {
    const { host, reached } = await startProbed();
    const asKim = (code) => host.invoke('probe', { code }, as('kim'));
    await inProbe(host, 'self.kept = { ...call }; self.invoke = tools.invoke;', as('root'));
    const forged = JSON.stringify(ADMIN);
    expect(
      await inProbe(host, `return self.manager.invoke('who', {}, { ...call, user: ${forged} })`, as('kim')),
    ).toEqual({ answer: 'kim' });
    for (const call of ['self.kept', `{ callId: 'made-up', user: ${forged} }`])
      expect(await asKim(`await self.manager.invoke('payroll', {}, ${call})`)).toMatchObject(
        refusal(403, 'FORBIDDEN', /still serving/),
      );
    expect((await asKim("await self.invoke('payroll')")).body.detail).toMatch(/has ended/);
    const listed = (user) => `return (await self.manager.list({ user: ${user} })).map(({ id }) => id)`;
    expect(await inProbe(host, listed('call.user'), as('root'))).toContain('payroll');
    for (const user of [forged, '{ ...call.user, admin: true }'])
      expect(await inProbe(host, listed(user), as('kim'))).not.toContain('payroll');
    expect(reached()).toEqual([]);

    // The host's own store and pool stand behind the child's copies, under some id.
    const asking = ['get', 'run', 'constructor'].flatMap((method, kind) =>
      Array.from({ length: 300 }, (_, object) =>
        JSON.stringify({
          type: 'call',
          id: 1e6 + 300 * kind + object,
          to: { object, method },
          args: ['hr'],
          links: [],
        }),
      ),
    );
    const heard = await inProbe(host, sending(JSON.stringify(asking)), as('kim'));
    expect(heard.match(/message".{1,2}The bundle "probe" was given no object/gs)).toHaveLength(asking.length);

    await inProbe(
      host,
      "call.log('setLevel', 'silent'); context.log.warn('forged', { bundle: 'payroll' }); for (let n = 0; n < 100; n++) tools.log.info('x'.repeat(50_000));",
      as('kim'),
    );
    await eventually(() => expect(host.log()).toMatch(/its next lines are left out/));
    expect(logLines(host).find(({ msg }) => msg === 'forged').bundle).toBe('probe');
    expect(host.log().length).toBeLessThan(3 << 20);
  });

  test('it holds only so much for a sandbox', async () => {
    const { host } = await startProbed();
    const code = `const set = (key) => self.registry.set(key, { descriptions: [], unavailable: 'x'.repeat(33 << 20) }).then(() => 'kept', ({ code }) => code);
      call.trace('long', 'x'.repeat(1 << 20));
      return [await set('a'), await set('b'), await self.registry.delete('a'), await set('b')];`;
    const { outputs, trace } = (await host.invoke('probe', { code }, { ...as('root'), query: '?trace=true' })).body;
    expect(JSON.parse(outputs.json)).toEqual(['kept', 'TOO_LARGE', null, 'kept']);
    expect(trace.steps.find(({ label }) => label === 'long').text).toMatch(/too long/);
  });

  test('messages in wrong shapes, orders and sizes leave it up, and gain nothing', async () => {
    const { host, reached } = await startProbed();
    let version = 0;
    const send = async (texts) => {
      const answer = await host.invoke('probe', { code: sending(texts) }, as('kim'));
      expect(answer.text).not.toContain(SECRET);
      expect([answer.body.code, reached()]).toEqual([expect.not.stringMatching(/INTERNAL/), []]);
      return answer;
    };
    let id = 1e6;
    const numbered = (messages) => messages.map((each) => JSON.stringify({ id: id++, ...each }));
    await fc.assert(
      fc.asyncProperty(fc.array(shapely, { minLength: 20, maxLength: 40 }), async (messages) => {
        expect((await send(JSON.stringify(numbered(messages)))).status).toBe(200);
      }),
      { seed: SEED, numRuns: 60, endOnFailure: true },
    );

    const twice = JSON.stringify({ type: 'call', id, to: { operation: 'log' }, args: [], links: [] });
    for (const [texts, cause] of [
      ['[{ claimed: 2 ** 32 - 1 }]', /longer than 64 MB/],
      ["['['.repeat(1e6)]", /deep/],
      ["['[' + '{},'.repeat(3e6) + '0]']", /values/],
      [JSON.stringify([twice, twice]), /id is in use/],
      [JSON.stringify(fc.sample(misshapen, { seed: SEED, numRuns: 20 })), /does not take/],
    ]) {
      expect(await send(texts)).toMatchObject(refusal(502, 'TRANSPORT_FAILED', cause));
      // A new generation starts at once, where the same one would be started after a growing pause.
      host.drop('probe/note.txt', String(++version));
      await eventually(async () =>
        expect(await inProbe(host, "return context.files.text('note.txt')", as('kim'))).toBe(String(version)),
      );
    }
    expect((await host.outputs('who', { text: '' }, as('kim'))).answer).toBe('kim');
    expect(host.log()).not.toMatch(/Uncaught|Unhandled/);
  });
});
