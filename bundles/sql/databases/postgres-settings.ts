// Once a session has set a custom setting such as `app.user`, nothing removes it: after a reset it reads '', where a
// fresh session has NULL. PostgreSQL lists such settings nowhere, so their names are taken from the SQL that sets them.
import { rowsOf, type Session } from './session.js';
import type { Settings } from './settings.js';

/** How long the names in a database's functions are remembered. */
const REMEMBER_MS = 5000;
const NAMED = /\bset_config\s*\(\s*'+([^'.]+\.[^']+)'|\b(?:re)?set\s+(?:local\s+|session\s+)?("?\w+"?\.[\w."]+)/gi;
const COMPUTED = /\bset_config\s*\((?!\s*'[^']*'(?:::\w+)?\s*,)/i;

const FUNCTIONS = `SELECT pg_catalog.pg_get_functiondef(oid) FROM pg_catalog.pg_proc
  WHERE oid >= 16384 AND prokind IN ('f', 'p')
  AND (proconfig IS NOT NULL OR prosrc = '' OR prosrc ~* 'set_config|set[[:space:]]+(local|session)?[[:space:]]*[[:alnum:]_"]+[.]')`;
/** Those that are empty, although neither an extension nor the role or the database makes them so. */
const LEFT_OVER = `SELECT given FROM json_array_elements_text($1::json) given
  WHERE CASE WHEN current_setting(given, true) = '' THEN
    NOT EXISTS (SELECT FROM pg_catalog.pg_db_role_setting, unnest(setconfig) entry WHERE lower(entry) = given || '='
      AND setdatabase IN (0, (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()))
      AND setrole IN (0, (SELECT oid FROM pg_catalog.pg_roles WHERE rolname = session_user)))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_settings WHERE lower(name) = given) END`;

const namesIn = (sql: string): string[] =>
  Array.from(sql.matchAll(NAMED), ([, quoted, bare]) => (quoted ?? bare ?? '').replaceAll('"', '').toLowerCase());

/** By the key of a connection's settings. */
const inFunctions = new Map<string, { names: readonly string[]; until: number }>();

function remembered({ key }: Settings): readonly string[] | undefined {
  for (const [each, { until }] of inFunctions) if (performance.now() > until) inFunctions.delete(each);
  return inFunctions.get(key)?.names;
}

/** Whether it is worth asking `hasLeftSetting` about these statements. */
export const mayLeaveSetting = (settings: Settings, statements: readonly string[]): boolean =>
  statements.length > 0 &&
  (remembered(settings)?.length !== 0 || statements.some((sql) => COMPUTED.test(sql) || namesIn(sql).length > 0));

/** Whether a session that has been reset still has a setting from these statements, or from a function or trigger. */
export async function hasLeftSetting(session: Session, statements: readonly string[]): Promise<boolean> {
  if (statements.some((sql) => COMPUTED.test(sql))) return true;
  let names = remembered(session.settings);
  if (!names) {
    names = [...new Set((await rowsOf(session, FUNCTIONS, [])).flat().flatMap(namesIn))];
    inFunctions.set(session.settings.key, { names, until: performance.now() + REMEMBER_MS });
  }
  const all = [...names, ...statements.flatMap(namesIn)];
  return all.length > 0 && (await rowsOf(session, LEFT_OVER, [JSON.stringify(all)])).length > 0;
}
