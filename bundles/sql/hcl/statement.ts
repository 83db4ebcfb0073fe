// Writes the statement that the parameters of HCL's transport stand for. Names come from the database, and values are bound.
import { InvalidInputError, textInput, type ServiceCall } from 'plugbay/sdk';
import type { Bound, Column, Step } from '../databases/session.js';
import { bind } from '../databases/values.js';
import { originsOf } from '../syntax/parameters.js';
import type { Dialect } from '../syntax/tokens.js';

export const ACTIONS = ['select', 'insert', 'update', 'delete'] as const;
const OPERATORS = ['equals', 'like', 'startswith', 'in'] as const;
const MOST_VALUES = 1000;

export interface Table {
  /** With its schema, and quoted. */
  readonly name: string;
  readonly columns: readonly Column[];
  /** The columns of its primary key, if it has one. */
  readonly key: readonly string[];
}

export function quote(name: string, dialect: Dialect): string {
  const mark = dialect === 'mysql' ? '`' : '"';
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

const shown = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

/** One of a parameter's words, in any case, or `usual` if it is empty. */
export function wordOf<Word extends string>(name: string, text: string, words: readonly Word[], usual?: Word): Word {
  const given = text.trim().toLowerCase();
  const word = given === '' ? usual : words.find((each) => each === given);
  if (word !== undefined) return word;
  throw new InvalidInputError(`"${name}" cannot be ${shown(text)}. Give one of: ${words.join(', ')}.`);
}

class StatementWriter {
  readonly values: Bound[] = [];
  readonly inputs: string[] = [];

  constructor(
    private readonly call: ServiceCall,
    private readonly table: Table,
    private readonly dialect: Dialect,
  ) {}

  select(): string {
    const named = this.#parameters('assign_').filter((name) => this.#text(name) !== '' || !this.#callerSets(name));
    const columns = [...new Set(named.map((name) => this.#columnOf(name)))];
    const [isDistinct, page] = [this.#isTrue('distinct'), this.#page()];
    const list = (isDistinct ? 'DISTINCT ' : '') + (columns.map((column) => this.#quoted(column)).join(', ') || '*');
    const last = page === '' ? [] : this.#tieBreakers(columns.length > 0 ? columns : this.table.columns, isDistinct);
    return `SELECT ${list} FROM ${this.table.name}${this.#where()}${this.#order(last)}${page}`;
  }

  insert(): string {
    const assigned = this.#assignments();
    return `INSERT INTO ${this.table.name} (${[...assigned.keys()].join(', ')}) VALUES (${[...assigned.values()].join(', ')})`;
  }

  update(): string {
    const assigned = Array.from(this.#assignments(), ([column, value]) => `${column} = ${value}`);
    return `UPDATE ${this.table.name} SET ${assigned.join(', ')}${this.#neededWhere('An update')}`;
  }

  delete(): string {
    return `DELETE FROM ${this.table.name}${this.#neededWhere('A delete')}`;
  }

  #text(name: string): string {
    return textInput(this.call.parameters, name);
  }

  #word<Word extends string>(name: string, words: readonly Word[], usual: Word): Word {
    return wordOf(name, this.#text(name), words, usual);
  }

  #isTrue(name: string): boolean {
    return ['true', '1'].includes(this.#word(name, ['true', 'false', '1', '0'], 'false'));
  }

  #isNull(name: string): boolean {
    return this.call.nulls.includes(name);
  }

  #callerSets(name: string): boolean {
    return this.call.callerParameters.includes(name);
  }

  /** Also those that the mapping left out this time, since a fixed condition must not lapse with its value. */
  #parameters(prefix: string): string[] {
    const { parameters, description, nulls } = this.call;
    const names = new Set([...Object.keys(parameters), ...nulls, ...originsOf(description).keys()]);
    return [...names].filter((name) => name.startsWith(prefix));
  }

  #column(name: string, parameter: string): Column {
    const { columns } = this.table;
    const column =
      columns.find((each) => each.name === name) ??
      columns.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (column) return column;
    throw new InvalidInputError(
      `"${parameter}" names the column ${shown(name)}, which the table lacks. Name one that it has.`,
    );
  }

  #columnOf(parameter: string): Column {
    return this.#column(parameter.slice(parameter.indexOf('_') + 1), parameter);
  }

  #quoted({ name }: Column): string {
    return quote(name, this.dialect);
  }

  #bind(parameter: string, text: string | null, column?: Column): string {
    const isNull = text === null || (text === '' && column?.type !== 'STRING');
    this.values.push(isNull ? null : bind(parameter, text, column, this.dialect));
    this.inputs.push(parameter);
    return this.dialect === 'mysql' ? '?' : `$${this.values.length}`;
  }

  #assignments(): Map<string, string> {
    const withBlanks = this.#isTrue('includeBlankValues');
    const assigned = new Map<string, string>();
    // Of two values for one column, the description's own counts.
    const names = this.#parameters('assign_').sort((a, b) => Number(this.#callerSets(a)) - Number(this.#callerSets(b)));
    for (const name of names) {
      const isGiven = this.#text(name) !== '' || (withBlanks && Object.hasOwn(this.call.parameters, name));
      if (!isGiven && !this.#isNull(name)) continue;
      const column = this.#columnOf(name);
      if (assigned.has(this.#quoted(column))) continue;
      assigned.set(this.#quoted(column), this.#bind(name, isGiven ? this.#text(name) : null, column));
    }
    if (assigned.size > 0) return assigned;
    throw new InvalidInputError('There is nothing to write. Give a value for at least one column.');
  }

  #operatorOf(parameter: string): (typeof OPERATORS)[number] {
    const wanted = parameter.replace('where_', 'whereOp_').toLowerCase();
    const name = this.#parameters('whereOp_').find(
      (each) => each.toLowerCase() === wanted && (this.#callerSets(parameter) || !this.#callerSets(each)),
    );
    return name === undefined || this.#text(name).trim() === '=' ? 'equals' : this.#word(name, OPERATORS, 'equals');
  }

  #condition(parameter: string): string {
    const column = this.#columnOf(parameter);
    const [name, text, operator] = [this.#quoted(column), this.#text(parameter), this.#operatorOf(parameter)];
    if (this.#isNull(parameter)) return `${name} IS NULL`;
    // A user with no address owns no rows, and not all those that lack one.
    if (text === '') return '1 = 0';
    if (operator === 'in') {
      const items = text.split(',', MOST_VALUES + 1);
      if (items.length > MOST_VALUES)
        throw new InvalidInputError(`"${parameter}" has more than ${MOST_VALUES} values. Give fewer.`);
      const given = items.map((item) => item.trim()).filter((item) => item !== '');
      if (given.length === 0) return '1 = 0';
      return `${name} IN (${given.map((item) => this.#bind(parameter, item, column)).join(', ')})`;
    }
    if (operator === 'equals' && column.type !== 'STRING') return `${name} = ${this.#bind(parameter, text, column)}`;
    // MySQL's usual collations would ignore accents as well. They also differ in the letters that they can make lower
    // case, so both sides are brought to the same one.
    const folded = (value: string): string =>
      this.dialect === 'mysql' ? `LOWER(CONVERT(${value} USING utf8mb4)) COLLATE utf8mb4_bin` : `LOWER(${value}::text)`;
    if (operator === 'equals') return `${folded(name)} = ${folded(this.#bind(parameter, text))}`;
    const pattern = `${operator === 'like' ? '%' : ''}${text.replace(/[!%_]/g, '!$&')}%`;
    return `${folded(name)} LIKE ${folded(this.#bind(parameter, pattern))} ESCAPE '!'`;
  }

  #where(): string {
    const joiner = this.#word('whereOperator', ['and', 'or'], 'and').toUpperCase();
    const names = this.#parameters('where_');
    const conditions = names.filter((name) => !this.#callerSets(name)).map((name) => this.#condition(name));
    const chosen = names
      .filter((name) => this.#callerSets(name) && (this.#text(name) !== '' || this.#isNull(name)))
      .map((name) => this.#condition(name));
    if (chosen.length > 0) conditions.push(`(${chosen.join(` ${joiner} `)})`);
    return conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
  }

  #neededWhere(what: string): string {
    for (const name of this.#parameters('where_')) {
      const input = originsOf(this.call.description).get(name)?.input;
      if (input === undefined || this.#text(name) !== '' || !this.call.emptyInputs.includes(input)) continue;
      throw new InvalidInputError(
        `The condition "${input}" is empty or null. ${what} that skipped it would change more rows. Give it a value, or leave it out.`,
      );
    }
    const where = this.#where();
    if (where !== '') return where;
    throw new InvalidInputError(`${what} with no condition would change every row. Give at least one condition.`);
  }

  /** What puts all rows into one order. Otherwise a row may be on two pages, or on none. */
  #tieBreakers(selected: readonly Column[], isDistinct: boolean): string[] {
    if (!isDistinct && this.table.key.length > 0) return this.table.key.map((name) => quote(name, this.dialect));
    // PostgreSQL cannot sort every type, such as json and point.
    const asText = ({ type }: Column): boolean =>
      this.dialect === 'postgres' && !isDistinct && (type === 'STRING' || type === 'JSON');
    return selected.map((column) => this.#quoted(column) + (asText(column) ? '::text' : ''));
  }

  #order(last: readonly string[]): string {
    const direction = this.#word('orderByOp', ['asc', 'desc'], 'asc').toUpperCase();
    const names = this.#text('orderBy').trim();
    const chosen = names === '' ? [] : names.split(',', MOST_VALUES);
    const terms = new Set([...chosen.map((name) => this.#quoted(this.#column(name.trim(), 'orderBy'))), ...last]);
    return terms.size === 0 ? '' : ` ORDER BY ${Array.from(terms, (term) => `${term} ${direction}`).join(', ')}`;
  }

  #page(): string {
    const [page = 1n, size] = ['pageNum', 'itemsPerPage'].map((name) => {
      const text = this.#text(name).trim();
      if (/^0*[1-9]\d{0,8}$/.test(text)) return BigInt(text);
      if (text === '') return undefined;
      throw new InvalidInputError(`"${name}" cannot be ${shown(text)}. Give a whole number from 1.`);
    });
    if (size !== undefined) return ` LIMIT ${size} OFFSET ${(page - 1n) * size}`;
    if (page === 1n) return '';
    throw new InvalidInputError('"pageNum" needs the size of a page. Give "itemsPerPage" too.');
  }
}

/** Throws `InvalidInputError`. */
export function stepOf(action: (typeof ACTIONS)[number], call: ServiceCall, table: Table, dialect: Dialect): Step {
  const writer = new StatementWriter(call, table, dialect);
  return { text: writer[action](), verb: action, values: writer.values, inputs: writer.inputs };
}
