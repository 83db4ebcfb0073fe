// MySQL and MariaDB calculate in floating point with whatever reaches them as text. This finds where they would.
import { nameOf, SqlMistake, type Token } from './tokens.js';

const ARITHMETIC = /^(?:[-+*/%]|div|mod)$/;
/** Functions that take numbers and give one. */
const NUMERIC = /^(?:abs|avg|ceil(?:ing)?|floor|mod|round|sum|truncate)$/;
/** What gives one of its arguments. The empty name is that of plain brackets. */
const CHOOSING = /^(?:|case|coalesce|greatest|if|ifnull|least|max|min|nullif)$/;
const KEYWORD =
  /^(?:and|as|between|by|case|distinct|else|from|having|in|is|not|on|or|select|set|then|when|where|xor|group|order|limit|union|asc|desc)$/;
const COMPARING = /^[<>=!]$/;

/** The places of an expression's first and last token. */
type Span = readonly [first: number, last: number];

/** The expressions of one statement. Brackets and `CASE … END` are its groups. */
export class Expressions {
  readonly #words: readonly string[];
  /** For the first and the last token of a group, the place of the other. */
  readonly #partners = new Map<number, number>();
  /** For each token, where the group around it starts. */
  readonly #groups: (number | undefined)[] = [];

  /** `isNumberColumn` is asked about the name at a place. */
  constructor(
    private readonly code: readonly Token[],
    private readonly isNumberColumn: (at: number) => boolean = () => false,
  ) {
    this.#words = code.map(({ text }) => text.toLowerCase());
    const open: number[] = [];
    for (const [at, word] of this.#words.entries()) {
      const start = open.at(-1);
      if (start !== undefined && word === (this.#word(start) === '(' ? ')' : 'end')) {
        this.#partners.set(start, at).set(at, start);
        open.pop();
      }
      this.#groups.push(open.at(-1));
      if (word === '(' || word === 'case') open.push(at);
    }
  }

  /** Whether the value from `first` to `last` is calculated with, or compared with what has been calculated. */
  isCalculated(first: number, last = first): boolean {
    for (;;) {
      const [before, after] = [this.#word(first - 1), this.#word(last + 1)];
      if (this.#word(last + 2) === 'interval' || (before === '+' && this.#hasInterval(this.#before(first - 1))))
        return false;
      if (ARITHMETIC.test(before) || ARITHMETIC.test(after)) return true;
      if (this.#comparedWith(first, last).some((other) => this.#isNumber(other))) return true;
      const group = this.#groups[first];
      const isResult =
        /^(?:[(,]|select|distinct|then|else)$/.test(before) && /^(?:[),]|from|when|else|end)$/.test(after);
      if (group === undefined || !isResult) return false;
      const name = this.#functionAt(group);
      if (NUMERIC.test(name)) return true;
      if (!CHOOSING.test(name)) return false;
      [first, last] = [name === '' || name === 'case' ? group : group - 1, this.#partners.get(group) ?? last];
    }
  }

  /** Whether the statement calculates with the column that a subquery names `alias`. */
  calculatesWith(alias: string): boolean {
    return this.code.some(
      (token, at) =>
        token.kind !== 'input' &&
        nameOf(token) === alias &&
        this.isCalculated(this.#word(at - 1) === '.' ? at - 2 : at, at),
    );
  }

  #word(at: number): string {
    return this.#words[at] ?? '';
  }

  #functionAt(group: number): string {
    if (this.#word(group) === 'case') return 'case';
    const name = this.#word(group - 1);
    return this.code[group - 1]?.kind === 'word' && (name === 'in' || !KEYWORD.test(name)) ? name : '';
  }

  /** The last token that can be reached from `at` in a direction, within one expression. */
  #edge(at: number, step: 1 | -1): number {
    for (;;) {
      const [word, partner] = [this.#word(at + step), this.#partners.get(at + step)];
      if (partner !== undefined && Math.sign(partner - at - step) === step) at = partner;
      else if (partner !== undefined || /^,?$/.test(word) || COMPARING.test(word) || KEYWORD.test(word)) return at;
      else at += step;
    }
  }

  #before(at: number): Span {
    return [this.#edge(at, -1), at - 1];
  }

  #after(at: number): Span {
    return [at + 1, this.#edge(at, 1)];
  }

  #arguments(group: number): Span[] {
    const spans = [this.#after(this.#word(group + 1) === 'select' ? group + 1 : group)];
    for (let end; this.#word((end = (spans.at(-1) as Span)[1] + 1)) === ',';) spans.push(this.#after(end));
    return spans;
  }

  /** The expressions that a value is compared with. */
  #comparedWith(first: number, last: number): Span[] {
    const subjectOf = (keyword: number): Span => this.#before(keyword - Number(this.#word(keyword - 1) === 'not'));
    const [before, group] = [this.#word(first - 1), this.#groups[first] ?? -1];
    const next = last + (this.#word(last + 1) === 'not' ? 2 : 1);
    if (before === 'between') return [subjectOf(first - 1)];
    if (this.#word(next) === 'between') return [this.#after(next), this.#after(this.#after(next)[1] + 1)];
    if (this.#word(next) === 'in') return this.#arguments(next + 1);
    const lowest = before === 'and' ? this.#before(first - 1)[0] : 0;
    if (this.#word(lowest - 1) === 'between') return [subjectOf(lowest - 1)];
    if (before === 'when' && /^then$/.test(this.#word(last + 1))) return [this.#after(group)];
    if (!/^[(,]$/.test(before) || !/^[),]$/.test(this.#word(last + 1))) return [];
    const name = this.#functionAt(group);
    if (name === 'in') return [subjectOf(group - 1)];
    const compares = name === 'greatest' || name === 'least' || (name === 'nullif' && before === ',');
    return compares ? this.#arguments(group) : [];
  }

  #outerWords([first, last]: Span): string[] {
    const words: string[] = [];
    for (let at = first; at <= last; at = Math.max(at, this.#partners.get(at) ?? at) + 1) words.push(this.#word(at));
    return words;
  }

  #hasInterval(span: Span): boolean {
    return this.#outerWords(span).includes('interval');
  }

  #isNumber(span: Span): boolean {
    const [first, last] = span;
    if (first > last || this.#hasInterval(span)) return false;
    if (this.#outerWords(span).some((word) => ARITHMETIC.test(word))) return true;
    const group = this.#word(last) === ')' ? this.#partners.get(last) : undefined;
    if (group === undefined) return /^\d+$/.test(this.#word(last)) || this.isNumberColumn(last);
    const name = this.#functionAt(group);
    if (name === 'cast') return /^(?:decimal|signed|unsigned)$/.test(this.#word(this.#after(group)[1] + 2));
    if (!CHOOSING.test(name)) return name === 'count' || NUMERIC.test(name);
    return this.#arguments(group)
      .slice(Number(name === 'if'))
      .every((argument) => this.#isNumber(argument) || this.code[argument[1]]?.kind === 'input');
  }
}

/** Throws `SqlMistake` if a MySQL query puts an input into a variable as it is, and then calculates with that. */
export function refuseTextVariables(statements: readonly { code: readonly Token[] }[]): void {
  /** The input that each variable holds. */
  const holding = new Map<string, string>();
  for (const { code } of statements) {
    const text = (at: number): string => code[at]?.text.toLowerCase() ?? '';
    let expressions: Expressions | undefined;
    for (const [at, { line }] of code.entries()) {
      if (text(at) !== '@') continue;
      const name = text(at + 1);
      const isSet = text(0) === 'set' && text(at + 2) === '=';
      const value = text(at - 1) === 'into' ? at - 2 : isSet ? at + 3 : text(at + 2) === ':' ? at + 4 : undefined;
      if (value !== undefined) {
        const isBare = code[value]?.kind === 'input' && ![-1, 1].some((step) => ARITHMETIC.test(text(value + step)));
        if (isBare) holding.set(name, code[value]?.text ?? '');
      } else if (holding.has(name) && (expressions ??= new Expressions(code)).isCalculated(at, at + 1)) {
        throw new SqlMistake(
          line,
          `@${name} holds ${holding.get(name)} as text, which the server would round here. ` +
            `Set it to cast(${holding.get(name)} as decimal(30, 10)), or calculate with the input itself.`,
        );
      }
    }
  }
}
