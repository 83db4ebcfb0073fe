import { answerOf, field, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';

const COPIES = {
  'a derived call': 'deriveCall(call, { signal: new AbortController().signal })',
  'a spread copy with another signal': '{ ...call, signal: new AbortController().signal }',
};
const nesting = (name, body) =>
  inFolder(
    name,
    serviceBundle(name, `const { manager } = this as any; ${body}`, {
      top: "import { deriveCall } from 'plugbay/sdk';",
      references: [field('manager', 'IServiceManager')],
    }),
  );

describe.each(['none', 'process'])('with isolation: %s', (isolation) => {
  const config = { bundles: { outer: { isolation } } };

  test('every kind of copy of a call counts toward the limit of 8 nested calls', async () => {
    const copies = Object.entries(COPIES).map(([kind, code]) => `'${kind}': () => (${code})`);
    const body = `const [kind, depth] = text.split(':');
      const copy = ({ ${copies.join()} } as any)[kind]();
      return manager.invoke('outer', { text: kind + ':' + (Number(depth) + 1) }, copy)
        .then(({ answer }: any) => answer, () => depth);`;
    const host = await startHost({ files: nesting('outer', body), config });
    for (const kind of Object.keys(COPIES))
      expect([kind, await answerOf(host, 'outer', `${kind}:0`)]).toEqual([kind, '8']);
  });

  test('a part of a call is refused, since the host could not tell whose it is', async () => {
    const host = await startHost({
      files: nesting('outer', "await manager.invoke('outer', {}, { signal: call.signal });"),
      config,
    });
    expect(await host.invoke('outer')).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /has no callId/));
  });

  test("a derived call's own signal ends the nested call, and the outer one goes on", async () => {
    const body = `const stop = new AbortController();
      const inner = manager.invoke('slow', {}, deriveCall(call, { signal: stop.signal }));
      while ((await manager.invoke('slow', { text: 'state' }, call)).answer !== 'waiting');
      stop.abort(new Error('enough'));
      await inner.catch(() => {});
      return (await manager.invoke('slow', { text: 'state' }, call)).answer;`;
    const slow = `const self = this as any;
      if (text === 'state') return self.state;
      self.state = 'waiting';
      await new Promise((done) => call.signal.addEventListener('abort', () => done((self.state = call.signal.reason.message))));`;
    const files = { ...nesting('outer', body), ...inFolder('slow', serviceBundle('slow', slow)) };
    const host = await startHost({ files, config });
    expect(await answerOf(host, 'outer')).toBe('The service that called "slow" gave up on it: enough');
  });

  test("a derived signal still aborts at the call's deadline", async () => {
    const body = `const { signal } = deriveCall(call, { signal: new AbortController().signal });
      if (text === 'state') return (this as any).state;
      await new Promise((done) => signal.addEventListener('abort', () => done(((this as any).state = signal.reason.code))));`;
    const host = await startHost({
      files: nesting('outer', body),
      config: { ...config, services: { outer: { timeoutMs: 1000 } } },
    });
    expect(await host.invoke('outer')).toMatchObject(refusal(504, 'TIMEOUT'));
    expect(await answerOf(host, 'outer', 'state')).toBe('TIMEOUT');
  });
});
