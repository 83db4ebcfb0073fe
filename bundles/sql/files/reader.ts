import {
  decodeText,
  type Artifact,
  type IArtifactReader,
  type ICredentialStore,
  type IServiceDescriptionRegistry,
  type ReadContext,
  type ReadResult,
} from 'plugbay/sdk';
import type { Connections } from '../databases/connections.js';
import type { Entry } from '../databases/settings.js';
import { MOST_SQL_BYTES } from '../syntax/tokens.js';
import { hasNamedQueries } from './headers.js';
import { readSqlFile, type Reading } from './read.js';

const RETRY_MS = 1000;
/** Each further file that waits for the same databases asks this much more seldom. The first to get through tells all. */
const RETRY_STEP_MS = 500;
const LONGEST_RETRY_MS = 60_000;

/** Where a string ends depends on the kind of database, so each such line counts, wherever it stands. */
function connectionsNamedIn({ name, bytes }: Artifact): Set<string> {
  const names = [name.split('.', 1)[0] ?? name];
  try {
    for (const [, named = ''] of decodeText(bytes.subarray(0, MOST_SQL_BYTES)).matchAll(
      /--[^\S\r\n]*connection[^\S\r\n]*:(.*)/gi,
    ))
      names.push(named);
  } catch {
    // Reading the file reports its encoding, with the line.
  }
  return new Set(names.map((each) => each.trim()));
}

function resultOf({ group, services, warnings, cannotTell }: Reading, retryAfterMs?: number): ReadResult {
  const waiting = services.flatMap(({ description, cannotTell: why }) =>
    why === undefined ? [] : [[description.id, why]],
  );
  return {
    group,
    descriptions: services.map(({ description }) => description),
    problems: warnings,
    unavailable: Object.fromEntries(waiting) as Record<string, string>,
    undecided: cannotTell && { reason: cannotTell.reason, retryAfterMs },
  };
}

/** Makes a group of services of each file of named queries. */
export class SqlReader implements IArtifactReader {
  /** Set by the host. */
  connections!: Connections;
  /** Set by the host. */
  store!: ICredentialStore;
  /** Set by the host. */
  registry!: IServiceDescriptionRegistry;
  /** While a database stays away, the host is given the same object again, which costs it nothing. */
  readonly #undecided = new WeakMap<Uint8Array, ReadResult>();
  readonly #retryAfterMs = new WeakMap<Uint8Array, number>();
  /** By the names of their connections: how many files have begun to wait. */
  readonly #waiting = new Map<string, number>();

  getPatterns(): string[] {
    return ['*.sql'];
  }

  recognizes(_name: string, bytes: Uint8Array): boolean {
    return hasNamedQueries(bytes);
  }

  async read(artifact: Artifact, { signal, getConnection }: ReadContext): Promise<ReadResult> {
    const { location, bytes } = artifact;
    const entries = new Map<string, Entry | undefined>();
    for (const name of connectionsNamedIn(artifact)) entries.set(name, await getConnection(name));
    const checkAddress = (url: string): Promise<void> => this.store.checkAddress(url);
    const reading = await readSqlFile(artifact, { entryOf: (name) => entries.get(name), checkAddress }, signal);
    signal.throwIfAborted();
    const readAgain = (): void => void this.registry.readAgain({ location });
    signal.addEventListener('abort', this.connections.tables.subscribe(location, reading.tables, readAgain));

    const retryAfterMs = this.#nextTry(bytes, reading);
    const earlier = this.#undecided.get(bytes);
    const isAsBefore = reading.tables.length === 0 && earlier?.undecided?.reason === reading.cannotTell?.reason;
    const result = earlier && isAsBefore ? earlier : resultOf(reading, retryAfterMs);
    if (result.undecided && reading.tables.length === 0) this.#undecided.set(bytes, result);
    else this.#undecided.delete(bytes);
    return result;
  }

  #nextTry(bytes: Uint8Array, { connections, cannotTell }: Reading): number | undefined {
    const key = connections.join('\n');
    if (!cannotTell?.mayPass) {
      if (this.#retryAfterMs.delete(bytes) && this.#waiting.delete(key))
        for (const connection of connections) void this.registry.readAgain({ connection });
      return undefined;
    }
    if (!this.#retryAfterMs.has(bytes)) {
      const ahead = this.#waiting.get(key) ?? 0;
      this.#waiting.set(key, ahead + 1);
      this.#retryAfterMs.set(bytes, Math.min(RETRY_MS + ahead * RETRY_STEP_MS, LONGEST_RETRY_MS));
    }
    return this.#retryAfterMs.get(bytes);
  }
}
