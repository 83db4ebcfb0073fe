// What the store holds. Users keep it, so a change needs a new FORMAT and a migration.
import type { Database } from './database.js';

export const FORMAT = 1;
/** Every release takes this lock to make or change the tables. */
const SET_UP_LOCK = 0x70_6c_75_67;

/** Ids are sorted by their bytes, whatever the language of the database. */
const tablesWith = (idType: string): string[] => [
  'CREATE TABLE IF NOT EXISTS plugbay_store (format integer PRIMARY KEY)',
  `CREATE TABLE IF NOT EXISTS plugbay_records (
    kind text NOT NULL, id ${idType} NOT NULL, stamp text NOT NULL, size integer NOT NULL, expires bigint,
    held_until bigint, is_cancelled integer NOT NULL, value text NOT NULL, PRIMARY KEY (kind, id))`,
  'CREATE INDEX IF NOT EXISTS plugbay_records_by_expiry ON plugbay_records (kind, expires, size)',
  'CREATE INDEX IF NOT EXISTS plugbay_records_held ON plugbay_records (held_until) WHERE held_until IS NOT NULL',
  `CREATE TABLE IF NOT EXISTS plugbay_turns (
    id ${idType} NOT NULL, number bigint NOT NULL, at bigint NOT NULL, expires bigint NOT NULL, PRIMARY KEY (id, number))`,
  'CREATE INDEX IF NOT EXISTS plugbay_turns_by_expiry ON plugbay_turns (expires)',
  `CREATE TABLE IF NOT EXISTS plugbay_audit (
    id ${idType} PRIMARY KEY, who text NOT NULL, action text NOT NULL, subject text NOT NULL, team text, details text NOT NULL)`,
  ...['who', 'action', 'subject', 'team'].map(
    (column) => `CREATE INDEX IF NOT EXISTS plugbay_audit_by_${column} ON plugbay_audit (${column}, id)`,
  ),
  'CREATE INDEX IF NOT EXISTS plugbay_audit_by_both ON plugbay_audit (who, subject, id)',
  `INSERT INTO plugbay_store SELECT ${FORMAT} WHERE NOT EXISTS (SELECT 1 FROM plugbay_store)`,
];

/** Makes the tables of a new store, and leaves one of a later release as it is. */
export async function setUp(database: Database, isShared: boolean): Promise<void> {
  const exists = isShared
    ? "SELECT 1 WHERE to_regclass('plugbay_store') IS NOT NULL"
    : "SELECT 1 FROM sqlite_schema WHERE name = 'plugbay_store'";
  if ((await database.query(exists, [])).length === 0)
    await database.inTurn(SET_UP_LOCK, tablesWith(isShared ? 'text COLLATE "C"' : 'text'));
  const [row] = await database.query('SELECT max(format) AS format FROM plugbay_store', []);
  if (row?.format !== FORMAT) throw new Error('a later release of Plugbay has written it. Upgrade this host.');
}
