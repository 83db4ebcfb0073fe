import { consumer, fails, provider, ranked, World } from './world.js';

const POLICIES = {
  'static reluctant': {},
  'static greedy': { policyOption: 'greedy' },
  'dynamic reluctant': { policy: 'dynamic' },
  'dynamic greedy': { policy: 'dynamic', policyOption: 'greedy' },
};
const renewed = (news) => news.includes('deactivate user@1');

describe('a better target appears', () => {
  test.each([
    ['0..1', 'static reluctant', ['low@1'], false],
    ['0..1', 'static greedy', ['high@1'], true],
    ['0..1', 'dynamic reluctant', ['low@1'], false],
    ['0..1', 'dynamic greedy', ['high@1'], false],
    ['1..1', 'static reluctant', ['low@1'], false],
    ['1..1', 'static greedy', ['high@1'], true],
    ['1..1', 'dynamic reluctant', ['low@1'], false],
    ['1..1', 'dynamic greedy', ['high@1'], false],
    ...['0..n', '1..n'].flatMap((cardinality) => [
      [cardinality, 'static reluctant', ['low@1'], false],
      [cardinality, 'static greedy', ['high@1', 'low@1'], true],
      [cardinality, 'dynamic reluctant', ['high@1', 'low@1'], false],
      [cardinality, 'dynamic greedy', ['high@1', 'low@1'], false],
    ]),
  ])('%s %s ends bound to %j (renewed: %s)', async (cardinality, policy, bound, isRenewed) => {
    const world = new World().put('low', ranked(1)).put('user', consumer({ cardinality, ...POLICIES[policy] }));
    await world.news();
    const news = await world.put('high', ranked(2)).news();
    expect([world.boundTo('user'), renewed(news)]).toEqual([bound, isRenewed]);
  });
});

test.each([
  ['static reluctant', [], false],
  ['static greedy', ['word@1'], true],
  ['dynamic reluctant', ['word@1'], false],
  ['dynamic greedy', ['word@1'], false],
])('an unbound 0..1 %s reference ends bound to %j when a first target appears', async (policy, bound, isRenewed) => {
  const world = new World().put('user', consumer({ cardinality: '0..1', ...POLICIES[policy] }));
  await world.news();
  const news = await world.put('word', provider()).news();
  expect([world.boundTo('user'), renewed(news)]).toEqual([bound, isRenewed]);
});

test('a swap binds the new service before it unbinds the old', async () => {
  const world = new World().put('low', ranked(1)).put('user', consumer(POLICIES['dynamic greedy']));
  await world.news();
  expect(await world.put('high', ranked(2)).news()).toEqual([
    'activate high@1',
    'bind user@1 high@1',
    'unbind user@1 low@1',
  ]);
});

test('ties go to shipped bundles and then by name, and a tie is never better', async () => {
  const world = new World().put('b', provider()).put('c', provider()).put('user', consumer(POLICIES['static greedy']));
  expect((await world.settle()).boundTo('user')).toEqual(['b@1']);
  await world.put('a', provider()).put('z', provider(), { shipped: true }).settle();
  expect(world.boundTo('user')).toEqual(['b@1']);
  expect((await world.remove('b').settle()).boundTo('user')).toEqual(['z@1']);
});

test('losing a service renews a static consumer, and stops a dynamic one only below its minimum', async () => {
  const world = new World().put('a', provider()).put('b', provider());
  await world
    .put('fixed', consumer())
    .put('loose', consumer({ policy: 'dynamic' }))
    .news();
  const news = await world.remove('a').news();
  expect(news.filter((event) => event.includes('activate'))).toEqual([
    'activate b@1',
    'activate fixed@1',
    'deactivate fixed@1',
    'deactivate a@1',
  ]);
  expect([world.boundTo('fixed'), world.boundTo('loose')]).toEqual([['b@1'], ['b@1']]);
  await world.remove('b').settle();
  expect(world.status('loose').components[0]).toMatchObject({
    state: 'waiting',
    reason: expect.stringContaining('Word'),
  });
});

test('references bind in declared order, and unbind and dispose in reverse past a throw', async () => {
  const world = new World()
    .put('a', provider({ n: 1 }, { immediate: true }))
    .put('b', provider({ n: 2 }, { immediate: true }));
  await world.news();
  const activate = ({ onDispose }) => {
    onDispose(() => world.events.push('first disposer'));
    onDispose(fails('second disposer'));
    onDispose(() => world.events.push('third disposer'));
  };
  const references = [2, 1].map((n) => ({ interface: 'Word', target: `(n=${n})` }));
  world.put('user', { references, activate, deactivate: fails('on the way out') });
  expect(await world.news()).toEqual(['bind user@1 b@1', 'bind user@1 a@1', 'activate user@1']);
  expect(await world.remove('user').news()).toEqual([
    'deactivate user@1',
    'unbind user@1 a@1',
    'unbind user@1 b@1',
    'third disposer',
    'first disposer',
  ]);
  expect(world.logged).toEqual([expect.stringContaining('on the way out'), expect.stringContaining('second disposer')]);
});

test('a failed activation runs its disposers but not deactivate, and its consumers take the next best', async () => {
  const world = new World();
  const activate = ({ onDispose }) => {
    onDispose(() => world.events.push('disposed'));
    throw new Error('no luck');
  };
  const news = await world.put('high', ranked(2, { activate })).put('low', ranked(1)).put('user', consumer()).news();
  expect(news).toEqual(['disposed', 'activate low@1', 'bind user@1 low@1', 'activate user@1']);
  expect(world.status('high')).toMatchObject({ state: 'failed', error: expect.stringContaining('no luck') });
});

test('a delayed component activates on first use', async () => {
  const world = new World();
  expect(await world.put('word', provider()).news()).toEqual([]);
  expect(world.status('word')).toMatchObject({ state: 'active', components: [{ state: 'satisfied' }] });
  await world.put('user', consumer()).settle();
  expect(world.status('word').components[0].state).toBe('active');
});

describe('configuration', () => {
  test('calls modified if there is one, and tells consumers of the new properties', async () => {
    const world = new World().put('word', provider({ size: 1 }, { modified: true })).put('user', consumer());
    await world.news();
    expect(await world.configure({ word: { size: 2 } }).news()).toEqual(['modified word@1', 'updated user@1 word@1']);
    expect(await world.configure({ word: { size: 2 }, other: {} }).news()).toEqual([]);
  });

  test('renews a component that has no modified method, the new before the old goes', async () => {
    const world = new World().put('plain', { properties: { size: 1, kept: true } });
    await world.news();
    expect(await world.configure({ plain: { size: 2 } }).news()).toEqual(['activate plain@1', 'deactivate plain@1']);
    expect(world.instance('plain').service.properties).toEqual({ size: 2, kept: true });
  });

  test('that makes activate throw leaves the running instance in place, and says so', async () => {
    const activate = ({ properties }) => properties.size > 1 && fails('too big')();
    const world = new World().put('plain', { properties: { size: 1 }, activate });
    await world.news();
    expect(await world.configure({ plain: { size: 2 } }).news()).toEqual([]);
    expect(world.status('plain')).toMatchObject({ state: 'active', error: expect.stringContaining('too big') });
    expect((await world.configure({}).settle()).status('plain').error).toBeUndefined();
  });

  test("overrides a reference's target, and a bad filter is named", async () => {
    const world = new World()
      .put('a', provider({ n: 1 }))
      .put('b', provider({ n: 2 }))
      .put('user', consumer({ target: '(n=1)' }));
    expect((await world.configure({ user: { 'r0.target': '(n=2)' } }).settle()).boundTo('user')).toEqual(['b@1']);
    await world.configure({ user: { 'r0.target': '(n=' } }).settle();
    expect([world.boundTo('user'), world.status('user').error]).toEqual([
      ['b@1'],
      expect.stringContaining('"r0.target" is not a filter'),
    ]);
  });

  test('can be required or ignored, and is found by its pid', async () => {
    const world = new World().put('needy', { configurationPolicy: 'require', configurationPid: 'shared' });
    await world.put('deaf', { configurationPolicy: 'ignore', properties: { n: 1 } }).settle();
    expect(world.status('needy').reason).toContain('"shared"');
    await world.configure({ shared: { n: 2 }, deaf: { n: 2 } }).settle();
    expect(['needy', 'deaf'].map((name) => world.instance(name).service.properties.n)).toEqual([2, 1]);
  });

  test('does not publish properties that start with a dot', async () => {
    const world = await new World()
      .put('word', provider({ '.key': 'x' }))
      .put('user', consumer({ target: '(.key=x)' }))
      .settle();
    expect(world.status('user').state).toBe('waiting');
  });
});

describe.each([['abc'], ['acb'], ['bac'], ['bca'], ['cab'], ['cba']])('installed in the order %s', (order) => {
  const ring = async (closing) => {
    const world = new World();
    for (const name of order) {
      const reference = { interface: { a: 'b', b: 'c', c: 'a' }[name], ...(name === 'c' && closing) };
      await world.put(name, { provides: [name], immediate: true, references: [reference] }).settle();
    }
    return world;
  };

  test('a cycle of mandatory references waits and is named', async () => {
    const world = await ring({});
    expect(world.events).toEqual([]);
    expect(world.status('a').reason).toContain('cycle: a -> b -> c -> a');
  });

  test.each(Object.keys(POLICIES))('an optional %s reference breaks a cycle, and all stop again', async (policy) => {
    const world = await ring({ cardinality: '0..1', ...POLICIES[policy] });
    expect([...'abc'].map((name) => world.boundTo(name))).toEqual([
      ['b@1'],
      ['c@1'],
      policy.includes('dynamic') ? ['a@1'] : [],
    ]);
    await world.reconciler.close();
    expect(world.events.filter((event) => event.startsWith('deactivate'))).toEqual([
      'deactivate a@1',
      'deactivate b@1',
      'deactivate c@1',
    ]);
  });
});

test('forty components that all need one another are found waiting at once', async () => {
  const world = new World();
  for (let index = 0; index < 40; index++) world.put(`b${index}`, consumer({}, provider({}, { immediate: true })));
  expect((await world.settle()).status('b7').reason).toContain('cycle');
});
