// Reads a file of named queries.
import { decodeText, type ServiceEffect } from 'plugbay/sdk';
import { statementsOf, USER_INPUTS, type Statement } from '../syntax/statements.js';
import { isCode, SqlMistake, tokenize, type Dialect, type Token } from '../syntax/tokens.js';

/** What stands under one `-- name:` line. */
export interface Query {
  readonly name: string;
  readonly line: number;
  readonly description: string;
  readonly connection: string;
  readonly optional: readonly string[];
  readonly returnsOne: boolean;
  readonly effect: ServiceEffect;
  /** Its SQL as it was written. */
  readonly source: string;
  readonly statements: readonly Statement[];
}

export interface QueryFile {
  readonly queries: readonly Query[];
  readonly warnings: readonly SqlMistake[];
}

interface Header {
  readonly value: string;
  readonly line: number;
}

/** The part of a file from one `-- name:` line to the next, or before the first. */
interface Section {
  readonly name?: Header;
  readonly headers: Map<string, Header>;
  readonly tokens: Token[];
}

const IDENTIFIER = /^[A-Za-z_][\w-]*$/;
const NAME_LINE = /^[^\S\r\n]*--[^\S\r\n]*name:[^\S\r\n]*[A-Za-z_][\w-]*[^\S\r\n]*$/m;
const DUMP = /^-- (?:PostgreSQL database|MySQL|MariaDB) dump/m;
/** A string that is nothing but an input, perhaps with the wildcards of LIKE around it. */
const QUOTED_INPUT = /^'%?(:[A-Za-z_][\w.]*)%?'$/;
const KEYS = ['name', 'description', 'optional', 'returns', 'effect', 'connection'];

export function hasNamedQueries(bytes: Uint8Array): boolean {
  // A file in another encoding must be recognized, so that it is refused and not passed over.
  const text = decodeText(bytes, 'latin1');
  return !DUMP.test(text.slice(0, 512)) && NAME_LINE.test(text);
}

/** The key that a word is, but for its case, the order of its letters, or one letter more or less. */
function nearestKey(word: string): string | undefined {
  const letters = (text: string): string => [...text.toLowerCase()].sort().join('');
  const lacksOne = (long: string, short: string): boolean =>
    [...long].some((_, at) => long.slice(0, at) + long.slice(at + 1) === short);
  const given = letters(word);
  return KEYS.find((key) => letters(key) === given || lacksOne(letters(key), given) || lacksOne(given, letters(key)));
}

function addHeader(section: Section, key: string, { value, line }: Header): void {
  const earlier = section.headers.get(key);
  if (section.tokens.length > 0 || (!section.name && key !== 'connection')) {
    throw new SqlMistake(line, `"-- ${key}:" belongs between a "-- name:" line and its SQL. Move it there.`);
  }
  if (earlier && key !== 'description' && key !== 'optional') {
    throw new SqlMistake(line, `"-- ${key}:" is given in line ${earlier.line} too. Remove one.`);
  }
  section.headers.set(key, { value: earlier ? `${earlier.value} ${value}` : value, line });
}

function sectionsOf(tokens: readonly Token[], warnings: SqlMistake[]): Section[] {
  let section: Section = { headers: new Map(), tokens: [] };
  const sections = [section];
  let lastCodeLine = 0;
  for (const token of tokens) {
    const { line } = token;
    const input = QUOTED_INPUT.exec(token.text)?.[1];
    if (input !== undefined) {
      const remedy = token.text.includes('%')
        ? `write '%' || ${input} || '%', or in MySQL concat('%', ${input}, '%')`
        : 'remove the quotes';
      warnings.push(new SqlMistake(line, `${token.text} is plain text. If ${input} is meant as an input, ${remedy}.`));
    }
    const startsLine = token.kind === 'remark' && line > lastCodeLine;
    const [, key = '', rest = ''] = (startsLine && /^--\s*([a-z]{1,20})\s*:(.*)$/is.exec(token.text)) || [];
    const value = rest.trim();
    if (key === 'name') {
      if (!IDENTIFIER.test(value))
        throw new SqlMistake(line, `"${value}" is not a query's name. Give one word of A-Z, a-z, 0-9, _ and -.`);
      sections.push((section = { name: { value, line }, headers: new Map(), tokens: [] }));
    } else if (KEYS.includes(key) && (section.name || key !== 'description')) {
      addHeader(section, key, { value, line });
    } else if (isCode(token) || section.tokens.length > 0 || key !== '') {
      const meant = key === '' || KEYS.includes(key) ? undefined : nearestKey(key);
      const slip = new SqlMistake(line, `"-- ${key}:" is read as a comment. Did you mean "-- ${meant}:"?`);
      // Otherwise the next query would become part of this one's transaction.
      if (meant === 'name' && IDENTIFIER.test(value) && section.tokens.length > 0) throw slip;
      if (meant !== undefined && section.name) warnings.push(slip);
      if (isCode(token) || section.tokens.length > 0) section.tokens.push(token);
      if (isCode(token)) lastCodeLine = line;
    }
  }
  return sections;
}

function choiceOf<Choice extends string>({ headers }: Section, key: string, choices: Choice[]): Choice | undefined {
  const header = headers.get(key);
  const choice = choices.find((each) => each === header?.value.toLowerCase());
  if (!header || choice) return choice;
  throw new SqlMistake(header.line, `"-- ${key}: ${header.value}" is unknown. Use one of: ${choices.join(', ')}.`);
}

/** The caller's inputs of a query, in the order in which they first appear. */
export const inputsOf = (statements: readonly Statement[]): string[] =>
  [...new Set(statements.flatMap(({ inputs }) => inputs))].filter((input) => !USER_INPUTS.includes(input));

function queryOf(section: Section, { value: name, line }: Header, connection: string, dialect: Dialect): Query {
  const { headers, tokens } = section;
  const statements = statementsOf(tokens, dialect);
  if (statements.length === 0)
    throw new SqlMistake(line, `the query "${name}" has no SQL. Add it, or remove the name.`);
  const inputs = inputsOf(statements);
  const optional = headers.get('optional')?.value.match(/[^\s,:]+/g) ?? [];
  const stray = optional.find((input) => !inputs.includes(input));
  if (stray !== undefined) {
    const remedy = inputs.length > 0 ? `Its inputs are: ${inputs.join(', ')}.` : 'Remove the line.';
    throw new SqlMistake(headers.get('optional')?.line ?? line, `"${name}" has no input :${stray}. ${remedy}`);
  }
  const usual = statements.every(({ isSelect }) => isSelect) ? 'read' : 'write';
  return {
    name,
    line,
    description: headers.get('description')?.value ?? '',
    connection,
    optional,
    returnsOne: choiceOf(section, 'returns', ['one', 'many']) === 'one',
    effect: choiceOf(section, 'effect', ['read', 'idempotent', 'write']) ?? usual,
    source: tokens
      .map(({ text }) => text)
      .join('')
      .trimEnd(),
    statements,
  };
}

function connectionOf({ headers }: Section, usual: string): string {
  const header = headers.get('connection');
  if (header?.value === '') throw new SqlMistake(header.line, '"-- connection:" names none. Add its name.');
  return header?.value ?? usual;
}

function readAs(dialect: Dialect, text: string, usualConnection: string, dialectOf: DialectOf): QueryFile {
  const warnings: SqlMistake[] = [];
  const [top, ...sections] = sectionsOf(tokenize(text, dialect), warnings) as [Section, ...Section[]];
  if (top.tokens[0]) throw new SqlMistake(top.tokens[0].line, 'this SQL has no name. Put a "-- name:" line above it.');
  if (sections.length === 0)
    throw new SqlMistake(1, 'it has no "-- name:" line. To end its services, remove the file.');
  const queries = new Map<string, Query>();
  for (const section of sections) {
    const name = section.name as Header;
    const earlier = queries.get(name.value);
    if (earlier) throw new SqlMistake(name.line, `line ${earlier.line} has the name "${name.value}" too. Rename one.`);
    const connection = connectionOf(section, connectionOf(top, usualConnection));
    const own = dialectOf(connection) ?? dialect;
    const first = (section.tokens[0]?.line ?? 1) - 1;
    const tokens =
      own === dialect
        ? section.tokens
        : tokenize('\n'.repeat(first) + section.tokens.map((each) => each.text).join(''), own);
    queries.set(
      name.value,
      queryOf({ ...section, tokens: tokens.slice(tokens.findIndex(isCode)) }, name, connection, own),
    );
  }
  return { queries: [...queries.values()], warnings };
}

type DialectOf = (connection: string) => Dialect | undefined;

/** Throws `SqlMistake`. Where a connection's kind of database is not known, the SQL of either will do. */
export function readQueries(text: string, usualConnection: string, dialectOf: DialectOf): QueryFile {
  const named = /^\s*--\s*connection:(.*)$/m.exec(text)?.[1]?.trim() ?? '';
  const known = dialectOf(usualConnection) ?? dialectOf(named);
  try {
    return readAs(known ?? 'postgres', text, usualConnection, dialectOf);
  } catch (error) {
    if (known !== undefined && named === '') throw error;
    try {
      return readAs(known === 'mysql' ? 'postgres' : 'mysql', text, usualConnection, dialectOf);
    } catch {
      throw error;
    }
  }
}
