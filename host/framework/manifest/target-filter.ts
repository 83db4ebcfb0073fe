import { matchesWildcards } from './wildcards.js';

/** An RFC 1960 filter over a provider's properties. */
export interface Filter {
  readonly text: string;
  matches(properties: Readonly<Record<string, unknown>>): boolean;
}

interface Comparison {
  readonly operator: '=' | '~=' | '>=' | '<=';
  readonly key: string;
  /** The value, cut at each wildcard. */
  readonly parts: readonly string[];
}
type Term = Comparison | { readonly operator: '&' | '|' | '!'; readonly terms: readonly Term[] };

const MAX_DEPTH = 100;
const SHOWN_CHARACTERS = 200;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

class FilterParser {
  private at = 0;

  constructor(private readonly text: string) {}

  parse(): Term {
    const term = this.term(0);
    if (this.at < this.text.length) this.fail('text follows its end. Join several filters as (&(a=1)(b=2))');
    return term;
  }

  private fail(reason: string): never {
    const shown = this.text.length > SHOWN_CHARACTERS ? `${this.text.slice(0, SHOWN_CHARACTERS)}...` : this.text;
    throw new Error(`the filter "${shown}" is wrong at character ${this.at + 1}: ${reason}.`);
  }

  private skipSpace(): void {
    while (/\s/.test(this.text.charAt(this.at))) this.at++;
  }

  private term(depth: number): Term {
    if (depth > MAX_DEPTH) this.fail(`it is nested more than ${MAX_DEPTH} deep. Flatten it`);
    this.skipSpace();
    if (this.text[this.at] !== '(') this.fail('"(" is expected. Write each test as (name=value)');
    this.at++;
    this.skipSpace();
    const term = this.combination(depth) ?? this.comparison();
    if (this.text[this.at] !== ')') this.fail('")" is expected. Close each "("');
    this.at++;
    this.skipSpace();
    return term;
  }

  private combination(depth: number): Term | undefined {
    const operator = this.text[this.at];
    if (operator !== '&' && operator !== '|' && operator !== '!') return undefined;
    this.at++;
    const terms = [this.term(depth + 1)];
    while (this.text[this.at] === '(') {
      if (operator === '!') this.fail('"!" takes one filter. Join several as (!(|(a=1)(b=2)))');
      terms.push(this.term(depth + 1));
    }
    return { operator, terms };
  }

  private comparison(): Comparison {
    const start = this.at;
    while (this.at < this.text.length && !'=<>~()'.includes(this.text.charAt(this.at))) this.at++;
    const key = this.text.slice(start, this.at).trim().toLowerCase();
    if (key === '') this.fail("a property's name is expected");
    const operator = (['=', '~=', '>=', '<='] as const).find((each) => this.text.startsWith(each, this.at));
    if (operator === undefined) this.fail('one of =, ~=, >= and <= is expected');
    if (key.endsWith('!')) this.fail('there is no "!=". Write (!(name=value))');
    this.at += operator.length;

    const parts: string[] = [];
    let part = '';
    for (; this.at < this.text.length && this.text[this.at] !== ')'; this.at++) {
      const character = this.text.charAt(this.at);
      if (character === '(') this.fail('a "(" in a value needs a backslash before it');
      if (character === '*' && operator === '=') {
        parts.push(part);
        part = '';
      } else {
        part += character === '\\' ? this.text.charAt(++this.at) : character;
      }
    }
    if (operator !== '=' && part === '') this.fail(`a value is expected after ${operator}`);
    return { operator, key, parts: [...parts, part] };
  }
}

function ordered<T extends string | number | bigint>(operator: Comparison['operator'], value: T, wanted: T): boolean {
  if (operator === '>=') return value >= wanted;
  return operator === '<=' ? value <= wanted : value === wanted;
}

const loosely = (text: string): string => text.replace(/\s/g, '').toLowerCase();

function compares(comparison: Comparison, value: unknown): boolean {
  if (Array.isArray(value)) return value.some((element) => compares(comparison, element));
  const { operator, parts } = comparison;
  if (parts.length > 1) return typeof value === 'string' && matchesWildcards(parts, value);
  const wanted = parts[0] ?? '';
  switch (typeof value) {
    case 'string':
      return operator === '~=' ? loosely(value) === loosely(wanted) : ordered(operator, value, wanted);
    case 'number':
      return NUMBER.test(wanted.trim()) && ordered(operator, value, Number(wanted));
    case 'bigint':
      return /^[+-]?\d+$/.test(wanted.trim()) && ordered(operator, value, BigInt(wanted));
    case 'boolean':
      return String(value) === wanted.trim().toLowerCase();
    default:
      return false;
  }
}

function holds(term: Term, properties: Readonly<Record<string, unknown>>): boolean {
  if ('terms' in term) {
    const test = (each: Term): boolean => holds(each, properties);
    if (term.operator === '&') return term.terms.every(test);
    return term.terms.some(test) === (term.operator === '|');
  }
  const asksPresence = term.parts.length === 2 && term.parts.every((part) => part === '');
  return Object.keys(properties).some(
    (key) =>
      key.toLowerCase() === term.key && (asksPresence ? properties[key] != null : compares(term, properties[key])),
  );
}

class ParsedFilter implements Filter {
  constructor(
    readonly text: string,
    private readonly term: Term,
  ) {}

  matches(properties: Readonly<Record<string, unknown>>): boolean {
    return holds(this.term, properties);
  }
}

/** Throws an error that says where the text goes wrong, and why. */
export function parseFilter(text: string): Filter {
  return new ParsedFilter(text.trim(), new FilterParser(text).parse());
}
