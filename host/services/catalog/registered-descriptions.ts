import type { DescriptionSet, IServiceDescriptionRegistry } from '../../../sdk/index.js';
import { Listeners } from '../../async/listeners.js';
import type { Instance } from '../../framework/components/instance.js';
import type { Problem } from '../../reporting/problems.js';
import { entriesOf } from './description-set.js';
import { readGroup, type DeclaredCatalog } from './manifest-catalog.js';

/** What one component has set under one key. */
export interface RegisteredSet extends DeclaredCatalog {
  readonly key: string;
  readonly problems: readonly Problem[];
}

async function readSet(key: string, given: DescriptionSet, bundle: string): Promise<RegisteredSet> {
  const refuse = (reason: string): never => {
    throw new TypeError(`The descriptions for "${key}" cannot be set: ${reason}`);
  };
  const { descriptions, problems = [] } = (given as DescriptionSet | undefined) ?? {};
  if (!Array.isArray(descriptions)) return refuse('"descriptions" is not a list. Give { descriptions: [...] }.');
  const group = given.group && readGroup(given.group, 'group', refuse);
  const entries = await entriesOf(given, { group, bundle, origin: `"${key}" of bundle "${bundle}"` }, refuse);
  const listed = problems.map((message) => ({ location: key, message: String(message) }));
  return { key, group, entries, problems: listed };
}

/**
 * The descriptions that components have set through `IServiceDescriptionRegistry`. They belong to the instance that set
 * them, so they enter and leave the catalog in the very step that publishes or retires it.
 */
export class RegisteredDescriptions {
  readonly changed = new Listeners();
  /** Advances with each change. */
  version = 0;
  private readonly byInstance = new WeakMap<Instance, Map<string, RegisteredSet>>();

  of(instance: Instance): RegisteredSet[] {
    const sets = [...(this.byInstance.get(instance)?.values() ?? [])];
    // By key, so that the order in which files were dropped does not decide which of two equal ids wins.
    return sets.sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  /** The registry as one instance is given it. */
  registryFor(instance: Instance): IServiceDescriptionRegistry {
    const sets = this.byInstance.get(instance) ?? new Map<string, RegisteredSet>();
    this.byInstance.set(instance, sets);
    // A large set is read in slices, and must not overtake a later change.
    let queue: Promise<unknown> = Promise.resolve();
    const inTurn = (change: () => unknown): Promise<void> => {
      const done = queue.then(change).then(() => {
        this.version++;
        this.changed.notify();
      });
      queue = done.catch(() => {});
      return done;
    };
    return Object.freeze({
      set: (key: string, given: DescriptionSet) =>
        inTurn(async () => sets.set(String(key), await readSet(String(key), given, instance.bundle))),
      delete: (key: string) => inTurn(() => sets.delete(String(key))),
    });
  }
}
