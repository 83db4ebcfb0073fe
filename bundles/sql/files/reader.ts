import { isDeepStrictEqual } from 'node:util';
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
import { keyOf, type Entry } from '../databases/settings.js';
import { MOST_SQL_BYTES } from '../syntax/tokens.js';
import { hasNamedQueries } from './headers.js';
import { readSqlFile, type Reading } from './read.js';

const RETRY_MS = 1000;

type Entries = ReadonlyMap<string, Entry | undefined>;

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

function resultOf({ group, services, warnings, cannotTell }: Reading): ReadResult {
  const waiting = services.flatMap(({ description, cannotTell: why }) =>
    why === undefined ? [] : [[description.id, why]],
  );
  return {
    group,
    descriptions: services.map(({ description }) => description),
    problems: warnings,
    unavailable: Object.fromEntries(waiting) as Record<string, string>,
    undecided: cannotTell && { reason: cannotTell.reason, retryAfterMs: cannotTell.mayPass ? RETRY_MS : undefined },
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
  readonly #undecided = new WeakMap<Uint8Array, { result: ReadResult; entries: Entries; successes: number }>();
  /** Counts the files that a database has described. After each, every file that waits asks for itself once more. */
  #successes = 0;
  /** When a file that waits for this reason last asked. It asks for all, however many files wait with it. */
  readonly #askedAt = new Map<string, number>();

  getPatterns(): string[] {
    return ['*.sql'];
  }

  recognizes(_name: string, bytes: Uint8Array): boolean {
    return hasNamedQueries(bytes);
  }

  async read(artifact: Artifact, { signal, getConnection, connectionNames = {} }: ReadContext): Promise<ReadResult> {
    const { location, bytes } = artifact;
    const entries = new Map<string, Entry | undefined>();
    for (const name of connectionsNamedIn(artifact)) entries.set(name, await getConnection(name));
    const earlier = this.#undecided.get(bytes);
    const reason = earlier?.result.undecided?.reason ?? '';
    const successes = this.#successes;
    if (earlier?.successes === successes && isDeepStrictEqual(earlier.entries, entries)) {
      if (performance.now() - (this.#askedAt.get(reason) ?? -Infinity) < RETRY_MS / 2) return earlier.result;
      this.#askedAt.set(reason, performance.now());
    }
    const checkAddress = (url: string): Promise<void> => this.store.checkAddress(url);
    const reading = await readSqlFile(artifact, { entryOf: (name) => entries.get(name), checkAddress }, signal);
    signal.throwIfAborted();
    const readAgain = (): void => void this.registry.readAgain({ location });
    const meant = new Map(Object.entries(connectionNames));
    const tables = reading.tables.map((each) => {
      const connection = meant.get(each.connection) ?? each.connection;
      return { ...each, connection, key: keyOf(connection, entries.get(each.connection)) };
    });
    signal.addEventListener('abort', this.connections.tables.subscribe(location, tables, readAgain));

    const isAsBefore = reading.tables.length === 0 && reason === reading.cannotTell?.reason;
    const result = earlier && isAsBefore ? earlier.result : resultOf(reading);
    if (!result.undecided) {
      this.#successes++;
      this.#askedAt.delete(reason);
    }
    if (result.undecided && reading.tables.length === 0) this.#undecided.set(bytes, { result, entries, successes });
    else this.#undecided.delete(bytes);
    return result;
  }
}
