import { isCode, SqlMistake, type Dialect, type Token } from './tokens.js';

/** One statement, as its database takes it. */
export interface Statement {
  /** With the database's own placeholders. */
  readonly text: string;
  readonly line: number;
  /** The name of the input for each placeholder. */
  readonly inputs: readonly string[];
  /** Its tokens, less blanks and comments. */
  readonly code: readonly Token[];
  readonly isSelect: boolean;
  /** It may leave something behind in the session, as SET and CREATE TEMPORARY TABLE do. */
  readonly altersSession: boolean;
}

/** The inputs that are the caller. */
export const USER_INPUTS: readonly string[] = ['user.id', 'user.email'];

const SELECTS = ['select', 'with', 'values', 'table'];
const WRITES = ['insert', 'update', 'delete', 'merge', 'replace'];
const TRANSACTION_CONTROL = ['begin', 'start', 'commit', 'end', 'rollback', 'abort'];

function nameOfInput({ text, line }: Token): string {
  const name = text.slice(1);
  if (!name.includes('.') || USER_INPUTS.includes(name)) return name;
  throw new SqlMistake(line, `"${text}" is unknown. Use :user.id or :user.email.`);
}

function checkVerb(verb: string, line: number): void {
  if (TRANSACTION_CONTROL.includes(verb)) {
    throw new SqlMistake(line, `the statements of a query are one transaction already. Remove ${verb.toUpperCase()}.`);
  }
  if (verb === 'copy') throw new SqlMistake(line, 'COPY cannot be a service. Use SELECT or INSERT.');
}

function statementOf(tokens: readonly Token[], dialect: Dialect): Statement {
  const code = tokens.filter(isCode);
  const line = code[0]?.line ?? 1;
  const inputs: string[] = [];
  const parts = tokens.slice(tokens.findIndex(isCode)).map((token, at, all) => {
    if (dialect === 'mysql' ? token.text === '?' : token.text === '$' && /^\d/.test(all[at + 1]?.text ?? '')) {
      throw new SqlMistake(token.line, 'an input here has no name. Write it as :name.');
    }
    if (token.kind === 'remark') return '';
    // SQL that was copied from a web page has spaces that no database takes for one.
    if (token.kind === 'blank') return token.text.replace(/[^\S\n\t]/g, ' ');
    if (token.kind !== 'input') return token.text;
    const name = nameOfInput(token);
    if (dialect === 'mysql' || !inputs.includes(name)) inputs.push(name);
    // The space keeps "limit:n" from becoming one word.
    return `${all[at - 1]?.kind === 'word' ? ' ' : ''}${dialect === 'mysql' ? '?' : `$${inputs.indexOf(name) + 1}`}`;
  });
  const words = code.map(({ text }) => text.toLowerCase());
  const verb = words.find((word) => word !== '(') ?? '';
  checkVerb(verb, line);
  // A WITH may hold a write, which starts a bracket or follows one. REPLACE( and INSERT( are functions.
  const holdsWrite =
    verb === 'with' &&
    words.some((word, at) => WRITES.includes(word) && /^[()]$/.test(words[at - 1] ?? '') && words[at + 1] !== '(');
  return {
    text: parts.join('').trimEnd(),
    line,
    inputs,
    code,
    isSelect: SELECTS.includes(verb) && !holdsWrite,
    altersSession: ![...SELECTS, ...WRITES, 'call'].includes(verb) || (dialect === 'mysql' && words.includes('@')),
  };
}

/** Splits tokens at their semicolons. Throws `SqlMistake`. */
export function statementsOf(tokens: readonly Token[], dialect: Dialect): Statement[] {
  const groups: Token[][] = [[]];
  for (const token of tokens) {
    if (token.text === ';') groups.push([]);
    else groups.at(-1)?.push(token);
  }
  return groups.filter((group) => group.some(isCode)).map((group) => statementOf(group, dialect));
}
