import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { World } from './world.js';

const BUNDLES = ['a', 'b', 'c', 'd', 'e'];
const INTERFACES = ['P', 'Q', 'R'];
const rarely = (arbitrary, usual) => fc.oneof({ weight: 5, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary });

const reference = fc.record({
  interface: fc.constantFrom(...INTERFACES),
  cardinality: fc.constantFrom('0..1', '1..1', '0..n', '1..n'),
  policy: fc.constantFrom('static', 'dynamic'),
  policyOption: fc.constantFrom('reluctant', 'greedy'),
  target: rarely(fc.constant('(size>=2)'), undefined),
});
const component = fc.record({
  provides: fc.subarray(INTERFACES, { maxLength: 2 }),
  immediate: fc.boolean(),
  ranking: fc.integer({ min: 0, max: 2 }),
  size: fc.integer({ min: 1, max: 3 }),
  references: fc.array(reference, { maxLength: 2 }),
  broken: rarely(fc.constant(true), false),
  modified: fc.boolean(),
  turns: fc.integer({ min: 0, max: 4 }),
});
const bundleName = fc.constantFrom(...BUNDLES);
const action = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record({
      put: bundleName,
      components: fc.array(component, { minLength: 1, maxLength: 2 }),
      stopFirst: rarely(fc.constant(true), false),
      exportsAt: rarely(fc.constantFrom('1.0.0', '2.0.0'), undefined),
      imports: rarely(fc.constantFrom('^1.0.0', '^2.0.0'), undefined),
    }),
  },
  { weight: 2, arbitrary: fc.record({ remove: bundleName }) },
  {
    weight: 2,
    arbitrary: fc.record({
      configure: bundleName,
      size: fc.integer({ min: 1, max: 3 }),
      ranking: fc.integer({ min: 0, max: 3 }),
    }),
  },
  { weight: 3, arbitrary: fc.record({ call: fc.nat(), turns: fc.integer({ min: 1, max: 12 }) }) },
);
const script = fc.array(fc.tuple(action, fc.constantFrom(0, 1, 2, 5, 'settle')), {
  minLength: 5,
  maxLength: 30,
  size: 'max',
});

async function pass(turns) {
  for (let turn = 0; turn < turns; turn++) await nextTurn();
}

function put(world, broken, { put: name, components, stopFirst, exportsAt, imports }) {
  const specs = components.map(({ ranking, size, turns, broken: isBroken, immediate, ...spec }, index) => ({
    ...spec,
    name: `${name}${index}`,
    immediate: immediate || spec.provides.length === 0,
    properties: { 'service.ranking': ranking, size },
    async activate(_, self) {
      self.exclusive = stopFirst;
      const rival = world.objects.find(
        (other) =>
          other !== self &&
          other.exclusive &&
          other.label.startsWith(`${name}${index}@`) &&
          (other.starting || other.activations > other.deactivations),
      );
      if (stopFirst && rival) world.violations.push(`${self.label} started beside ${rival.label}`);
      await pass(turns);
      if (isBroken) throw new Error('broken');
    },
    deactivate: () => pass(turns % 2),
  }));
  world.put(name, specs, {
    version: exportsAt,
    update: stopFirst ? 'stop-first' : undefined,
    exports: exportsAt && { lib: 'main.js' },
    imports: imports && !exportsAt ? { lib: imports } : undefined,
  });
  for (const [index, declaration] of world.wanted.get(name).manifest.components.entries()) {
    if (components[index].broken) broken.add(declaration);
  }
}

/** A call walks all that its instance can reach, again and again, and keeps what it has seen. */
async function call(world, { call: pick, turns }) {
  const instances = [...world.leases.snapshot.instances()];
  const instance = instances[pick % instances.length];
  const lease = world.leases.take();
  if (instance && lease.hold(instance)) {
    const seen = new Set([instance.service]);
    for (let turn = 0; turn < turns; turn++) {
      for (const object of seen) {
        if (object.deactivations > 0 || object.activations === 0)
          world.violations.push(`a call reached idle ${object.label}`);
        for (const target of [object.r0 ?? [], object.r1 ?? []].flat()) seen.add(target);
      }
      await nextTurn();
    }
  }
  lease.release();
}

/** The spec's rules, restated without the planner: which components can run, given what is deployed. */
function expectRulesHold(world, broken) {
  const bundles = world.leases.snapshot.bundles;
  expect([...bundles.keys()].sort()).toEqual([...world.wanted.keys()].sort());
  for (const [name, { runnable }] of bundles) {
    expect(runnable === world.wanted.get(name) || world.reconciler.heldBack.has(name)).toBe(true);
  }
  const manifests = [...bundles.values()].map(({ runnable }) => runnable.manifest);
  const isWired = ({ imports }) =>
    imports.every(({ range }) =>
      manifests.some(({ exports }) => exports.some(({ version }) => range.includes(version))),
    );
  const all = [...bundles.values()].flatMap(({ runnable, components }) =>
    [...components.values()].map((placement) => ({ ...placement, wired: isWired(runnable.manifest) })),
  );
  const size = ({ component }) => world.settings[component.name]?.size ?? component.declaration.properties.size;
  const meets = (reference, other) =>
    other.component.declaration.provides.includes(reference.interface) && (!reference.target || size(other) >= 2);

  const runnable = new Set();
  for (let grown = true; grown;) {
    grown = false;
    for (const each of all) {
      const { declaration } = each.component;
      // A broken component that nothing has used has not yet failed.
      if (runnable.has(each) || !each.wired || (broken.has(declaration) && each.state === 'failed')) continue;
      if (declaration.references.every((one) => one.optional || [...runnable].some((other) => meets(one, other)))) {
        grown = runnable.add(each);
      }
    }
  }
  const names = (list) => list.map(({ component }) => component.name).sort();
  expect(names(all.filter(({ state }) => state === 'satisfied'))).toEqual(names([...runnable]));

  const active = all.filter(({ instance }) => instance);
  const labels = (objects) => objects.map(({ label }) => label).sort();
  const running = world.objects.filter(({ activations, deactivations }) => activations > deactivations);
  expect(labels(running)).toEqual(labels(active.map(({ instance }) => instance.service)));
  for (const each of runnable) if (each.component.declaration.immediate) expect(each.instance).toBeDefined();
  for (const each of active) {
    expect(each.instance.service.properties.size).toBe(size(each));
    for (const reference of each.component.declaration.references)
      expectBindingHolds(each, reference, { all, runnable, meets });
  }
}

function expectBindingHolds(consumer, reference, { all, runnable, meets }) {
  const offered = [...runnable].filter((other) => other !== consumer && meets(reference, other));
  const bound = [consumer.instance.service[reference.name] ?? []]
    .flat()
    .map((object) => offered.find(({ instance }) => instance?.service === object));
  expect(bound).not.toContain(undefined);
  if (!reference.optional) expect(bound.length).toBeGreaterThan(0);
  if (!reference.dynamic && !reference.greedy) return;

  // A static reference cannot have a target that may itself depend on the consumer.
  const leadsBack = (start) => {
    const reached = new Set([start]);
    for (const { component } of reached) {
      for (const one of component.declaration.references)
        for (const other of all) if (meets(one, other)) reached.add(other);
    }
    return reached.has(consumer);
  };
  const owed = offered.filter((other) => reference.dynamic || !leadsBack(other));
  if (reference.multiple)
    return expect(owed.filter((other) => !bound.includes(other)).map(({ component }) => component.name)).toEqual([]);
  if (owed.length > 0) expect(bound).toHaveLength(1);
  for (const other of reference.greedy ? owed : [])
    expect(bound[0].component.ranking).toBeGreaterThanOrEqual(other.component.ranking);
}

test('random installs, updates, failures, removals, settings and calls keep every lifecycle rule', async () => {
  const property = fc.asyncProperty(script, async (steps) => {
    const world = new World();
    const broken = new Set();
    const calls = [];
    const check = async () => {
      await Promise.all(calls);
      await world.settle();
      expect(world.violations).toEqual([]);
      expectRulesHold(world, broken);
    };
    for (const [step, pause] of steps) {
      if ('put' in step) put(world, broken, step);
      else if ('remove' in step) world.remove(step.remove);
      else if ('call' in step) calls.push(call(world, step));
      else
        world.configure({
          ...world.settings,
          [`${step.configure}0`]: { size: step.size, 'service.ranking': step.ranking },
        });
      await (pause === 'settle' ? check() : pass(pause));
    }
    await check();

    await world.reconciler.close();
    expect(world.objects.filter((each) => each.activations > 1 || each.deactivations !== each.activations)).toEqual([]);
    expect(world.openRuntimes).toBe(0);
  });
  await fc.assert(property, {
    includeErrorInReport: true,
    seed: Number(process.env.MODEL_SEED ?? 112),
    numRuns: Number(process.env.MODEL_RUNS ?? 400),
  });
});
