import { isDeepStrictEqual } from 'node:util';
import type {
  Artifact,
  ComponentContext,
  DescriptionSet,
  IArtifactInstaller,
  ICredentialStore,
  IServiceDescription,
  IServiceDescriptionRegistry,
} from 'plugbay/sdk';
import type { Connections } from '../databases/connections.js';
import { keyOf } from '../databases/settings.js';
import { hasNamedQueries } from './headers.js';
import { outlineSqlFile, readSqlFile, type Reading, type SqlFile, type SqlService } from './read.js';

const RETRY_MS = 1000;
/** A mistake that was found after loading may be the database's, such as a table that is yet to be made. */
const RETRY_MISTAKE_MS = 5000;

/** A file's services at one moment. */
interface Services {
  /** Those that a database has described. */
  readonly ready: readonly SqlService[];
  readonly waiting: readonly IServiceDescription[];
  readonly whyWaiting: string;
  readonly problems: readonly string[];
}

interface Installed {
  readonly source: SqlFile;
  readonly reading: Reading;
  readonly services: Services;
  /** The entries under which it was read, by connection. */
  readonly keys: ReadonlyMap<string, string>;
  /** When to ask again, if a database has not yet accepted everything. */
  retryAt?: number;
  unsubscribe?: () => void;
}

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
const waitingKey = (location: string): string => `${location} (waiting)`;

/** Makes a group of services of each file of named queries. */
export class SqlInstaller implements IArtifactInstaller {
  /** Set by the host. */
  connections!: Connections;
  /** Set by the host. */
  store!: ICredentialStore;
  /** Set by the host. */
  registry!: IServiceDescriptionRegistry;
  /** By location. */
  readonly #files = new Map<string, Installed>();
  /** The files that are being read again. */
  readonly #reviewing = new Set<string>();
  readonly #stopped = new AbortController();
  #timer?: NodeJS.Timeout;
  #context!: ComponentContext;

  activate(context: ComponentContext): void {
    this.#context = context;
    context.onDispose(this.store.onChange(() => this.#reviewAll()));
  }

  deactivate(): void {
    for (const file of this.#files.values()) file.unsubscribe?.();
    this.#files.clear();
    this.#stopped.abort();
    clearTimeout(this.#timer);
  }

  getPatterns(): string[] {
    return ['*.sql'];
  }

  recognizes(_name: string, bytes: Uint8Array): boolean {
    return hasNamedQueries(bytes);
  }

  check(artifact: Artifact): DescriptionSet {
    const unavailable = `Its database describes a SQL file only as a loose file. Put ${artifact.name} in a watched folder.`;
    const { group, services, warnings } = outlineSqlFile(artifact, () => undefined, unavailable);
    return { group, descriptions: services.map(({ description }) => description), unavailable, problems: warnings };
  }

  async install({ name, location, bytes }: Artifact): Promise<void> {
    await this.#publish(await this.#read({ name, location, bytes }));
  }

  async uninstall(location: string): Promise<void> {
    this.#files.get(location)?.unsubscribe?.();
    this.#files.delete(location);
    await Promise.all([this.registry.delete(location), this.registry.delete(waitingKey(location))]);
  }

  #keyOf(connection: string): string {
    return keyOf(connection, this.store.get(connection));
  }

  /** Throws `FileMistake`. A query whose database is away keeps the service that it had, if any. */
  async #read(source: SqlFile): Promise<Installed> {
    const keys = new Map<string, string>();
    const entryOf = (connection: string): ReturnType<ICredentialStore['get']> => {
      keys.set(connection, this.#keyOf(connection));
      return this.store.get(connection);
    };
    const checkAddress = (url: string): Promise<void> => this.store.checkAddress(url);
    const reading = await readSqlFile(source, { entryOf, checkAddress }, this.#stopped.signal);
    const before = new Map(this.#files.get(source.location)?.services.ready.map((each) => [each.description.id, each]));
    const ready: SqlService[] = [];
    const waiting: IServiceDescription[] = [];
    const problems = [...reading.warnings];
    for (const service of reading.services) {
      const { description, cannotTell, line } = service;
      const last = before.get(description.id);
      if (cannotTell === undefined) ready.push(service);
      else if (!last || !this.store.get(last.connection)) waiting.push(description);
      else {
        ready.push(last);
        if (last.description.inbound.constants?.statement === description.inbound.constants?.statement) continue;
        const name = description.name.en;
        problems.push(`${source.location}:${line}: the last good version of "${name}" still runs. ${cannotTell}`);
      }
    }
    const services = { ready, waiting, whyWaiting: reading.cannotTell?.reason ?? '', problems };
    return {
      source,
      reading,
      services,
      keys,
      retryAt: reading.cannotTell?.mayPass ? performance.now() + RETRY_MS : undefined,
    };
  }

  async #publish(file: Installed): Promise<void> {
    const { source, services, reading } = file;
    const { location } = source;
    const before = this.#files.get(location);
    this.#files.set(location, file);
    if (!isDeepStrictEqual(before?.services, services)) {
      const [{ group }, { problems }] = [reading, services];
      const ready = { group, descriptions: services.ready.map(({ description }) => description), problems };
      const waiting = { group, descriptions: services.waiting, unavailable: services.whyWaiting };
      // A set is available or not as a whole, so a file that is partly described needs a second one.
      const isSplit = ({ ready, waiting }: Services): boolean => ready.length > 0 && waiting.length > 0;
      const changes = [this.registry.set(location, ready.descriptions.length > 0 ? ready : { ...waiting, problems })];
      if (isSplit(services))
        changes.push(this.registry.set(waitingKey(location), { ...waiting, group: group && { id: group.id } }));
      else if (before && isSplit(before.services)) changes.push(this.registry.delete(waitingKey(location)));
      await Promise.all(changes).catch((error: unknown) => {
        if (before) this.#files.set(location, before);
        else this.#files.delete(location);
        throw error;
      });
    }
    before?.unsubscribe?.();
    file.unsubscribe = this.connections.tables.subscribe(location, reading.tables, () => {
      file.retryAt = 0;
      this.#reviewAll();
    });
    this.#reviewAll();
  }

  /** Reads again each file whose connections or tables have changed, or whose database is due to be asked again. */
  #reviewAll(): void {
    clearTimeout(this.#timer);
    let next = Infinity;
    for (const [location, file] of this.#files) {
      if (this.#reviewing.has(location)) continue;
      const { retryAt = Infinity, keys } = file;
      if (retryAt > performance.now() && [...keys].every(([name, was]) => was === this.#keyOf(name))) {
        next = Math.min(next, retryAt);
        continue;
      }
      this.#reviewing.add(location);
      void this.#review(file).finally(() => {
        this.#reviewing.delete(location);
        this.#reviewAll();
      });
    }
    if (next < Infinity) this.#timer = setTimeout(() => this.#reviewAll(), next - performance.now() + 1).unref();
  }

  async #review(file: Installed): Promise<void> {
    const { source, services, reading } = file;
    const keys = new Map([...file.keys.keys()].map((name) => [name, this.#keyOf(name)]));
    const isLatest = (): boolean => this.#files.get(source.location) === file;
    try {
      const next = await this.#read(source);
      if (isLatest()) await this.#publish(next);
    } catch (error) {
      if (!isLatest()) return;
      const whyWaiting = 'Its SQL file has a mistake. An admin can see it under "problems".';
      await this.#publish({
        source,
        keys,
        reading: { ...reading, tables: [] },
        services: { ...services, whyWaiting, problems: [messageOf(error)] },
        retryAt: performance.now() + RETRY_MISTAKE_MS,
      }).catch((cause: unknown) => {
        this.#files.delete(source.location);
        this.#context.log.error(`${source.location} is no longer followed: ${messageOf(cause)} Save it again.`);
      });
    }
  }
}
