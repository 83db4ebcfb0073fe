import pLimit, { type LimitFunction } from 'p-limit';
import type { DescriptionSet, IServiceDescriptionRegistry } from '../../../sdk/index.js';
import { Listeners } from '../../async/listeners.js';
import type { Instance, Reading } from '../../framework/index.js';
import { entrySetOf } from './description-set.js';
import type { EntrySet } from './entry.js';

/** What one component has set under one key. */
export interface RegisteredSet extends EntrySet {
  readonly key: string;
  /** The loose file that it was set for. It then goes live with that file's version, and not by itself. */
  readonly file?: string;
}

interface Registrations {
  readonly sets: Map<string, RegisteredSet>;
  /** A large set is read in slices, and must not overtake a later change. */
  readonly inTurn: LimitFunction;
  /** The file that the component is installing. */
  inHand?: string;
  /** The locations of all that it has been given. */
  readonly files: Set<string>;
}

export interface RegistryMeans {
  /** Why a running component may not replace `before` by `set`. */
  whyNot(this: void, set: RegisteredSet, before: RegisteredSet | undefined, instance: Instance): string | undefined;
  readAgain(this: void, test: (reading: Reading) => boolean): void;
  askAgain(this: void, bundle: string, location: string): void;
}

/**
 * The descriptions that components have set through `IServiceDescriptionRegistry`. They belong to the instance that set
 * them, so they enter and leave the catalog in the very step that publishes or retires it.
 */
export class RegisteredDescriptions {
  readonly changed = new Listeners();
  /** Advances with each change of what is live. */
  version = 0;
  private readonly byInstance = new WeakMap<Instance, Registrations>();

  constructor(private readonly means: RegistryMeans) {}

  /** An instance's sets that are for no file. By key, so that the order of setting does not decide between equal ids. */
  of(instance: Instance): RegisteredSet[] {
    const sets = [...(this.byInstance.get(instance)?.sets.values() ?? [])];
    return sets.filter(({ file }) => file === undefined).sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  /** Runs an installer's work on a file, and gives all that the installer has set for that file. */
  async forFile(instance: Instance, location: string, work: () => Promise<void>): Promise<RegisteredSet[]> {
    const registrations = this.registrationsOf(instance);
    registrations.inHand = location;
    registrations.files.add(location);
    await work().finally(() => (registrations.inHand = undefined));
    return registrations.inTurn(() => [...registrations.sets.values()].filter(({ file }) => file === location));
  }

  forget(instance: Instance, location: string): void {
    const { sets, files } = this.registrationsOf(instance);
    files.delete(location);
    for (const { key, file } of sets.values()) if (file === location) sets.delete(key);
  }

  /** The registry as one instance is given it. */
  registryFor(instance: Instance): IServiceDescriptionRegistry {
    const registrations = this.registrationsOf(instance);
    const change = (key: string, given?: DescriptionSet): Promise<void> => {
      // A set for one file may come late, while the next is being installed.
      const inHand = registrations.files.has(key) && key !== registrations.inHand ? undefined : registrations.inHand;
      return registrations.inTurn(() => this.change(instance, key, given, inHand));
    };
    return Object.freeze<IServiceDescriptionRegistry>({
      set: (key, given) => change(String(key), given ?? {}),
      delete: (key) => change(String(key)),
      readAgain: (files) => {
        const isMeant = ({ location, connections }: Reading): boolean =>
          'location' in files ? location === files.location : connections.has(files.connection);
        this.means.readAgain((reading) => reading.reader?.instance.bundle === instance.bundle && isMeant(reading));
        return Promise.resolve();
      },
      askAgain: ({ location }) => Promise.resolve(this.means.askAgain(instance.bundle, location)),
    });
  }

  private registrationsOf(instance: Instance): Registrations {
    if (!this.byInstance.has(instance))
      this.byInstance.set(instance, { sets: new Map(), files: new Set(), inTurn: pLimit(1) });
    return this.byInstance.get(instance) as Registrations;
  }

  private async change(instance: Instance, key: string, given?: DescriptionSet, inHand?: string): Promise<void> {
    const { sets } = this.registrationsOf(instance);
    const before = sets.get(key);
    // A key that is set for several files, such as one for all of them, is the component's own.
    const isShared = before !== undefined && inHand !== undefined && before.file !== inHand && before.file !== key;
    const file = isShared ? undefined : before ? before.file : inHand;
    const origin = `"${key}" of bundle "${instance.bundle}"`;
    const set = given && {
      ...(await entrySetOf(given, { bundle: instance.bundle, file, location: key, origin })),
      key,
      file,
    };
    // What is set for the file in hand, or before the component is published, is judged in the step that makes it live.
    const isJudgedLater = (file !== undefined && file === inHand) || instance.publishedAt === Infinity;
    const why = set && !isJudgedLater ? this.means.whyNot(set, before, instance) : undefined;
    if (why !== undefined) throw new Error(`The set of descriptions for "${key}" is refused. ${why}`);
    if (set) sets.set(key, set);
    else sets.delete(key);
    if (before?.file !== undefined && before.file !== inHand)
      this.means.readAgain(
        ({ location, reader, made }) => !!made && location === before.file && reader?.instance === instance,
      );
    if (file !== undefined || (!set && !before)) return;
    this.version++;
    this.changed.notify();
  }
}
