// MariaDB gives no types for inputs, so they are found from the columns that a statement puts beside them.
import { Expressions } from '../syntax/calculations.js';
import { nameOf, type Token } from '../syntax/tokens.js';
import type { Column, ValueType } from './session.js';

const isName = (token?: Token): boolean => token?.kind === 'word' || token?.text.startsWith('`') === true;

/** A table in a statement. */
export interface Mention {
  /** As the statement spells it. */
  readonly table: string;
  /** What stands for it before a column's dot, in lower case. */
  readonly alias: string;
}

const BEFORE_TABLE = /^(?:low_priority|high_priority|delayed|ignore|into|lateral)$/;
const AFTER_TABLES = /^(?:select|where|set|group|having|window|order|limit|values?|returning|duplicate|into)$/;
const NO_ALIAS =
  /^(?:on|using|(?:straight_)?join|inner|left|right|cross|natural|use|force|ignore|partition|for|lock|union)$/;

/** A word in lower case, or a sign. A quoted name keeps its quotes, and so is no keyword. */
const wordAt = (code: readonly Token[], at: number): string => code[at]?.text.toLowerCase() ?? '';

function mentionAt(code: readonly Token[], at: number): Mention {
  const last = wordAt(code, at + 1) === '.' ? at + 2 : at;
  const next = wordAt(code, last + 1) === 'as' ? last + 2 : last + 1;
  const hasAlias = isName(code[next]) && ![AFTER_TABLES, NO_ALIAS].some((words) => words.test(wordAt(code, next)));
  const table = code.slice(at, last + 1).map(({ text }) => text);
  return { table: table.join(''), alias: nameOf(code[hasAlias ? next : last]) };
}

/** The tables that a statement names, in order. */
export function tablesIn(code: readonly Token[]): Mention[] {
  const mentions: Mention[] = [];
  /** For each open bracket: whether a comma there leads to another table. */
  const lists = [false];
  let isDue = /^(?:insert|replace)$/.test(wordAt(code, 0));
  for (let at = Number(isDue); at < code.length; at++) {
    const word = wordAt(code, at);
    const isUpdate = word === 'update' && !/^(?:key|for)$/.test(wordAt(code, at - 1));
    if (word === '(') lists.push(isDue);
    else if (word === ')') lists.pop();
    else if (isDue && BEFORE_TABLE.test(word)) continue;
    else if (isUpdate || /^(?:from|(?:straight_)?join)$/.test(word)) isDue = lists[lists.length - 1] = true;
    else if (AFTER_TABLES.test(word)) isDue = lists[lists.length - 1] = false;
    else {
      if (isDue && isName(code[at])) mentions.push(mentionAt(code, at));
      isDue = word === ',' && lists.at(-1) === true;
    }
  }
  return mentions;
}

/** For each input that is a whole value in the rows of an INSERT: the name of its column, or its place. */
function insertedColumns(code: readonly Token[]): Map<Token, string | number> {
  const found = new Map<Token, string | number>();
  if (!/^(?:insert|replace)$/.test(wordAt(code, 0))) return found;
  const names: string[] = [];
  let [at, depth] = [0, 0];
  for (; depth > 0 || !/^(?:values?|select)$/.test(wordAt(code, at)); at++) {
    const word = wordAt(code, at);
    if (word === '' || word === 'set' || word === 'select') return found;
    if (word === '(' && depth++ === 0) names.length = 0;
    else if (word === ')') depth--;
    else if (depth > 0 && isName(code[at])) names.push(nameOf(code[at]));
  }
  // The list of a SELECT is one row without its brackets.
  const isSelect = wordAt(code, at++) === 'select';
  const endsRow = (place: number): boolean => /^(?:from|where|union|on|returning|\*|)$/.test(wordAt(code, place));
  depth = Number(isSelect);
  for (let place = 0; at < code.length; at++) {
    const word = wordAt(code, at);
    if (word === '(' && depth++ === 0) place = 0;
    else if (word === ')') depth--;
    else if (word === ',' && depth === 1) place++;
    else if (isSelect ? depth === 1 && endsRow(at) : depth === 0 && word !== ',') break;
    else if (depth === 1 && /^(?:[(,]|select)$/.test(wordAt(code, at - 1))) {
      if (/^(?:[,)]|from|where|on|returning|)$/.test(wordAt(code, at + 1)))
        found.set(code[at] as Token, names[place] ?? place);
    }
  }
  return found;
}

/** The names that subqueries give to what they select. Such a column need not have the type of its namesake. */
function innerAliases(code: readonly Token[]): Set<string> {
  const aliases = new Set<string>();
  for (let at = 0, depth = 0; at < code.length; at++) {
    const word = wordAt(code, at);
    if (word === '(' || word === ')') depth += word === '(' ? 1 : -1;
    else if (depth > 0 && word === 'as' && /^(?:[,)]|from|union)$/.test(wordAt(code, at + 2)))
      aliases.add(nameOf(code[at + 1]));
  }
  return aliases;
}

const isSign = (token?: Token): boolean => /^[<>=!]$/.test(token?.text ?? '');
const calculates = (token?: Token): boolean => /^[-+*/%|&^]$/.test(token?.text ?? '');

/**
 * The place of what the input at `at` is compared with: by a sign on either side, by BETWEEN or in an IN list. In
 * `coalesce(:name, column)`, it is the column that the input stands in for.
 */
function comparedAt(code: readonly Token[], at: number): number | undefined {
  const is = (place: number, text: string): boolean => code[place]?.text.toLowerCase() === text;
  const left = (keyword: number): number => keyword - (is(keyword - 1, 'not') ? 2 : 1);
  if (is(at - 1, 'between')) return left(at - 1);
  if (is(at - 1, 'and') && is(at - 3, 'between')) return left(at - 3);
  if ((is(at - 2, 'coalesce') || is(at - 2, 'ifnull')) && is(at - 1, '(') && is(at + 1, ',')) {
    const last = is(at + 3, '.') ? at + 4 : at + 2;
    return is(last + 1, ')') ? last : undefined;
  }
  let start = at - 1;
  while (is(start, ',')) start -= 2;
  if (is(start, '(') && is(start - 1, 'in')) return left(start - 1);
  let [before, after] = [at - 1, at + 1];
  while (isSign(code[before])) before--;
  if (before < at - 1) return before;
  while (isSign(code[after])) after++;
  if (after === at + 1) return undefined;
  while (is(after + 1, '.')) after += 2;
  return is(after + 1, '(') ? undefined : after;
}

/** In `n = n + :step`, the place of the second `n`. */
function steppedAt(code: readonly Token[], at: number): number | undefined {
  const sign = wordAt(code, at - 3) === '.' ? at - 5 : at - 3;
  const isStep = /^[+-]$/.test(wordAt(code, at - 1)) && wordAt(code, sign) === '=' && !calculates(code[at + 1]);
  return isStep && nameOf(code[sign - 1]) === nameOf(code[at - 2]) ? at - 2 : undefined;
}

/**
 * An input that is plainly inserted into a column, assigned to it or compared with it takes that column's type. One
 * that is calculated with is an exact number.
 */
export function inputTypes(
  code: readonly Token[],
  tables: readonly (Mention & { columns: readonly Column[] })[],
): (ValueType | undefined)[] {
  const [inserted, aliases] = [insertedColumns(code), innerAliases(code)];
  const typeOfColumn = (key: string | number, among: typeof tables): ValueType | undefined => {
    const columns = among.flatMap((table) => table.columns);
    const found =
      typeof key === 'number' ? columns.slice(key, key + 1) : columns.filter(({ name }) => name.toLowerCase() === key);
    const { type, roundsNumbers } = found[0] ?? {};
    return type && found.every((each) => each.type === type)
      ? { type, ...(roundsNumbers && { roundsNumbers }) }
      : undefined;
  };
  const typeAt = (at: number): ValueType | undefined => {
    const [name, alias] = [nameOf(code[at]), wordAt(code, at - 1) === '.' ? nameOf(code[at - 2]) : undefined];
    const meant = tables.filter((table) => table.alias === alias && table.columns.length > 0);
    if (meant.length > 0) return typeOfColumn(name, meant);
    return aliases.has(name) ? undefined : typeOfColumn(name, tables);
  };
  const plainType = (token: Token, at: number): ValueType | undefined => {
    if (/^(?:limit|offset)$/.test(nameOf(code[at - 1]))) return { type: 'INTEGER' };
    const column = inserted.get(token);
    if (column !== undefined) return typeOfColumn(column, tables.slice(0, 1));
    // The server would round a fraction to fit the column.
    const stepped = steppedAt(code, at);
    if (stepped !== undefined && typeAt(stepped)?.type === 'INTEGER') return { type: 'INTEGER' };
    const other = comparedAt(code, at);
    if (other === undefined || !isName(code[other])) return undefined;
    const isAlone = !calculates(code[Math.min(at, other) - 1]) && !calculates(code[Math.max(at, other) + 1]);
    return isAlone ? typeAt(other) : undefined;
  };
  const expressions = new Expressions(code, (at) => /^(?:INTEGER|DECIMAL)$/.test(typeAt(at)?.type ?? ''));
  const isCalculated = (at: number): boolean => {
    const alias = wordAt(code, at + 1) === 'as' ? nameOf(code[at + 2]) : '';
    return expressions.isCalculated(at) || (aliases.has(alias) && expressions.calculatesWith(alias));
  };
  return code.flatMap((token, at) => {
    if (token.kind !== 'input') return [];
    return [plainType(token, at) ?? (isCalculated(at) ? { type: 'DECIMAL' as const, isCalculated: true } : undefined)];
  });
}
