import {
  ServiceError,
  textInput,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { refuseUnseenCut } from '../cut-rows.js';
import type { Connections } from '../databases/connections.js';
import { rowOf, rowsOf, whyClash, type Answer, type Session, type Step } from '../databases/session.js';
import type { Settings } from '../databases/settings.js';
import { transact } from '../databases/transaction.js';
import { ACTIONS, quote, stepOf, wordOf, type Table } from './statement.js';

const FIXED = ['dbName', 'tableName', 'dbTable'];
/** The samples set these, and name a real host in them. Only the connection says where a call goes. */
const IGNORED = ['dbType', 'dbServer', 'dbPort', 'WAS-J2CAlias'];
const CHOSEN = ['action', 'assign_*', 'includeBlankValues', 'where_*', 'whereOp_*', 'whereOperator', 'distinct'];
const ORDER = ['orderBy', 'orderByOp', 'pageNum', 'itemsPerPage'];
/** How long a table's exact name and its key are remembered. */
const REMEMBER_MS = 5000;

/** Each takes a schema, which may be null, and a table. */
const FIND_TABLE = {
  postgres: `SELECT n.nspname, c.relname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE COALESCE(LOWER(n.nspname) = LOWER($1), pg_catalog.pg_table_is_visible(c.oid)) AND LOWER(c.relname) = LOWER($2)
    AND c.relkind IN ('r', 'p', 'v', 'm', 'f')`,
  mysql: `SELECT table_schema, table_name FROM information_schema.tables
    WHERE COALESCE(LOWER(table_schema) = LOWER(?), table_schema = DATABASE()) AND LOWER(table_name) = LOWER(?)`,
};

/** Each takes the exact names of a schema and a table. */
const FIND_KEY = {
  postgres: `SELECT attname FROM pg_catalog.pg_index JOIN pg_catalog.pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey)
    WHERE indisprimary AND indrelid = format('%I.%I', $1::text, $2::text)::regclass ORDER BY array_position(indkey, attnum)`,
  mysql: `SELECT column_name FROM information_schema.statistics
    WHERE table_schema = ? AND table_name = ? AND index_name = 'PRIMARY' ORDER BY seq_in_index`,
};

type Found = Pick<Table, 'name' | 'key'>;

async function findTable(session: Session, { dialect, name: connection }: Settings, written: string): Promise<Found> {
  const dot = written.indexOf('.');
  const [schema, table] = [dot < 0 ? null : written.slice(0, dot), written.slice(dot + 1)];
  const rows = await rowsOf(session, FIND_TABLE[dialect], [schema, table]);
  const found = rows.length === 1 ? rows[0] : rows.find((row) => row[1] === table);
  if (!found) {
    const cause = rows.length === 0 ? 'no table' : 'several tables that differ only in case from';
    const message = `The database of the connection "${connection}" has ${cause} "${written}". Check "tableName".`;
    throw new ServiceError('TRANSPORT_FAILED', message);
  }
  const key = (await rowsOf(session, FIND_KEY[dialect], found)).flat();
  return { name: found.map((part) => quote(part, dialect)).join('.'), key };
}

/** The database transport of HCL's samples: one select, insert, update or delete on one table. */
export class DatabaseTransport implements IServiceTransport {
  /** Set by the host. */
  connections!: Connections;
  readonly #tables = new WeakMap<Settings, Map<string, { found: Found; until: number }>>();

  getId(): string {
    return 'com.ibm.support.examples.services.DatabaseTransport.id';
  }

  getMetadata(): TransportMetadata {
    return {
      fixedParameters: FIXED,
      connectionParameters: { dbName: '' },
      parameters: [...FIXED, ...IGNORED, ...CHOSEN, ...ORDER],
    };
  }

  run(call: ServiceCall): Promise<ServiceResult> {
    const [connection, tableName, dbTable] = FIXED.map((name) => textInput(call.parameters, name).trim());
    const written = tableName || dbTable;
    if (!connection || !written) {
      const missing = connection ? 'tableName' : 'dbName';
      throw new ServiceError(
        'TRANSPORT_FAILED',
        `"${call.description.id}" sets no "${missing}". Map a constant to it.`,
      );
    }
    const action = wordOf('action', textInput(call.parameters, 'action'), ACTIONS);
    // A cache or a retry relies on the effect that a description states.
    const readOnly = action === 'select' || call.description.effect === 'read';
    return this.connections.use(connection, call, async (session, settings) => {
      const plan = async (): Promise<Step> => {
        const found = await this.#table(session, settings, written);
        const text = `SELECT * FROM ${found.name}`;
        const { columns } = await session.describe({ text, pieces: [text], inputs: [], inList: [], code: [] });
        return stepOf(action, call, { ...found, columns }, settings.dialect);
      };
      const namesIn = ({ columns }: Answer): string[] => columns.map((name) => name.toUpperCase());
      const check = (answer: Answer): void => {
        refuseUnseenCut(call.description, answer, ['queryResults', 'rowsAffected']);
        if (!whyClash(namesIn(answer))) return;
        const message = `Two columns of "${written}" differ only in case. Name the one to return with assign_COLUMN.`;
        throw new ServiceError('TRANSPORT_FAILED', message);
      };
      const answer = await transact(session, { plans: [plan], readOnly, maxRows: settings.maxRows, check }, call);
      const [names, { rows, count, truncated }] = [namesIn(answer), answer];
      const queryResults = rows.map((cells) => rowOf(names, cells));
      return {
        parameters: { ...rowOf(names, rows[0]), success: true, rowsAffected: count, queryResults, truncated },
        mayHaveChanged: !readOnly,
      };
    });
  }

  async #table(session: Session, settings: Settings, written: string): Promise<Found> {
    const tables = this.#tables.get(settings) ?? new Map<string, { found: Found; until: number }>();
    this.#tables.set(settings, tables);
    const known = tables.get(written);
    if (known && performance.now() < known.until) return known.found;
    const found = await findTable(session, settings, written);
    tables.set(written, { found, until: performance.now() + REMEMBER_MS });
    return found;
  }
}
