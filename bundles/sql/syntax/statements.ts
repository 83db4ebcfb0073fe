import { refuseTextVariables } from './calculations.js';
import { refusePlaceholders } from './placeholders.js';
import { isCode, SqlMistake, type Dialect, type Token } from './tokens.js';

/** One statement, as its database takes it. */
export interface Statement {
  /** With the database's own placeholders. */
  readonly text: string;
  /** The text before, between and after them. */
  readonly pieces: readonly string[];
  readonly line: number;
  /** The name of the input for each placeholder. */
  readonly inputs: readonly string[];
  /** For each placeholder, whether it was written as `in (:name)`. */
  readonly inList: readonly boolean[];
  /** Its tokens, less blanks and comments. */
  readonly code: readonly Token[];
  /** Its first word, in lower case. */
  readonly verb: string;
  readonly isSelect: boolean;
  /** It ends the transaction that it is in, as DDL does in MySQL. */
  readonly commits: boolean;
}

/** The inputs that are the caller. */
export const USER_INPUTS: readonly string[] = ['user.id', 'user.email'];

const SELECTS = ['select', 'with', 'values', 'table'];
const WRITES = ['insert', 'update', 'delete', 'merge', 'replace'];
const TRANSACTION_CONTROL = ['begin', 'start', 'commit', 'end', 'rollback', 'abort'];
/** The other statements that MySQL runs inside a transaction. */
const HARMLESS = ['call', 'do', 'show', 'explain', 'describe', 'desc', 'savepoint', 'release', 'use', 'signal', 'get'];
const MOST_INPUTS = 2000;

function nameOfInput({ text, line }: Token): string {
  const name = text.slice(1);
  if (!name.includes('.') || USER_INPUTS.includes(name)) return name;
  throw new SqlMistake(line, `"${text}" is unknown. Use :user.id or :user.email.`);
}

function checkVerb(verb: string, line: number): void {
  if (TRANSACTION_CONTROL.includes(verb)) {
    throw new SqlMistake(line, `the statements of a query are one transaction already. Remove ${verb.toUpperCase()}.`);
  }
  if (verb === 'prepare' || verb === 'xa')
    throw new SqlMistake(line, `${verb.toUpperCase()} would outlast the call. Write the statement itself.`);
  if (verb === 'copy') throw new SqlMistake(line, 'COPY cannot be a service. Use SELECT or INSERT.');
}

/** Whether the input at `at` is all that stands in the brackets of an IN. */
function isInList(code: readonly Token[], words: readonly string[], at: number): boolean {
  const isAlone = words[at - 2] === 'in' && words[at - 1] === '(' && words[at + 1] === ')';
  return isAlone && code[at]?.kind === 'input' && !USER_INPUTS.includes(code[at].text.slice(1));
}

/** The text between the placeholders, and the input for each of them. */
function cut(tokens: readonly Token[], respelt: ReadonlyMap<Token, string>): { pieces: string[]; names: string[] } {
  const [pieces, names]: [string[], string[]] = [[], []];
  let piece = '';
  for (let at = tokens.findIndex(isCode); at < tokens.length; at++) {
    const token = tokens[at] as Token;
    if (token.kind === 'input') {
      if (names.push(nameOfInput(token)) > MOST_INPUTS)
        throw new SqlMistake(token.line, `a statement may have ${MOST_INPUTS} inputs. Give a list, or split it.`);
      // The space keeps "limit:n" from becoming one word.
      pieces.push(tokens[at - 1]?.kind === 'word' ? `${piece} ` : piece);
      piece = '';
    } else if (token.kind === 'blank') {
      // SQL that was copied from a web page has spaces that no database takes for one.
      piece += token.text.replace(/[^\S\n\t]/g, ' ');
    } else if (token.kind !== 'remark') piece += respelt.get(token) ?? token.text;
  }
  return { pieces: [...pieces, piece.trimEnd()], names };
}

const joined = (pieces: readonly string[], placeholder: (at: number) => string): string =>
  pieces.reduce((text, piece, at) => text + placeholder(at - 1) + piece);

/** A MySQL statement with other placeholders for each input. It has no arrays, so a list has one for each value. */
export function withPlaceholders(pieces: readonly string[], placeholders: readonly (readonly string[])[]): string {
  return joined(pieces, (at) => placeholders[at]?.join(', ') || 'SELECT NULL FROM DUAL WHERE FALSE');
}

function statementOf(tokens: readonly Token[], dialect: Dialect): Statement {
  const code = tokens.filter(isCode);
  const line = code[0]?.line ?? 1;
  const words = code.map(({ text }) => text.toLowerCase());
  const verb = words.find((word) => word !== '(') ?? '';
  checkVerb(verb, line);
  const respelt = new Map<Token, string>();
  const inList: boolean[] = [];
  for (const [at, token] of code.entries()) {
    if (token.kind !== 'input') continue;
    inList.push(isInList(code, words, at));
    if (!inList.at(-1) || dialect === 'mysql') continue;
    const isNegated = words[at - 3] === 'not';
    if (isNegated) respelt.set(code[at - 3] as Token, '');
    respelt.set(code[at - 2] as Token, isNegated ? '<> ALL' : '= ANY');
  }
  const { pieces, names } = cut(tokens, respelt);
  const inputs = dialect === 'mysql' ? names : [...new Set(names)];
  // A WITH may hold a write, which starts a bracket or follows one. REPLACE( and INSERT( are functions.
  const holdsWrite =
    verb === 'with' &&
    words.some((word, at) => WRITES.includes(word) && /^[()]$/.test(words[at - 1] ?? '') && words[at + 1] !== '(');
  const has = (word: string): boolean => words.includes(word);
  const staysInTransaction =
    [...SELECTS, ...WRITES, ...HARMLESS].includes(verb) ||
    (verb === 'set' && !['autocommit', 'password', 'statement'].some(has)) ||
    (['create', 'drop'].includes(verb) && words.slice(1, 4).includes('temporary'));
  return {
    text: joined(pieces, (at) => (dialect === 'mysql' ? '?' : `$${inputs.indexOf(names[at] as string) + 1}`)),
    pieces,
    line,
    inputs,
    inList:
      dialect === 'mysql' ? inList : inputs.map((input) => names.some((name, at) => name === input && inList[at])),
    code,
    verb,
    isSelect: SELECTS.includes(verb) && !holdsWrite,
    commits: dialect === 'mysql' && !staysInTransaction,
  };
}

/** Splits tokens at their semicolons. Throws `SqlMistake`. */
export function statementsOf(tokens: readonly Token[], dialect: Dialect): Statement[] {
  const groups: Token[][] = [[]];
  for (const token of tokens) {
    if (token.text === ';') groups.push([]);
    else groups.at(-1)?.push(token);
  }
  const statements = groups.filter((group) => group.some(isCode)).map((group) => statementOf(group, dialect));
  refusePlaceholders(tokens, dialect);
  if (dialect === 'mysql') refuseTextVariables(statements);
  const committing = statements.length > 1 ? statements.find(({ commits }) => commits) : undefined;
  if (!committing) return statements;
  const remedy = committing.verb === 'truncate' ? 'Use DELETE, or give' : 'Give';
  throw new SqlMistake(
    committing.line,
    `MySQL and MariaDB commit at this ${committing.verb.toUpperCase()}, so a later failure could not undo it. ` +
      `${remedy} it a query of its own.`,
  );
}
