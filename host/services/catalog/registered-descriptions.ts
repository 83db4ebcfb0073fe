import type { DescriptionSet, IServiceDescriptionRegistry } from '../../../sdk/index.js';
import { Listeners } from '../../async/listeners.js';
import type { Teams } from '../../config/teams.js';
import type { Instance } from '../../framework/components/instance.js';
import { sameVersion } from '../../framework/loose-files/file-version.js';
import type { Installers } from '../../framework/loose-files/installers.js';
import type { Problem } from '../../reporting/problems.js';
import { entriesOf } from './description-set.js';
import type { CatalogEntry } from './entry.js';
import { claimsOf, readGroup, type DeclaredCatalog } from './manifest-catalog.js';

/** What one component has set under one key. */
export interface RegisteredSet extends DeclaredCatalog {
  readonly key: string;
  /** The loose file that was being installed when it was set. */
  readonly file?: string;
  readonly problems: readonly Problem[];
}

interface Registrations {
  readonly live: Map<string, RegisteredSet>;
  /** What has been set or deleted for a loose file, by key, until that file goes live. */
  readonly offered: Map<string, { readonly file: string; readonly set?: RegisteredSet }>;
}

async function readSet(key: string, given: DescriptionSet, bundle: string, file?: string): Promise<RegisteredSet> {
  const refuse = (reason: string): never => {
    throw new TypeError(`The descriptions for "${key}" cannot be set: ${reason}`);
  };
  const { descriptions, problems = [] } = (given as DescriptionSet | undefined) ?? {};
  if (!Array.isArray(descriptions)) return refuse('"descriptions" is not a list. Give { descriptions: [...] }.');
  const group = given.group && readGroup(given.group, 'group', refuse);
  const entries = await entriesOf(given, { group, bundle, file, origin: `"${key}" of bundle "${bundle}"` }, refuse);
  const listed = problems.map((message) => ({ location: key, message: String(message) }));
  return { key, file, group, entries, problems: listed };
}

/**
 * The descriptions that components have set through `IServiceDescriptionRegistry`. They belong to the instance that set
 * them, so they enter and leave the catalog in the very step that publishes or retires it. What a running installer
 * sets for a loose file is only offered, until that file goes live.
 */
export class RegisteredDescriptions {
  readonly changed = new Listeners();
  /** Advances with each change of what is live. */
  version = 0;
  private readonly byInstance = new WeakMap<Instance, Registrations>();

  constructor(
    private readonly installers: Installers,
    private readonly teams: () => Teams,
  ) {}

  /** An instance's sets, as they would be with what `files` offer. */
  of(instance: Instance, files?: ReadonlySet<string>): RegisteredSet[] {
    const { live, offered = [] } = this.byInstance.get(instance) ?? {};
    const sets = new Map<string, RegisteredSet | undefined>(live);
    for (const [key, { file, set }] of offered) if (files?.has(file)) sets.set(key, set);
    // By key, so that the order in which files were dropped does not decide which of two equal ids wins.
    return [...sets.values()].filter((set) => set !== undefined).sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  offeredBy(instance: Instance): CatalogEntry[] {
    return [...(this.byInstance.get(instance)?.offered.values() ?? [])].flatMap(({ set }) => set?.entries ?? []);
  }

  /** Makes live what `files` offer, and says whether there was anything. */
  commit(instances: Iterable<Instance>, files: ReadonlySet<string>): boolean {
    const before = this.version;
    for (const instance of instances) {
      const registrations = this.byInstance.get(instance);
      for (const [key, { file, set }] of registrations?.offered ?? []) {
        if (!registrations || !files.has(file)) continue;
        registrations.offered.delete(key);
        this.put(registrations, key, set);
      }
    }
    return this.version !== before;
  }

  /** The registry as one instance is given it. */
  registryFor(instance: Instance): IServiceDescriptionRegistry {
    const registrations = this.byInstance.get(instance) ?? { live: new Map(), offered: new Map() };
    this.byInstance.set(instance, registrations);
    // A large set is read in slices, and must not overtake a later change.
    let queue: Promise<unknown> = Promise.resolve();
    const inTurn = (key: string, read: (file?: string) => Promise<RegisteredSet> | undefined): Promise<void> => {
      const inHand = this.installers.inHandOf(instance);
      const done = queue.then(() => this.change(instance, registrations, key, inHand, read));
      queue = done.catch(() => {});
      return done;
    };
    return Object.freeze({
      set: (key: string, given: DescriptionSet) =>
        inTurn(String(key), (file) => readSet(String(key), given, instance.bundle, file)),
      delete: (key: string) => inTurn(String(key), () => undefined),
    });
  }

  private async change(
    instance: Instance,
    registrations: Registrations,
    key: string,
    inHand: string | undefined,
    read: (file?: string) => Promise<RegisteredSet> | undefined,
  ): Promise<void> {
    const { installers } = this;
    const earlierFile = (registrations.offered.get(key) ?? registrations.live.get(key))?.file;
    const file = earlierFile === key ? key : (inHand ?? earlierFile);
    const set = await read(file);
    const isPublished = instance.publishedAt !== Infinity;
    // An installer may also set a file's descriptions anew by itself, as when a connection changes.
    const isEdit =
      file !== undefined && (file === inHand || !sameVersion(installers.offered(file), installers.live.get(file)));
    if (isEdit && isPublished) {
      registrations.offered.set(key, { file, set });
      installers.reopen(file);
    } else {
      if (set && isPublished) this.assertOwned(set, instance);
      registrations.offered.delete(key);
      this.put(registrations, key, set);
      this.changed.notify();
    }
  }

  /** What a running component sets goes live at once, with no review of the step. */
  private assertOwned(set: RegisteredSet, { bundle, component }: Instance): void {
    if (set.file === undefined && component.deployment.shipped) return;
    const teams = this.teams();
    const why = teams.whyNot(teams.ofService({ file: set.file, bundle }), claimsOf(set));
    if (why !== undefined) throw new Error(`The set of descriptions for "${set.key}" is refused. ${why}`);
  }

  private put({ live }: Registrations, key: string, set: RegisteredSet | undefined): void {
    if (set) live.set(key, set);
    else live.delete(key);
    this.version++;
  }
}
