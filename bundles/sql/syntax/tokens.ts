/** MariaDB counts as `mysql`. */
export type Dialect = 'postgres' | 'mysql';

export interface Token {
  /** A `remark` runs from `--` to the end of its line, and `blank` is white space or any other comment. */
  readonly kind: 'blank' | 'remark' | 'quoted' | 'word' | 'input' | 'sign';
  readonly text: string;
  readonly line: number;
}

/** A mistake in SQL text. The message does not repeat the line. */
export class SqlMistake extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export const MOST_SQL_BYTES = 1024 * 1024;
export const tooLong = (): SqlMistake =>
  new SqlMistake(1, 'it is longer than 1 MiB, which is the limit for SQL. Split it, or give its data as inputs.');

const BLANK = /\s+/y;
const REST_OF_LINE = /[^\n]*/y;
const WORD = /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_$]*/uy;
const INPUT = /:(?:user\.)?[\p{L}_][\p{L}\p{M}\p{N}_]*/uy;
const DOLLAR_QUOTE = /\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$/uy;

function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : 0;
}

function endOfQuote(text: string, start: number, backslashEscapes: boolean): number {
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\' && backslashEscapes) at++;
    else if (text[at] === text[start] && text[++at] !== text[start]) return at;
  }
  return -1;
}

function endOfComment(text: string, start: number, nests: boolean): number {
  for (let at = start + 2, depth = 1; at < text.length; at++) {
    if (text.startsWith('*/', at)) {
      if (--depth === 0) return at + 2;
      at++;
    } else if (nests && text.startsWith('/*', at)) {
      depth++;
      at++;
    }
  }
  return -1;
}

/** To MySQL, `1--1` and `n --:step` are subtractions. `--word` after a space is taken for the comment that it was meant as. */
function subtracts(text: string, at: number): boolean {
  const [before, after] = [text.slice(Math.max(at - 2, 0), at), text.charAt(at + 2)];
  return /\S$/.test(before) ? /\S/.test(after) : /^[\w)`] $/.test(before) && /[\d:(]/.test(after);
}

/** The kind of the token at `at`, and its end, which is -1 if it is never closed. */
function scan(text: string, at: number, dialect: Dialect, isSlice: boolean): [Token['kind'], number] {
  const isMysql = dialect === 'mysql';
  const first = text.charAt(at);
  const two = text.slice(at, at + 2);
  if (two === '--' && (!isMysql || !subtracts(text, at))) return ['remark', endOf(REST_OF_LINE, text, at)];
  if (first === '#' && isMysql) return ['blank', endOf(REST_OF_LINE, text, at)];
  if (two === '/*') return ['blank', endOfComment(text, at, !isMysql)];
  if (first === "'" || first === '"') return ['quoted', endOfQuote(text, at, isMysql)];
  if (first === '`' && isMysql) return ['quoted', endOfQuote(text, at, false)];
  if (!isMysql && two.toLowerCase() === "e'") return ['quoted', endOfQuote(text, at + 1, true)];
  if (two === '::') return ['sign', at + 2];
  let end: number;
  if (!isMysql && (end = endOf(DOLLAR_QUOTE, text, at))) {
    const close = text.indexOf(text.slice(at, end), end);
    return ['quoted', close < 0 ? -1 : close + end - at];
  }
  if (!isSlice && (end = endOf(INPUT, text, at))) return ['input', end];
  if ((end = endOf(BLANK, text, at))) return ['blank', end];
  if ((end = endOf(WORD, text, at))) return ['word', end];
  return ['sign', at + 1];
}

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Cuts SQL where its database would, as far as that decides what is an input, a comment or the end of a statement. */
export function tokenize(source: string, dialect: Dialect, firstLine = 1): Token[] {
  if (source.length > MOST_SQL_BYTES) throw tooLong();
  const text = source.replace(/\r\n?/g, '\n');
  const zero = text.indexOf('\0');
  if (zero >= 0)
    throw new SqlMistake(countLines(text.slice(0, zero)) + firstLine, 'it holds the character U+0000. Remove it.');
  const tokens: Token[] = [];
  let brackets = 0;
  for (let at = 0, line = firstLine; at < text.length;) {
    // In PostgreSQL's tags[1:n], the colon makes a slice.
    const [kind, end] = scan(text, at, dialect, brackets > 0 && /[\w)\]]/.test(text.charAt(at - 1)));
    if (end < 0) {
      throw new SqlMistake(
        line,
        `the ${kind === 'quoted' ? 'quote' : 'comment'} that starts here never ends. Close it.`,
      );
    }
    const token = { kind, text: text.slice(at, end), line };
    if (token.text === '[') brackets++;
    else if (token.text === ']') brackets--;
    tokens.push(token);
    line += countLines(token.text);
    at = end;
  }
  return tokens;
}

export const isCode = ({ kind }: Token): boolean => kind !== 'blank' && kind !== 'remark';

/** The name that a word or a quoted name stands for, in lower case. */
export const nameOf = (token?: Token): string => token?.text.replace(/^[`"]|[`"]$/g, '').toLowerCase() ?? '';
