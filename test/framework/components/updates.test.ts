import { errorOf } from '../../../host/framework/diagnosis/status.js';
import { eventually } from '../../support/wait.js';
import { consumer, fails, gate, provider, World } from './world.js';

const lifecycle = (events) => events.filter((event) => event.includes('activate'));
const middle = (rest) => consumer({}, { provides: ['Middle'], ...rest });

/** `top` -> `middle` -> `word`, settled. */
async function chain({ top, word, policy } = {}) {
  const world = new World()
    .put('word', provider(), word)
    .put('middle', middle({ references: [{ interface: 'Word', policy }] }));
  await world.put('top', consumer({ interface: 'Middle' }), top).news();
  return world;
}

function call(world, name) {
  const lease = world.leases.take();
  expect(lease.hold(world.instance(name))).toBe(true);
  return lease;
}

test('an update starts all successors before it stops anything, and stops consumers first', async () => {
  const world = await chain();
  expect(lifecycle(await world.put('word', provider()).news())).toEqual([
    'activate word@2',
    'activate middle@1',
    'activate top@1',
    'deactivate top@1',
    'deactivate middle@1',
    'deactivate word@1',
  ]);
});

test('fifty updates give the same events each time', async () => {
  const world = await chain();
  const rounds = new Set();
  for (let round = 0; round < 50; round++) {
    rounds.add((await world.put('word', provider()).news()).join().replace(/word@\d+/g, 'word'));
    expect(world.boundTo('middle')).toEqual([`word@${round + 2}`]);
  }
  expect([rounds.size, world.openRuntimes]).toEqual([1, 3]);
});

test('successors are unseen until the last of them is ready', async () => {
  const slow = gate();
  let activations = 0;
  const world = new World()
    .put('word', provider())
    .put('watcher', consumer({ policy: 'dynamic', cardinality: '0..n' }));
  await world.put('user', consumer({}, { activate: () => activations++ > 0 && slow.wait() })).news();
  world.put('word', provider());
  await eventually(() => expect(activations).toBe(2));
  expect([world.boundTo('watcher'), world.instance('word').service.label]).toEqual([['word@1'], 'word@1']);
  slow.open();
  expect((await world.settle()).boundTo('watcher')).toEqual(['word@2']);
});

test.each(['static', 'dynamic'])(
  'a call keeps everything that it can reach alive, through a %s reference',
  async (policy) => {
    const world = await chain({ policy });
    const lease = call(world, 'top');
    await world.put('word', provider()).settle();
    const news = await world.put('word', provider()).news();
    // Through a dynamic reference the call may have seen the second generation too.
    expect(news.filter((event) => event.startsWith('deactivate word'))).toEqual(
      policy === 'static' ? ['deactivate word@2'] : [],
    );
    lease.release();
    expect(await world.news()).toContain('deactivate word@1');
  },
);

test('a call that never ends holds a retired instance only until the deadline', async () => {
  const world = await chain();
  world.deadlines.drainMs = 20;
  call(world, 'top');
  world.put('word', provider());
  await eventually(() => expect(world.events).toContain('deactivate word@1'));
});

describe('the running generation stays, with an error, when the new one', () => {
  test.each([
    ['throws while loading', (world) => world.put('word', provider(), { throwsOnLoad: 'bad import' }), /bad import/],
    ['throws in activate', (world) => world.put('word', provider({}, { activate: fails('bad start') })), /bad start/],
    ['lacks a reference', (world) => world.put('word', consumer({ interface: 'Clock' }, provider())), /Clock/],
    ['lacks an import', (world) => world.put('word', provider(), { imports: { lib: '^1' } }), /"lib"/],
    [
      'has a second component that fails',
      (world) => world.put('word', [provider(), { name: 'extra', activate: fails('extra') }]),
      /extra/,
    ],
    ['no longer provides what a consumer needs', (world) => world.put('word', {}), /would break the bundle "middle"/],
  ])('%s', async (_, update, error) => {
    const world = await chain();
    const before = world.instance('top');
    await update(world).settle();
    expect(world.instance('top')).toBe(before);
    expect(world.status('word')).toMatchObject({ state: 'active', error: expect.stringMatching(error) });
    expect(world.objects.filter((each) => each.activations > each.deactivations)).toHaveLength(3);
    expect((await world.put('word', provider()).settle()).status('word').error).toBeUndefined();
    expect(world.boundTo('middle')).toEqual(['word@3']);
  });

  test("makes a consumer's successor fail", async () => {
    const picky = consumer({}, { activate: (_, self) => self.r0.generation > 1 && fails('too new')() });
    const world = new World().put('word', provider()).put('user', picky);
    await world.news();
    expect(lifecycle(await world.put('word', provider()).news())).toEqual(['activate word@2', 'deactivate word@2']);
    expect(world.status('word').error).toMatch(/"user".*too new/);
    expect(await world.put('unrelated', {}).news()).toEqual(['activate unrelated@1']);
  });
});

test('a held-back update goes ahead when what it lacked arrives', async () => {
  const world = await chain();
  await world.put('word', consumer({ interface: 'Clock' }, provider())).settle();
  await world.put('clock', { provides: ['Clock'] }).settle();
  expect([world.boundTo('middle'), world.status('word').error]).toEqual([['word@2'], undefined]);
});

test.each([
  ['lib', 'app'],
  ['app', 'lib'],
])('a library and its importer cross a major version, %s first', async (...order) => {
  const world = new World();
  const put = {
    lib: (major) => world.put('lib', [], { version: `${major}.0.0`, exports: { lib: 'main.js' } }),
    app: (major) => world.put('app', {}, { version: `${major}.0.0`, imports: { lib: `^${major}` } }),
  };
  const versions = () => ['lib', 'app'].map((name) => world.status(name).version);
  put.lib(1);
  await put.app(1).settle();
  await put[order[0]](2).settle();
  expect([versions(), world.status(order[0]).error]).toEqual([
    ['1.0.0', '1.0.0'],
    expect.stringContaining('held back'),
  ]);
  await put[order[1]](2).settle();
  expect(versions()).toEqual(['2.0.0', '2.0.0']);
});

test('bundles that import each other wait, and the cycle is named', async () => {
  const world = new World().put('a', {}, { exports: { a: 'main.js' }, imports: { b: '*' } });
  await world.put('b', {}, { exports: { b: 'main.js' }, imports: { a: '*' } }).settle();
  expect(world.status('a')).toMatchObject({ state: 'waiting', reason: expect.stringContaining('a -> b -> a') });
});

test.each([
  ['throws on loading', true, {}, { throwsOnLoad: 'no database' }],
  ['throws on activation', true, { activate: () => Promise.reject(new Error('no database')) }, {}],
  ['misses an import', false, {}, { imports: { database: '*' } }],
  ['misses a provider', false, { references: [{ interface: 'Clock', target: '(kind=database)' }] }, {}],
])('an update that %s is held back, and says whether its cause is logged', async (_, isLogged, component, more) => {
  const world = await new World().put('app', {}).settle();
  await world.put('app', component, more).settle();
  expect(errorOf(world.facts('app'))).toEqual({ text: expect.stringMatching(/held back.*database/), isLogged });
  expect(world.logged.some((line) => line.includes('database'))).toBe(isLogged);
});

test('of two updates at once, only the broken one is held back', async () => {
  const both = { references: [{ interface: 'Word' }, { interface: 'Clock' }] };
  const world = await new World()
    .put('word', provider())
    .put('clock', { provides: ['Clock'] })
    .put('user', both)
    .settle();
  await world
    .put('word', {})
    .put('clock', { provides: ['Clock'] })
    .settle();
  expect([world.boundTo('user'), world.boundTo('user', 'r1')]).toEqual([['word@1'], ['clock@2']]);
});

test('a slow bundle delays no other, not even its own provider or an optional consumer', async () => {
  const slow = gate();
  const world = new World()
    .put('word', provider({}, { immediate: true }))
    .put('slow', middle({ activate: slow.wait, immediate: true }));
  world.put('other', {}).put('hopeful', consumer({ interface: 'Middle', policy: 'dynamic', cardinality: '0..1' }));
  await eventually(() =>
    expect(['word', 'other', 'hopeful'].map((name) => world.status(name).state)).toEqual([
      'active',
      'active',
      'active',
    ]),
  );
  expect(world.status('slow')).toMatchObject({ state: 'waiting', reason: 'It is starting.' });
  slow.open();
  expect((await world.settle()).boundTo('hopeful')).toEqual(['slow@1']);
});

test('an activation past its deadline fails, and is deactivated if it ever finishes', async () => {
  const slow = gate();
  const world = new World();
  world.deadlines.activateMs = 20;
  world.put('slow', { activate: slow.wait });
  await eventually(() => expect(world.status('slow').error).toMatch(/within 20 ms.*limits\.activateMs/));
  slow.open();
  expect(await world.news()).toEqual(['activate slow@1', 'deactivate slow@1']);
});

test('a deactivate that never ends holds up neither the next update nor the shutdown', async () => {
  const world = new World();
  world.deadlines.deactivateMs = 20;
  const stuck = {
    deactivate: gate().wait,
    activate: ({ onDispose }) => onDispose(() => world.events.push('disposed')),
  };
  await world.put('stuck', stuck, { update: 'stop-first' }).settle();
  world.put('stuck', stuck, { update: 'stop-first' });
  await eventually(() => expect(world.instance('stuck').service.generation).toBe(2));
  await world.reconciler.close();
  expect(world.events.filter((event) => event === 'disposed')).toHaveLength(2);
});

describe('stop-first', () => {
  const stopFirst = { update: 'stop-first' };
  const stopThenStart = [
    'deactivate top@1',
    'deactivate middle@1',
    'deactivate word@1',
    'activate word@2',
    'activate middle@1',
    'activate top@1',
  ];

  test.each([
    ['the provider', { word: stopFirst }],
    ['one consumer', { top: stopFirst }],
  ])('declared by %s stops the whole renewal before it starts', async (_, options) => {
    const world = await chain(options);
    expect(lifecycle(await world.put('word', provider(), options.word).news())).toEqual(stopThenStart);
  });

  test('turns new calls away, lets nested ones pass, and drains before it stops', async () => {
    const world = await chain({ word: stopFirst });
    const admitted = Object.assign(call(world, 'middle'), { pinned: true });
    const word = world.instance('word');
    world.put('word', provider(), stopFirst);
    await eventually(() => expect(word.closing).toBe('paused'));
    const [fresh, nested] = [world.leases.take(), world.leases.take(admitted)];
    expect([fresh.hold(world.instance('top')), nested.hold(word), world.events]).toEqual([false, true, []]);
    for (const lease of [fresh, nested, admitted]) lease.release();
    expect(lifecycle(await world.news())).toEqual(stopThenStart);
  });

  test('starts the old generation again, once, if the new one fails', async () => {
    const world = await chain({ word: stopFirst });
    const news = await world.put('word', provider({}, { activate: fails('port taken') }), stopFirst).news();
    expect(lifecycle(news)).toEqual(stopThenStart.map((event) => event.replace('@2', '@1')));
    expect(world.status('word')).toMatchObject({ state: 'active', error: expect.stringContaining('port taken') });
  });

  test('stops nothing for a generation that cannot even load', async () => {
    const world = await chain({ word: stopFirst });
    expect(await world.put('word', provider(), { ...stopFirst, throwsOnLoad: 'no' }).news()).toEqual([]);
  });
});
