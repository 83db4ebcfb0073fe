import type { BundleStatus, ComponentStatus, ReferenceStatus } from '../client/model.js';

/** A box in the graph: a component, or what a reference lacks. */
export interface Box {
  key: string;
  title: string;
  note: string;
  state: string;
  /** The bundle that a click leads to. */
  link?: string;
  focused: boolean;
  /** A line for each reference, with the keys of the boxes that it leads to. */
  ports: { reference: ReferenceStatus; targets: string[] }[];
}

export interface Wiring {
  boxes: Box[];
  /** Components that belong in the picture, but would crowd it. */
  omitted: number;
}

const MOST_FOCUSED = 30;
const MOST_USERS = 8;
const MOST_TARGETS = 6;

interface Placed {
  bundle: string;
  component: ComponentStatus;
}

const keyOf = (bundle: string, component: string): string => JSON.stringify([bundle, component]);
const RUNNING = ['active', 'satisfied'];
const lacksSomething = ([, { component }]: [string, Placed]): number =>
  Number(component.references.some(({ unmet }) => unmet));

/** What is said of a reference that is bound to nothing. */
export const unboundWord = ({ cardinality }: ReferenceStatus): string =>
  cardinality.startsWith('1') ? 'available' : 'none';

/** Gives the components that a reference leads to. One that is not bound yet leads to those that could meet it. */
function targetFinder(all: Map<string, Placed>): (reference: ReferenceStatus) => ReferenceStatus['boundTo'] {
  const providers = new Map<string, Placed[]>();
  for (const placed of all.values()) {
    for (const name of placed.component.provides)
      providers
        .set(name, providers.get(name) ?? [])
        .get(name)
        ?.push(placed);
  }
  return ({ boundTo, target, cardinality, unmet, interface: name = '' }) => {
    // Only the host can tell what a filter lets through.
    if (boundTo.length > 0 || target !== undefined || cardinality.startsWith('0')) return boundTo;
    return (providers.get(name) ?? [])
      .filter(({ component }) => unmet || RUNNING.includes(component.state))
      .map(({ bundle, component }) => ({ bundle, component: component.name }));
  };
}

/** The components of one bundle with their neighbours or, with no `focus`, those that have references. */
export function wiringOf(bundles: readonly BundleStatus[], focus?: string): Wiring {
  const all = new Map<string, Placed>();
  for (const { name: bundle, components } of bundles)
    for (const component of components) all.set(keyOf(bundle, component.name), { bundle, component });
  const targetsOf = targetFinder(all);
  const quiet = new Set(bundles.filter(({ shipped, state }) => shipped && state === 'active').map(({ name }) => name));
  const wanted = [...all]
    .filter(([, { bundle, component }]) =>
      focus === undefined ? component.references.length > 0 && !quiet.has(bundle) : bundle === focus,
    )
    .sort((a, b) => lacksSomething(b) - lacksSomething(a));
  const focused = new Map(wanted.slice(0, MOST_FOCUSED));
  const leadsIn = (reference: ReferenceStatus): boolean =>
    targetsOf(reference).some(({ bundle, component }) => focused.has(keyOf(bundle, component)));
  const users = [...all].filter(
    ([, { bundle, component }]) => focus !== undefined && bundle !== focus && component.references.some(leadsIn),
  );

  const boxes = new Map<string, Box>();
  const belonging = new Set([...wanted, ...users].map(([key]) => key));
  const boxOf = (bundle: string, name: string): Box => {
    const key = keyOf(bundle, name);
    const state = all.get(key)?.component.state;
    const own = bundle === focus;
    const box = boxes.get(key) ?? {
      key,
      title: name,
      note: state === undefined ? 'provided by the host' : own ? state : `${state} · ${bundle}`,
      state: state ?? 'host',
      link: state === undefined || own ? undefined : bundle,
      focused: own,
      ports: [],
    };
    boxes.set(key, box);
    return box;
  };
  const missing = ({ interface: name = 'Any service', target }: ReferenceStatus): string => {
    const key = `missing ${name} ${target}`;
    boxes.set(key, { key, title: name, note: `missing ${target ?? ''}`, state: 'missing', focused: false, ports: [] });
    return key;
  };
  for (const [key, { bundle, component }] of [...focused, ...users.slice(0, MOST_USERS)]) {
    const inside = focused.has(key);
    const box = boxOf(bundle, component.name);
    for (const reference of inside ? component.references : component.references.filter(leadsIn)) {
      const bound = targetsOf(reference).filter((each) => inside || focused.has(keyOf(each.bundle, each.component)));
      for (const each of bound) belonging.add(keyOf(each.bundle, each.component));
      const targets = bound.slice(0, MOST_TARGETS).map((each) => boxOf(each.bundle, each.component).key);
      box.ports.push({ reference, targets: reference.unmet && targets.length === 0 ? [missing(reference)] : targets });
    }
  }
  return { boxes: [...boxes.values()], omitted: [...belonging].filter((key) => !boxes.has(key)).length };
}
