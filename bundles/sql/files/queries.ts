// Reads a file of named queries.
import type { ServiceEffect } from 'plugbay/sdk';
import { quotedPlaceholders } from '../syntax/placeholders.js';
import { statementsOf, USER_INPUTS, type Statement } from '../syntax/statements.js';
import { countLines, isCode, SqlMistake, tokenize, type Dialect, type Token } from '../syntax/tokens.js';
import { foreignName } from './headers.js';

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
const MOST_QUERIES = 2500;
const MOST_WARNINGS = 100;
const KEYS = ['name', 'description', 'optional', 'returns', 'effect', 'connection'];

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
  let isInStatement = false;
  /** A comment that looks like a header. It is only a title if a real one comes before any SQL. */
  let misnamed: SqlMistake | undefined;
  for (const token of tokens) {
    const { line } = token;
    const startsLine = token.kind === 'remark' && line > lastCodeLine;
    const [, key = '', rest = ''] = (startsLine && /^--\s*([a-z]{1,20})\s*:(.*)$/is.exec(token.text)) || [];
    const value = rest.trim();
    const isName = key === 'name' && IDENTIFIER.test(value);
    // Within a statement, a comment such as "-- name: the customer's" is about a column.
    const isFirstInQuery = section.name !== undefined && section.tokens.length === 0;
    const mayBeHeader = !isName && !isCode(token) && !isInStatement && (key === 'name' || !isFirstInQuery);
    const foreign = mayBeHeader ? foreignName(token.text) : undefined;
    if (foreign !== undefined) {
      const remedy = `Write "-- name: ${foreign}" on a line of its own.`;
      misnamed ??= new SqlMistake(line, `this is not read as a query's name. ${remedy}`);
    } else if (isName) misnamed = undefined;
    if (misnamed && (isCode(token) || key === 'name')) throw misnamed;
    if (key === 'name') {
      if (!isName)
        throw new SqlMistake(line, `"${value}" is not a query's name. Give one word of A-Z, a-z, 0-9, _ and -.`);
      sections.push((section = { name: { value, line }, headers: new Map(), tokens: [] }));
      isInStatement = false;
    } else if (KEYS.includes(key) && (section.name || key !== 'description')) {
      addHeader(section, key, { value, line });
    } else if (isCode(token) || section.tokens.length > 0 || key !== '') {
      const meant = key === '' || KEYS.includes(key) ? undefined : nearestKey(key);
      if (meant === 'name' || (meant !== undefined && warnings.length < MOST_WARNINGS)) {
        const slip = new SqlMistake(line, `"-- ${key}:" is read as a comment. Did you mean "-- ${meant}:"?`);
        // Otherwise the next query would become part of this one's transaction.
        if (meant === 'name' && !misnamed && IDENTIFIER.test(value) && section.tokens.length > 0) throw slip;
        if (section.name && warnings.length < MOST_WARNINGS) warnings.push(slip);
      }
      if (isCode(token) || section.tokens.length > 0) section.tokens.push(token);
      if (isCode(token)) [lastCodeLine, isInStatement] = [line, token.text !== ';'];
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

/** A comment between a plain SELECT and a write is more likely a header that we do not know than a transaction. */
function refuseJoinedWrite(name: string, tokens: readonly Token[], statements: readonly Statement[]): void {
  const at = statements.findIndex(({ isSelect }) => !isSelect);
  const [before, write] = [statements[at - 1]?.code, statements[at]];
  if (!before || !write) return;
  const words = before.map(({ text }) => text.toLowerCase());
  if (!words.includes('from') || ['for', 'lock', 'into', '@'].some((word) => words.includes(word))) return;
  const between = tokens.slice(tokens.indexOf(before.at(-1) as Token), tokens.indexOf(write.code[0] as Token));
  if (between.every((token) => isCode(token) || token.text.trim() === '')) return;
  throw new SqlMistake(
    write.line,
    `this ${write.verb.toUpperCase()} would run whenever "${name}" is called. Put a "-- name:" line above it, ` +
      `or if the two belong together, add "-- effect: write" under the name "${name}".`,
  );
}

/** A file that is cut short while it is saved may lack the WHERE of its last statement. */
function refuseOpenEnd(tokens: readonly Token[], { statements, effect }: Query): void {
  const last = tokens.findLast(isCode) as Token;
  if (last.text === ';' || (effect === 'read' && statements.every(({ isSelect }) => isSelect))) return;
  throw new SqlMistake(last.line, 'the last query writes, and may have been cut short. End it with a semicolon.');
}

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
  if (!headers.has('effect')) refuseJoinedWrite(name, tokens, statements);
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
    const tokens =
      own === dialect
        ? section.tokens
        : tokenize(section.tokens.map((each) => each.text).join(''), own, section.tokens[0]?.line);
    const query = queryOf({ ...section, tokens: tokens.slice(tokens.findIndex(isCode)) }, name, connection, own);
    if (section === sections.at(-1)) refuseOpenEnd(tokens, query);
    for (const mistake of quotedPlaceholders(query.statements)) {
      if (query.effect !== 'read') throw mistake;
      if (warnings.length >= MOST_WARNINGS) break;
      warnings.push(mistake);
    }
    queries.set(name.value, query);
  }
  return { queries: [...queries.values()], warnings };
}

type DialectOf = (connection: string) => Dialect | undefined;

/** Throws `SqlMistake`. Where a connection's kind of database is not known, the SQL of either will do. */
export function readQueries(text: string, usualConnection: string, dialectOf: DialectOf): QueryFile {
  const excess = [...text.matchAll(/^[^\S\r\n]*--[^\S\r\n]*name[^\S\r\n]*:/gm)][MOST_QUERIES];
  if (excess) {
    const line = countLines(text.slice(0, excess.index)) + 1;
    throw new SqlMistake(line, `a file may have ${MOST_QUERIES} queries. Move the rest to another file.`);
  }
  const named = /^[^\S\r\n]*--[^\S\r\n]*connection:(.*)$/m.exec(text)?.[1]?.trim() ?? '';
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
