import { isDeepStrictEqual } from 'node:util';
import { memo } from '../../async/memo.js';
import { parseFilter, type Filter } from '../manifest/target-filter.js';
import type { ComponentDeclaration, ReferenceDeclaration } from '../manifest/manifest.js';
import { PLAIN, type Setup } from '../manifest/setup.js';
import { formatPosition, messageOf } from '../../reporting/problems.js';
import { notGranted, whyApart, type Bounds } from './bounds.js';
import { compareRunnables, compareNames, type Runnable } from './runnable.js';
import type { Properties } from '../runtime/driver.js';

/** A declared reference, and who makes it. */
export interface Reference extends ReferenceDeclaration {
  readonly bounds?: Bounds;
  readonly isShipped?: boolean;
  /** Set in an instance of a bundle. */
  readonly within?: { readonly bundle: string; readonly setup: string };
}

/** A declared component under the present configuration. It is the same object for as long as neither changes. */
export interface Component {
  readonly id: number;
  readonly name: string;
  readonly runnable: Runnable;
  readonly declaration: ComponentDeclaration;
  readonly properties: Properties;
  /** What references and their filters see. */
  readonly published: Properties;
  readonly ranking: number;
  /** The declared references, with the targets that properties override. */
  readonly references: readonly Reference[];
  /** Set if its bundle is confined. */
  readonly bounds?: Bounds;
  /** Why it cannot run, whatever else is installed. */
  readonly obstacle?: { readonly state: 'disabled' | 'waiting' | 'failed'; readonly reason: string };
}

/** The configuration's `components`: properties by configuration id. */
export type ComponentSettings = Readonly<Record<string, Properties>>;

interface Configured {
  readonly settings: ComponentSettings;
  readonly bounds?: Bounds;
  readonly overrides: readonly (Properties | undefined)[];
  readonly components: readonly Component[];
}

const configured = new WeakMap<Runnable, WeakMap<Setup, Configured>>();
let lastId = 0;

function overridesFor(
  declaration: ComponentDeclaration,
  settings: ComponentSettings,
  bounds?: Bounds,
): Properties | undefined {
  if (declaration.configurationPolicy === 'ignore') return undefined;
  const pids = declaration.configurationPids.filter(
    (pid) => Object.hasOwn(settings, pid) && (!bounds || bounds.settings.includes(pid)),
  );
  if (pids.length < (declaration.configurationPolicy === 'require' ? declaration.configurationPids.length : 1)) {
    return undefined;
  }
  return Object.fromEntries(pids.flatMap((pid) => Object.entries(settings[pid] ?? {})));
}

function targetOf(reference: ReferenceDeclaration, properties: Properties): Filter | undefined {
  const text = properties[`${reference.name}.target`];
  if (text === undefined) return reference.target;
  if (text === null || text === '') return undefined;
  try {
    if (typeof text !== 'string') throw new Error('It is not text.');
    return parseFilter(text);
  } catch (error) {
    throw new Error(`its property "${reference.name}.target" is not a filter. ${messageOf(error)}`, { cause: error });
  }
}

/** An update into the sandbox may fail, and must not leave the old instance running outside it. */
function whyOutOfBounds(runnable: Runnable, { provides }: ComponentDeclaration, bounds: Bounds): string | undefined {
  if (!runnable.isSandboxed) return 'It is confined now, and does not run until it has started in the sandbox.';
  const barred = provides.find((name) => bounds.barred.includes(name));
  return barred && `It provides ${barred}. ${notGranted(bounds, barred)}`;
}

function configure(
  runnable: Runnable,
  declaration: ComponentDeclaration,
  overrides?: Properties,
  bounds?: Bounds,
): Component {
  const setup = declaration.setup?.name;
  const name = setup === undefined ? declaration.name : `${declaration.name} (${setup})`;
  const within = setup === undefined ? undefined : { bundle: runnable.manifest.name, setup };
  const marks = within && { 'plugbay.instance': setup };
  const properties: Properties = Object.freeze({ ...declaration.properties, ...overrides, ...marks });
  let references = declaration.references.map((each): Reference => ({
    ...each,
    bounds,
    isShipped: runnable.shipped,
    within,
  }));
  let obstacle: Component['obstacle'];
  try {
    references = references.map((reference) => ({ ...reference, target: targetOf(reference, properties) }));
  } catch (error) {
    obstacle = { state: 'failed', reason: `Component "${name}": ${messageOf(error)}` };
  }
  const outOfBounds = bounds && whyOutOfBounds(runnable, declaration, bounds);
  if (!declaration.enabled) {
    obstacle = {
      state: 'disabled',
      reason: `It is declared with "enabled" false, at ${formatPosition(declaration.declaredAt)}.`,
    };
  } else if (outOfBounds) {
    obstacle = { state: 'waiting', reason: outOfBounds };
  } else if (declaration.configurationPolicy === 'require' && !overrides) {
    const pids = declaration.configurationPids.map((pid) => `"${pid}"`).join(' and ');
    obstacle = { state: 'waiting', reason: `It requires configuration. Add ${pids} under "components".` };
  }
  const published = Object.freeze({
    ...Object.fromEntries(Object.entries(properties).filter(([key]) => !key.startsWith('.'))),
    'component.name': declaration.name,
    objectClass: declaration.provides,
  });
  const ranking = Number(properties['service.ranking']) || 0;
  return { id: ++lastId, name, runnable, declaration, properties, published, ranking, references, bounds, obstacle };
}

/** The components of one setup of a runnable. */
export function componentsOf(
  runnable: Runnable,
  settings: ComponentSettings,
  bounds?: Bounds,
  setup = PLAIN,
): readonly Component[] {
  const bySetup = memo(configured, runnable, () => new WeakMap());
  const known = bySetup.get(setup);
  const before = isDeepStrictEqual(known?.bounds, bounds) ? known : undefined;
  if (before?.settings === settings) return before.components;
  const declarations = runnable.manifest.components;
  const overrides = declarations.map((declaration) => overridesFor(declaration, settings, bounds));
  const components = declarations.map((declaration, index) => {
    const unchanged = isDeepStrictEqual(before?.overrides[index], overrides[index]) && before?.components[index];
    const own = setup === PLAIN ? declaration : { ...declaration, setup };
    return unchanged || configure(runnable, own, overrides[index], bounds);
  });
  bySetup.set(setup, { settings, bounds, overrides, components });
  return components;
}

/** Best first: what is not confined, then by ranking, then shipped bundles, then by bundle and component name. */
export function compareComponents(a: Component, b: Component): number {
  return (
    Number(a.bounds !== undefined) - Number(b.bounds !== undefined) ||
    b.ranking - a.ranking ||
    compareRunnables(a.runnable, b.runnable) ||
    compareNames(a.name, b.name)
  );
}

/** Whether a greedy reference moves from `b` to `a`. */
export const outranks = (a: Component, b: Component): boolean =>
  !a.bounds === !b.bounds ? a.ranking > b.ranking : !a.bounds;

/** Why bounds keep a reference from a component that provides its interface. */
export function whyBarred(reference: Reference, { bounds, runnable, declaration }: Component): string | undefined {
  const { within } = reference;
  if (within?.bundle === runnable.manifest.name && within.setup !== declaration.setup?.name)
    return 'The components of one instance bind only to each other.';
  // A shipped bundle's filter names the one that it trusts with logins, and any bundle can copy a property.
  if (bounds && reference.isShipped && reference.target) return 'A shipped bundle never takes a confined one for that.';
  return whyApart(reference.bounds, bounds, reference.interface);
}

export const passesFilter = ({ target }: Reference, { published }: Component): boolean =>
  target?.matches(published) ?? true;

/** Whether a reference may be bound to a component that provides its interface. */
export const passesTarget = (reference: Reference, provider: Component): boolean =>
  passesFilter(reference, provider) && whyBarred(reference, provider) === undefined;

/** The things that provide each interface, best first. */
export class ProviderIndex<T extends { readonly component: Component }> {
  private readonly byInterface = new Map<string | undefined, T[]>();
  private readonly sorted = new Set<string | undefined>();

  constructor(providers: Iterable<T>) {
    for (const provider of providers) {
      const { provides } = provider.component.declaration;
      // The key `undefined` holds every provider, for references that name no interface.
      for (const name of provides.length > 0 ? new Set([undefined, ...provides]) : [])
        memo(this.byInterface, name, () => []).push(provider);
    }
  }

  of(interfaceName: string | undefined): readonly T[] {
    const list = this.byInterface.get(interfaceName) ?? [];
    if (!this.sorted.has(interfaceName)) {
      this.sorted.add(interfaceName);
      list.sort((a, b) => compareComponents(a.component, b.component));
    }
    return list;
  }

  matching(reference: Reference): readonly T[] {
    return this.of(reference.interface).filter(({ component }) => passesTarget(reference, component));
  }

  interfaceNames(): string[] {
    return [...this.byInterface.keys()].filter((name) => name !== undefined);
  }
}
