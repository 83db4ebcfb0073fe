import { isDeepStrictEqual } from 'node:util';
import {
  decodeText,
  ServiceError,
  type Artifact,
  type ComponentContext,
  type DescriptionSet,
  type IArtifactInstaller,
  type ICredentialStore,
  type IServiceDescription,
  type IServiceDescriptionRegistry,
} from 'plugbay/sdk';
import type { Connections } from '../databases/connections.js';
import { StatementRefused } from '../databases/failures.js';
import type { Shape } from '../databases/session.js';
import type { Settings } from '../databases/settings.js';
import { SqlMistake } from '../syntax/tokens.js';
import { describeQuery, type Place } from './describe.js';
import { hasNamedQueries, readQueries, type Query } from './queries.js';

/** How long one file waits for its databases. It is well inside `limits.activateMs`. */
const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
/** A mistake that was found after loading may be the database's, such as a table that is yet to be made. */
const RETRY_MISTAKE_MS = 5000;

interface Source extends Place {
  readonly text: string;
}

/** A file's services at one moment. */
interface Services {
  /** Those that a database has described, with the name of their connection. */
  readonly ready: readonly { description: IServiceDescription; connection: string }[];
  readonly waiting: readonly IServiceDescription[];
  readonly whyWaiting: string;
  readonly problems: readonly string[];
}

interface Reading {
  readonly services: Services;
  /** The settings under which it was read, or the lack of them, by connection. */
  readonly settings: ReadonlyMap<string, Settings | string>;
  /** When to ask again, if a database has not yet accepted everything. */
  readonly retryAt?: number;
}

interface Installed extends Reading {
  readonly source: Source;
}

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
const positioned = ({ location }: Place, { line, message }: SqlMistake): string => `${location}:${line}: ${message}`;
const groupOf = ({ name }: Place): DescriptionSet['group'] => ({ id: name, name: name === 'general' ? {} : name });
const waitingKey = (location: string): string => `${location} (waiting)`;

function sourceOf({ name, location, bytes }: Artifact): Source {
  return { name: name.split('.', 1)[0]?.trim() ?? name, location, text: decodeText(bytes) };
}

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
  /** Why a database was last not reached, so that its next file need not wait for it again. */
  readonly #away = new WeakMap<Settings, { reason: string; until: number }>();
  /** The files that are being read again. */
  readonly #reviewing = new Set<string>();
  #timer?: NodeJS.Timeout;
  #context!: ComponentContext;

  activate(context: ComponentContext): void {
    this.#context = context;
    const undo = this.store.onChange?.(() => this.#reviewAll());
    if (undo) context.onDispose(undo);
  }

  deactivate(): void {
    this.#files.clear();
    clearTimeout(this.#timer);
  }

  getPatterns(): string[] {
    return ['*.sql'];
  }

  recognizes(_name: string, bytes: Uint8Array): boolean {
    return hasNamedQueries(bytes);
  }

  check(artifact: Artifact): DescriptionSet {
    const source = sourceOf(artifact);
    try {
      const { queries, warnings } = readQueries(source.text, source.name, () => undefined);
      return {
        group: groupOf(source),
        descriptions: queries.map((query) => describeQuery(source, query)),
        unavailable: `Its database describes a SQL file only as a loose file. Put ${artifact.name} in a watched folder.`,
        problems: warnings.map((warning) => positioned(source, warning)),
      };
    } catch (error) {
      throw error instanceof SqlMistake ? new Error(positioned(source, error), { cause: error }) : error;
    }
  }

  async install(artifact: Artifact): Promise<void> {
    const source = sourceOf(artifact);
    let reading: Reading;
    try {
      reading = await this.#read(source);
    } catch (error) {
      throw error instanceof SqlMistake ? new Error(positioned(source, error), { cause: error }) : error;
    }
    await this.#publish({ ...reading, source });
  }

  async uninstall(location: string): Promise<void> {
    this.#files.delete(location);
    await Promise.all([this.registry.delete(location), this.registry.delete(waitingKey(location))]);
  }

  #settingsOf(connection: string): Settings | string {
    try {
      return this.connections.settings(connection);
    } catch (error) {
      return messageOf(error);
    }
  }

  /** Throws `SqlMistake`. A query whose database is away keeps the service that it had, if any. */
  async #read(source: Source): Promise<Reading> {
    const settings = new Map<string, Settings | string>();
    const settingsOf = (connection: string): Settings | string => {
      if (!settings.has(connection)) settings.set(connection, this.#settingsOf(connection));
      return settings.get(connection) as Settings | string;
    };
    const { queries, warnings } = readQueries(source.text, source.name, (connection) => {
      const found = settingsOf(connection);
      return typeof found === 'string' ? undefined : found.dialect;
    });
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const ready: Services['ready'][number][] = [];
    const waiting: IServiceDescription[] = [];
    const reasons = new Set<string>();
    const problems = warnings.map((warning) => positioned(source, warning));
    let isAway = false;
    for (const query of queries) {
      const { connection } = query;
      const found = settingsOf(connection);
      const shapes = typeof found === 'string' ? found : await this.#prepare(query, found, signal);
      const description = describeQuery(source, query, typeof shapes === 'string' ? [] : shapes);
      if (typeof shapes !== 'string') {
        ready.push({ description, connection });
        continue;
      }
      isAway ||= typeof found !== 'string';
      const last = this.#files
        .get(source.location)
        ?.services.ready.find((each) => each.description.id === description.id);
      if (!last || typeof this.#settingsOf(last.connection) === 'string') {
        waiting.push(description);
        reasons.add(shapes);
        continue;
      }
      ready.push(last);
      if (!isDeepStrictEqual(last.description.inbound.constants, description.inbound.constants))
        problems.push(
          `${source.location}:${query.line}: the last good version of "${query.name}" still runs. ${shapes}`,
        );
    }
    const services = { ready, waiting, whyWaiting: [...reasons].join(' '), problems };
    return { services, settings, retryAt: isAway ? Date.now() + RETRY_MS : undefined };
  }

  /** What the database says of each statement, or why it says nothing. */
  async #prepare(query: Query, settings: Settings, signal: AbortSignal): Promise<Shape[] | string> {
    const away = this.#away.get(settings);
    if (away && Date.now() < away.until) return away.reason;
    const borrower = { signal, checkAddress: async (url: string) => this.store.checkAddress?.(url) };
    const shapes: Shape[] = [];
    for (const statement of query.statements) {
      try {
        signal.throwIfAborted();
        shapes.push(
          await this.connections.pool(query.connection).use(borrower, true, (each) => each.describe(statement)),
        );
      } catch (error) {
        const isRefusal = error instanceof ServiceError && ['SERVICE_FAULT', 'INVALID_INPUT'].includes(error.code);
        if (isRefusal || error instanceof StatementRefused) {
          const { line, words } = error instanceof StatementRefused ? error : { line: 0, words: error.message };
          const remedy = 'Mend the query or the database, and save the file again.';
          throw new SqlMistake(statement.line + line, `the database refuses "${query.name}": ${words} ${remedy}`);
        }
        const late = `The database of the connection "${settings.name}" has not answered in time. It is asked again.`;
        const reason = signal.aborted ? late : messageOf(error);
        this.#away.set(settings, { reason, until: Date.now() + RETRY_MS / 2 });
        return reason;
      }
    }
    return shapes;
  }

  async #publish(file: Installed): Promise<void> {
    const { source, services } = file;
    const { location } = source;
    const before = this.#files.get(location);
    this.#files.set(location, file);
    if (!isDeepStrictEqual(before?.services, services)) {
      const [group, { problems }] = [groupOf(source), services];
      const ready = { group, descriptions: services.ready.map(({ description }) => description), problems };
      const waiting = { group, descriptions: services.waiting, unavailable: services.whyWaiting };
      // A set is available or not as a whole, so a file that is partly described needs a second one.
      const isSplit = ({ ready, waiting }: Services): boolean => ready.length > 0 && waiting.length > 0;
      const changes = [this.registry.set(location, ready.descriptions.length > 0 ? ready : { ...waiting, problems })];
      if (isSplit(services))
        changes.push(this.registry.set(waitingKey(location), { ...waiting, group: { id: source.name } }));
      else if (before && isSplit(before.services)) changes.push(this.registry.delete(waitingKey(location)));
      await Promise.all(changes).catch((error: unknown) => {
        if (before) this.#files.set(location, before);
        else this.#files.delete(location);
        throw error;
      });
    }
    this.#reviewAll();
  }

  /** Reads again each file whose connections have changed, or whose database is due to be asked again. */
  #reviewAll(): void {
    clearTimeout(this.#timer);
    let next = Infinity;
    for (const [location, file] of this.#files) {
      if (this.#reviewing.has(location)) continue;
      const { retryAt = Infinity, settings } = file;
      if (retryAt > Date.now() && [...settings].every(([name, was]) => was === this.#settingsOf(name))) {
        next = Math.min(next, retryAt);
        continue;
      }
      this.#reviewing.add(location);
      void this.#review(file).finally(() => {
        this.#reviewing.delete(location);
        this.#reviewAll();
      });
    }
    if (next < Infinity) this.#timer = setTimeout(() => this.#reviewAll(), next - Date.now() + 1).unref();
  }

  async #review(file: Installed): Promise<void> {
    const { source, services } = file;
    const settings = new Map([...file.settings.keys()].map((name) => [name, this.#settingsOf(name)]));
    const isLatest = (): boolean => this.#files.get(source.location) === file;
    try {
      const reading = await this.#read(source);
      if (isLatest()) await this.#publish({ ...reading, source });
    } catch (error) {
      if (!isLatest()) return;
      const problem =
        error instanceof SqlMistake ? positioned(source, error) : `${source.location}: ${messageOf(error)}`;
      const whyWaiting = 'Its SQL file has a mistake. An admin can see it under "problems".';
      await this.#publish({
        source,
        settings,
        services: { ...services, whyWaiting, problems: [problem] },
        retryAt: Date.now() + RETRY_MISTAKE_MS,
      }).catch((cause: unknown) => {
        this.#files.delete(source.location);
        this.#context.log.error(`${source.location} is no longer followed: ${messageOf(cause)} Save it again.`);
      });
    }
  }
}
