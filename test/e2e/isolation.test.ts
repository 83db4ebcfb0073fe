import fs from 'node:fs';
import { answerOf, answersWith, componentBundle, field, logLines, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const isolated = (name, limits) => ({ bundles: { [name]: { isolation: 'process', ...limits } } });
const calm = inFolder('calm', serviceBundle('calm', 'return `calm for ${call.user.id}`;'));

/** A process that has ended but has not been reaped still has an id, so its state is read where that is possible. */
function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return !fs.existsSync('/proc') || !/^\d+ \(.*\) Z/.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

describe.each(['none', 'process'])('with isolation: %s', (isolation) => {
  test("a bundle that keeps to the SDK's interfaces works unchanged", async () => {
    const body = `const self = this as any;
      call.trace('step', 'seen');
      if (text === 'invalid') throw new InvalidInputError('bad text');
      if (text === 'egress') await call.checkAddress('http://127.0.0.1:1/');
      if (text === 'caught') return call.checkAddress('http://127.0.0.1:1/').catch((error: unknown) => error instanceof ForbiddenError);
      if (text === 'wait') await new Promise((done) => call.signal.addEventListener('abort', () => done(self.log.warn('aborted: ' + call.signal.reason.code))));
      if (text === 'nested') return (await self.manager.invoke('calm', {}, call)).answer;
      if (text === 'listed') return (await self.manager.list({ text: 'calm' })).map(({ id }: any) => id).join();
      if (text === 'shapes') return [{ when: new Date(0), bytes: Buffer.from('hi'), url: new URL('http://a.example/'), none: null }];
      return [self.store.get('crm').username, self.greeting, self.files.text('note.txt'), self.http.getId(), shout('lib')].join();`;
    const members = `activate(context: any) { Object.assign(this, { log: context.log, files: context.files }); this.modified(context); }
      modified({ properties }: any) { (this as any).greeting = properties.greeting; }
      getGroupId() { return 'general'; }
      getServiceDescriptions() { return [(this as any).builders.newDescriptionBuilder().setId('built').setTransportId('calm').getServiceDescription()]; }
      getServiceDescription() {}`;
    const references = [
      field('manager', 'IServiceManager'),
      field('store', 'ICredentialStore'),
      field('builders', 'IServiceDescriptionBuilderFactory'),
      field('http', 'IServiceTransport', { target: '(component.name=calm.main)' }),
    ];
    const bundle = serviceBundle('same', body, {
      members,
      references,
      top: "import { ForbiddenError, InvalidInputError } from 'plugbay/sdk'; import { shout } from 'lib';",
      component: { provides: ['IServiceTransport', 'IServiceCatalog'], properties: { greeting: 'hi' } },
      plugbay: { imports: { lib: '*' } },
      files: { 'note.txt': 'noted' },
    });
    const lib = componentBundle('lib', '', {
      top: 'export const shout = (text: string) => text.toUpperCase();',
      plugbay: { exports: { lib: 'main.ts' } },
    });
    const config = {
      bundles: { same: { isolation } },
      credentials: { crm: { username: 'first' } },
      egress: { allow: [] },
    };
    const host = await startHost({ files: { ...calm, ...inFolder('same', bundle), ...inFolder('lib', lib) }, config });

    await answersWith(host, 'same', 'first,hi,noted,calm,LIB');
    expect(await host.serviceIds('?group=general')).toEqual(['built', 'calm', 'same']);
    expect(await host.invoke('same', { text: 'invalid' })).toMatchObject(refusal(400, 'INVALID_INPUT', /bad text/));
    expect(await host.invoke('same', { text: 'egress' })).toMatchObject(refusal(403, 'FORBIDDEN', /egress/));
    for (const [text, answer] of [
      ['caught', 'true'],
      ['nested', 'calm for anonymous'],
      ['listed', 'calm'],
    ])
      expect(await answerOf(host, 'same', text)).toBe(answer);
    const { trace } = (await host.invoke('same', { text: 'shapes' }, { query: '?trace=true' })).body;
    expect(trace.steps).toContainEqual(expect.objectContaining({ label: 'step', text: 'seen' }));
    expect(JSON.parse(trace.steps.find(({ label }) => label === 'returned answer').text)).toEqual([
      { when: '1970-01-01T00:00:00.000Z', bytes: 'aGk=', url: '"http://a.example/"', none: null },
    ]);

    host.configure({
      ...config,
      credentials: { crm: { username: 'second' } },
      components: { 'same.main': { greeting: 'ho' } },
      services: { same: { timeoutMs: 1000 } },
    });
    await answersWith(host, 'same', 'second,ho,noted,calm,LIB');
    expect(await host.invoke('same', { text: 'wait' })).toMatchObject(refusal(504, 'TIMEOUT'));
    await eventually(() =>
      expect(logLines(host)).toContainEqual(expect.objectContaining({ msg: 'aborted: TIMEOUT', bundle: 'same' })),
    );
    expect(host.log()).not.toContain('crosses a process boundary');
  });
});

test('a spin, an exit and a full heap fail only their own calls, and the child is replaced with all that it had', async () => {
  const body = `if (text === 'spin') for (;;);
    if (text === 'exit') process.exit(3);
    if (text === 'hog') for (const hoard = []; ; ) hoard.push(new Array(1e5).fill(hoard.length));
    return text === 'pid' ? process.pid : [...this.notes.values()].join();`;
  const members = `notes = new Map(); getPatterns() { return ['*.note']; } uninstall() {}
    install({ name, bytes }: any) { if (bytes.length === 0) throw new Error('it is empty'); this.notes.set(name, Buffer.from(bytes).toString()); }`;
  const wild = serviceBundle('wild', body, {
    members,
    component: { provides: ['IServiceTransport', 'IArtifactInstaller'] },
  });
  const host = await startHost({
    files: { ...calm, ...inFolder('wild', wild), 'a.note': 'kept' },
    config: isolated('wild', { maxBlockMs: 3000, maxMemoryMb: 64 }),
  });
  await answersWith(host, 'wild', 'kept');
  host.drop('a.note', '');
  await eventually(async () =>
    expect(await host.problems()).toMatchObject([{ message: expect.stringMatching(/a\.note: it is empty/) }]),
  );

  const endings = {
    spin: refusal(504, 'TIMEOUT', /maxBlockMs/),
    exit: refusal(502, 'TRANSPORT_FAILED', /exited with code 3/),
    hog: refusal(502, 'TRANSPORT_FAILED', /maxMemoryMb/),
  };
  for (const [text, ending] of Object.entries(endings)) {
    const pid = await answerOf(host, 'wild', 'pid');
    const doomed = host.invoke('wild', { text });
    expect(await answerOf(host, 'calm')).toBe('calm for anonymous');
    expect(await doomed).toMatchObject(ending);
    await answersWith(host, 'wild', 'kept');
    expect(isRunning(Number(pid))).toBe(false);
  }
  await eventually(() => expect(host.log()).toContain('It keeps failing, and is replaced after'));
  expect((await host.bundle('wild')).error).toBeUndefined();
});

test('another interface crosses in both directions as asynchronous methods, and the log says so once', async () => {
  const word = (text) =>
    zipOf(
      componentBundle('word', `get(suffix: { mark: string }) { return '${text}' + suffix.mark; }`, {
        component: { provides: ['Word'] },
      }),
    );
  const relay = componentBundle(
    'relay',
    "async get() { return `relayed ${await (this as any).word.get({ mark: '!' })}`; } bad() { return () => 1; }",
    {
      component: { provides: ['Relay'], references: [field('word', 'Word', { policy: 'dynamic' })] },
    },
  );
  const user = serviceBundle('user', "return text === 'bad' ? (this as any).relay.bad() : (this as any).relay.get();", {
    references: [field('relay', 'Relay')],
  });
  const host = await startHost({
    files: { 'word.zip': word('one'), ...inFolder('relay', relay), ...inFolder('user', user) },
    config: isolated('relay'),
  });
  await answersWith(host, 'user', 'relayed one!');
  host.drop('word.zip', word('two'));
  await answersWith(host, 'user', 'relayed two!');
  expect(await host.invoke('user', { text: 'bad' })).toMatchObject(
    refusal(502, 'TRANSPORT_FAILED', /cannot cross to another process/),
  );
  await host.stop();
  const notices = logLines(host).flatMap(({ msg }) => /"(\w+)" crosses a process boundary/.exec(msg)?.[1] ?? []);
  expect(notices.sort()).toEqual(['Relay', 'Word']);
});

test('an update that exits while it loads leaves the running child serving, and a good one ends the old child', async () => {
  const version = (top) => zipOf(serviceBundle('kid', 'return process.pid;', { top }));
  const host = await startHost({ files: { 'kid.zip': version('') }, config: isolated('kid') });
  const first = await eventually(() => answerOf(host, 'kid'));
  host.drop('kid.zip', version('process.exit(7);'));
  await eventually(async () =>
    expect(await host.bundle('kid')).toMatchObject({
      state: 'active',
      error: expect.stringContaining('exited with code 7'),
    }),
  );
  expect(await answerOf(host, 'kid')).toBe(first);
  host.drop('kid.zip', version('// mended'));
  await eventually(() => expect(isRunning(Number(first))).toBe(false));
  const second = await answerOf(host, 'kid');
  expect(await host.stop()).toBe(0);
  expect(isRunning(Number(second))).toBe(false);
});

test('a child does not outlive a killed host, even while it spins', async () => {
  const witness = await webServer();
  const body = `if (text === 'spin') { await fetch('${witness.url}'); for (;;); } return process.pid;`;
  const host = await startHost({ files: inFolder('kid', serviceBundle('kid', body)), config: isolated('kid') });
  const pid = Number(await eventually(() => answerOf(host, 'kid')));
  host.invoke('kid', { text: 'spin' }).catch(() => {});
  await eventually(() => expect(witness.seen).toHaveLength(1));
  expect(isRunning(pid)).toBe(true);
  await host.stop('SIGKILL');
  await eventually(() => expect(isRunning(pid)).toBe(false));
});
