// Asks one database what it says of a file's statements. It uses sessions of its own, and never those of calls.
import { isDeepStrictEqual } from 'node:util';
import { ServiceError } from 'plugbay/sdk';
import { StatementRefused } from '../databases/failures.js';
import { Pool } from '../databases/pool.js';
import type { Column, Session, Shape } from '../databases/session.js';
import type { Settings } from '../databases/settings.js';
import { signaturesOf, type Signatures } from '../databases/tables.js';
import type { Statement } from '../syntax/statements.js';
import { nameOf, SqlMistake } from '../syntax/tokens.js';
import type { Query } from './queries.js';

/** How long a database may say nothing. It doubles with each silence, so that one that is merely slow gets its turn. */
const PATIENCE_MS = 2000;
const MOST_PATIENCE_MS = 8000;
/** For all files that are being read at one time, and for one of them that is long. */
const [MOST_SESSIONS, SESSIONS_FOR_ONE] = [6, 3];
const STATEMENTS_FOR_A_SESSION = 50;

/** By the key of their settings. A pool is closed when the last file is done with it. */
const pools = new Map<string, Pool>();

async function withPool<T>(settings: Settings, work: (pool: Pool) => Promise<T>): Promise<T> {
  const pool = pools.get(settings.key) ?? new Pool(settings, Math.min(MOST_SESSIONS, settings.poolSize));
  pools.set(settings.key, pool);
  const release = pool.hold();
  try {
    return await work(pool);
  } finally {
    release();
    if (!pool.isHeld && pools.delete(settings.key)) pool.close();
  }
}

function mistakeIn(error: unknown, { name }: Query, statement: Statement): SqlMistake | undefined {
  const isRefusal = error instanceof ServiceError && ['SERVICE_FAULT', 'INVALID_INPUT'].includes(error.code);
  if (!isRefusal && !(error instanceof StatementRefused)) return undefined;
  const { line, words } = error instanceof StatementRefused ? error : { line: 0, words: error.message };
  const remedy = 'Mend the query or the database, and save the file again.';
  return new SqlMistake(statement.line + line, `the database refuses "${name}": ${words} ${remedy}`);
}

/** The questions about a file's queries on one connection. Asked again, it goes on from where it had to stop. */
export class Inquiry {
  readonly shapes = new Map<Statement, Shape>();
  signatures: Signatures = new Map();
  /** Every name in the statements, since any of them may be a table's. */
  readonly #names = new Set<string>();
  #patienceMs = PATIENCE_MS;

  constructor(
    readonly settings: Settings,
    private readonly queries: readonly Query[],
  ) {
    for (const { code } of queries.flatMap(({ statements }) => statements))
      for (const token of code) if (token.kind === 'word' || /^[`"]/.test(token.text)) this.#names.add(nameOf(token));
  }

  /** Gives the reason if the database cannot tell yet. Throws `SqlMistake`, or the signal's reason. */
  async ask(checkAddress: (url: string) => Promise<void>, signal: AbortSignal): Promise<string | undefined> {
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), this.#patienceMs);
    const either = AbortSignal.any([signal, silence.signal]);
    try {
      await checkAddress(this.settings.origin);
      await withPool(this.settings, (pool) =>
        this.#askAll((work) => pool.use(either, work).finally(() => !either.aborted && timer.refresh())),
      );
      return undefined;
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof SqlMistake) throw error;
      if (!silence.signal.aborted) return (error as Error).message;
      this.#patienceMs = Math.min(2 * this.#patienceMs, MOST_PATIENCE_MS);
      const { name } = this.settings;
      return `The database of the connection "${name}" has not answered in time, or a table is locked. It is asked again.`;
    } finally {
      clearTimeout(timer);
    }
  }

  async #askAll(use: <T>(work: (session: Session) => Promise<T>) => Promise<T>): Promise<void> {
    const signatures = await use((session) => signaturesOf(session, this.#names));
    if (!isDeepStrictEqual(signatures, this.signatures)) this.shapes.clear();
    this.signatures = signatures;
    const open = this.queries.flatMap((query) =>
      query.statements.filter((statement) => !this.shapes.has(statement)).map((statement) => ({ query, statement })),
    );
    const tables = new Map<string, readonly Column[]>();
    const next = open.values();
    const failures: unknown[] = [];
    const work = async (): Promise<void> => {
      for (const { query, statement } of next) {
        try {
          this.shapes.set(statement, await use((session) => session.describe(statement, tables)));
        } catch (error) {
          failures.push(mistakeIn(error, query, statement) ?? error);
        }
        if (failures.length > 0) return;
      }
    };
    const length = Math.min(SESSIONS_FOR_ONE, Math.ceil(open.length / STATEMENTS_FOR_A_SESSION));
    await Promise.all(Array.from({ length }, work));
    const mistakes = failures.filter((failure) => failure instanceof SqlMistake).sort((a, b) => a.line - b.line);
    if (failures.length > 0) throw mistakes[0] ?? failures[0];
  }
}
