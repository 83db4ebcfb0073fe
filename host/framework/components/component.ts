import { isDeepStrictEqual } from 'node:util';
import { memo } from '../../async/memo.js';
import { parseFilter, type Filter } from '../manifest/target-filter.js';
import type { ComponentDeclaration, ReferenceDeclaration } from '../manifest/manifest.js';
import { formatPosition, messageOf } from '../../reporting/problems.js';
import { compareRunnables, compareNames, type Runnable } from './runnable.js';
import type { Properties } from '../runtime/driver.js';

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
  readonly references: readonly ReferenceDeclaration[];
  /** Why it cannot run, whatever else is installed. */
  readonly obstacle?: { readonly state: 'disabled' | 'waiting' | 'failed'; readonly reason: string };
}

/** The configuration's `components`: properties by configuration id. */
export type ComponentSettings = Readonly<Record<string, Properties>>;

const configured = new WeakMap<
  Runnable,
  { settings: ComponentSettings; overrides: (Properties | undefined)[]; components: Component[] }
>();
let lastId = 0;

function overridesFor(declaration: ComponentDeclaration, settings: ComponentSettings): Properties | undefined {
  if (declaration.configurationPolicy === 'ignore') return undefined;
  const pids = declaration.configurationPids.filter((pid) => Object.hasOwn(settings, pid));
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

function configure(runnable: Runnable, declaration: ComponentDeclaration, overrides?: Properties): Component {
  const { name } = declaration;
  const properties = Object.freeze({ ...declaration.properties, ...overrides });
  let { references } = declaration;
  let obstacle: Component['obstacle'];
  try {
    references = references.map((reference) => ({ ...reference, target: targetOf(reference, properties) }));
  } catch (error) {
    obstacle = { state: 'failed', reason: `Component "${name}": ${messageOf(error)}` };
  }
  if (!declaration.enabled) {
    obstacle = {
      state: 'disabled',
      reason: `It is declared with "enabled" false, at ${formatPosition(declaration.declaredAt)}.`,
    };
  } else if (declaration.configurationPolicy === 'require' && !overrides) {
    const pids = declaration.configurationPids.map((pid) => `"${pid}"`).join(' and ');
    obstacle = { state: 'waiting', reason: `It requires configuration. Add ${pids} under "components".` };
  }
  const published = Object.freeze({
    ...Object.fromEntries(Object.entries(properties).filter(([key]) => !key.startsWith('.'))),
    'component.name': name,
    objectClass: declaration.provides,
  });
  const ranking = Number(properties['service.ranking']) || 0;
  return { id: ++lastId, name, runnable, declaration, properties, published, ranking, references, obstacle };
}

/** A runnable's components under `settings`. */
export function componentsOf(runnable: Runnable, settings: ComponentSettings): readonly Component[] {
  const before = configured.get(runnable);
  if (before?.settings === settings) return before.components;
  const declarations = runnable.manifest.components;
  const overrides = declarations.map((declaration) => overridesFor(declaration, settings));
  const components = declarations.map((declaration, index) => {
    const unchanged = isDeepStrictEqual(before?.overrides[index], overrides[index]) && before?.components[index];
    return unchanged || configure(runnable, declaration, overrides[index]);
  });
  configured.set(runnable, { settings, overrides, components });
  return components;
}

/** Best first: by ranking, then shipped bundles, then by bundle and component name. */
export function compareComponents(a: Component, b: Component): number {
  return b.ranking - a.ranking || compareRunnables(a.runnable, b.runnable) || compareNames(a.name, b.name);
}

/** Whether a component that provides the reference's interface also passes its filter. */
export function passesTarget(reference: ReferenceDeclaration, provider: Component): boolean {
  return reference.target?.matches(provider.published) ?? true;
}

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

  matching(reference: ReferenceDeclaration): readonly T[] {
    const all = this.of(reference.interface);
    return reference.target ? all.filter(({ component }) => passesTarget(reference, component)) : all;
  }

  interfaceNames(): string[] {
    return [...this.byInterface.keys()].filter((name) => name !== undefined);
  }
}
