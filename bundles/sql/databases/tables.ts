// Tells cheaply whether tables have been altered, without preparing the statements that use them.
import { StatementRefused } from './failures.js';
import { rowsOf, type Session } from './session.js';

/** By a table's name in lower case: a number that changes with the names, order and types of its columns. */
export type Signatures = ReadonlyMap<string, string>;

/** Each takes the names as JSON. */
const SIGNATURES = {
  postgres: `SELECT lower(relname), sum(hashtext(concat_ws(':', relnamespace, attnum, attname, atttypid)))
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_attribute ON attrelid = c.oid
    WHERE lower(relname) IN (SELECT json_array_elements_text($1::json)) AND relpersistence <> 't'
    AND attnum > 0 AND NOT attisdropped GROUP BY 1`,
  mysql: `SELECT LOWER(table_name), SUM(CRC32(CONCAT_WS(':', ordinal_position, column_name, column_type)))
    FROM information_schema.columns
    WHERE table_schema = DATABASE() AND JSON_CONTAINS(?, JSON_QUOTE(LOWER(table_name))) GROUP BY 1`,
};

/** Names that are no table's are left out. A server that keeps its catalog to itself gives none. */
export async function signaturesOf(session: Session, names: Iterable<string>): Promise<Signatures> {
  try {
    const rows = await rowsOf(session, SIGNATURES[session.settings.dialect], [JSON.stringify([...names])]);
    return new Map(rows as [string, string][]);
  } catch (error) {
    if (error instanceof StatementRefused) return new Map();
    throw error;
  }
}

/** The tables of one connection that a file's statements name, as they were when the file was read. */
export interface TablesRead {
  readonly connection: string;
  /** That of the settings under which they were read. */
  readonly key: string;
  readonly signatures: Signatures;
}
