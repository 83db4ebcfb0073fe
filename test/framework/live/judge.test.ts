import fc from 'fast-check';
import { judge } from '../../../host/framework/live/judge.js';

const [CHANGE, OTHER] = [{}, {}];
const NO = { code: 'HELD_BACK', reason: 'no' };

/** A name with a dot is a file's. Each update is `state`, or `[state, more]`. `uses` are pairs of names. */
function ask(given, { uses = [], review = () => [], renewing = [], ...rest } = {}) {
  const keyOf = (name) => `${name.includes('.') ? 'file' : 'bundle'} ${name}`;
  const updates = new Map(
    Object.entries(given).map(([name, each]) => {
      const [state, more] = [each].flat();
      return [
        keyOf(name),
        { kind: keyOf(name).split(' ')[0], name, state, effect: 'replaces', change: CHANGE, ...more },
      ];
    }),
  );
  const planned = [...updates.values()].filter(({ kind, state }) => kind === 'bundle' && state !== 'stuck');
  const changing = [...planned.map(({ name }) => name), ...renewing];
  const before = structuredClone([...updates]);
  const judgement = judge({
    updates,
    isStarting: false,
    changing,
    publishable: (mayGo) => changing.filter((name) => !renewing.includes(name) && mayGo(name)),
    uses: () => uses.map((pair) => pair.map(keyOf)),
    review: ({ going }) => review([...going.values()].map(({ name }) => name)),
    ...rest,
  });
  expect([...updates]).toEqual(before);
  if (judgement.holds) return { held: [...new Set(judgement.holds.map(({ key }) => key.split(' ')[1]))].sort() };
  const going = judgement.step && [...judgement.step.going.values()].map(({ name }) => name).sort();
  return { going, isWaiting: judgement.isWaiting };
}

const goes = (going, isWaiting = false) => ({ going, isWaiting });
const USES = { uses: [['x.xml', 't']] };

test('updates that have nothing to do with each other do not wait, nor fail together', () => {
  expect(ask({ a: 'ready', b: 'starting', c: 'stuck', 'x.xml': 'ready' })).toEqual(goes(['a', 'x.xml']));
});

test('an update waits for one of its change that it uses, or that uses it', () => {
  expect(ask({ t: 'starting', 'x.xml': 'ready' }, USES)).toEqual(goes([], true));
  expect(ask({ t: 'ready', 'x.xml': 'starting' }, USES)).toEqual(goes([], true));
  expect(ask({ t: 'ready', 'x.xml': 'ready' }, USES)).toEqual(goes(['t', 'x.xml']));
  expect(ask({ t: ['starting', { change: OTHER }], 'x.xml': 'ready' }, USES)).toEqual(goes(['x.xml']));
});

test('a tie reaches through a bundle that stays as it is', () => {
  const uses = [...USES.uses, ['t', 'provider']];
  expect(ask({ provider: 'starting', 'x.xml': 'ready' }, { uses })).toEqual(goes([], true));
});

test('a failed update holds back what is tied to it, once the whole change has arrived', () => {
  expect(ask({ t: 'stuck', 'x.xml': 'ready' }, USES)).toEqual({ held: ['x.xml'] });
  expect(ask({ t: 'stuck', 'x.xml': 'ready', late: 'arriving' }, USES)).toEqual(goes([], true));
  expect(ask({ t: ['stuck', { objection: NO }], 'x.xml': 'ready' }, USES)).toEqual({ held: ['t', 'x.xml'] });
});

test('a removal is never held back, and a new file that fails holds nothing back', () => {
  expect(ask({ t: 'stuck', 'x.xml': ['ready', { effect: 'removes' }] }, USES)).toEqual(goes(['x.xml']));
  expect(ask({ t: 'ready', 'x.xml': ['stuck', { effect: 'adds' }] }, USES)).toEqual(goes(['t']));
});

test('the files of a proposal go live together or not at all, even if they are new and use nothing', () => {
  const proposer = { by: 'ada', allowBreaking: false };
  const proposed = (state) => [state, { proposer, effect: 'adds' }];
  expect(ask({ 'a.xml': proposed('ready'), 'b.xml': proposed('starting') })).toEqual(goes([], true));
  expect(ask({ 'a.xml': proposed('ready'), 'b.xml': proposed('stuck') })).toEqual({ held: ['a.xml'] });
});

test('a file goes live with the new reader that has read it, whenever the two arrived', () => {
  const file = ['ready', { reader: 'r', change: OTHER }];
  expect(ask({ r: 'starting', 'a.x': file })).toEqual(goes([], true));
  expect(ask({ r: 'ready', 'a.x': file })).toEqual(goes(['a.x', 'r']));
});

describe("a rule's objection", () => {
  const objects = (more) => ({
    review: (going) => (going.includes('x.xml') ? [{ key: 'file x.xml', objection: NO, ...more }] : []),
  });

  test('holds an update back only once nothing on its way could mend it', () => {
    expect(ask({ 'x.xml': 'ready' }, objects())).toEqual({ held: ['x.xml'] });
    expect(ask({ 'x.xml': 'ready', 'y.xml': 'starting', a: 'ready' }, objects())).toEqual(goes(['a'], true));
    expect(ask({ 'x.xml': 'ready', t: ['starting', { change: OTHER }] }, objects())).toEqual(goes([], true));
    expect(ask({ 'x.xml': 'ready', t: 'starting' }, objects({ isFinal: true }))).toEqual({ held: ['x.xml'] });
  });

  test('does not wait for a file of another change, unless that file has to do with it', () => {
    const slow = { 'x.xml': 'ready', 'y.sql': ['starting', { change: OTHER }] };
    expect(ask(slow, objects())).toEqual({ held: ['x.xml'] });
    expect(ask(slow, objects({ related: ['file y.sql'] }))).toEqual(goes([], true));
  });
});

test('a finding with no objection only waits for the rest of its change', () => {
  const review = () => [{ key: 'file x.xml' }];
  expect(ask({ 'x.xml': 'ready', b: 'arriving' }, { review })).toEqual(goes([], true));
  expect(ask({ 'x.xml': 'ready' }, { review })).toEqual(goes(['x.xml']));
});

test('a new configuration waits for its updates and renewals, and nothing goes live meanwhile', () => {
  const settings = CHANGE;
  const stranger = ['ready', { change: OTHER }];
  expect(ask({ t: 'starting', 'y.xml': stranger }, { settings })).toEqual(goes(undefined, true));
  expect(ask({ t: 'ready' }, { settings, renewing: ['other'] })).toEqual(goes(undefined, true));
  expect(ask({ t: 'stuck', 'y.xml': stranger }, { settings })).toEqual(goes(['y.xml']));
  expect(ask({ t: ['starting', { effect: 'adds' }] }, { settings })).toEqual(goes([]));
});

test('while the host starts, whatever is ready goes live', () => {
  expect(ask({ t: 'stuck', 'x.xml': 'ready' }, { ...USES, isStarting: true, settings: CHANGE })).toEqual(
    goes(['x.xml']),
  );
});

test('in any situation, only what is ready goes live, and never without an update that it is tied to', () => {
  const names = ['a', 'b', 'c', 'x.xml', 'y.xml'];
  const state = fc.constantFrom('arriving', 'starting', 'ready', 'ready', 'ready', 'stuck');
  const name = fc.constantFrom(...names);
  const property = (given, uses, refused) => {
    const review = (going) =>
      going.filter((each) => each === refused).map(() => ({ key: `bundle ${refused}`, objection: NO }));
    const { going = [] } = ask(given, { uses, review });
    expect(going.filter((each) => given[each] !== 'ready' || each === refused)).toEqual([]);
    for (const [user, used] of uses) expect(going.includes(user)).toBe(going.includes(used));
  };
  const situation = fc.record(Object.fromEntries(names.map((each) => [each, state])));
  const uses = fc.array(fc.tuple(name, name), { maxLength: 4 });
  fc.assert(fc.property(situation, uses, fc.constantFrom('a', 'none'), property), { seed: 23, numRuns: 500 });
});
