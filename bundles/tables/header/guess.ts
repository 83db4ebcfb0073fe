// Tells a table's header from a title above it and from the values below. A wrong choice would lose a row and misname
// every column, so a row is the header only if something shows that, and no other row could be:
// 1. Rows that are narrower than the table are skipped as a title.
// 2. The next row must show signs of a header (signs.ts).
// 3. No row below may rival it (rival.ts), unless all above that rival is plainly a title.
import type { Work } from '../model/work.js';
import { MOST_TITLE_ROWS, type Layout } from './layout.js';
import { isValue } from './looks.js';
import { NEAR, rivalOf } from './rival.js';
import { isMostlyNames } from './signs.js';
import { TITLE_WORDS } from './vocabulary.js';
import { Usual } from './words.js';

/** `row` is the header, or the likeliest. With `either` it could be `other` too, and with `second` that is another's. */
export type Guess =
  | { readonly doubt?: 'none'; readonly row: number }
  | { readonly doubt: 'either' | 'second'; readonly row: number; readonly other: number };

/** Such as "Printed:" and a date. */
const isLabelled = ([label, value, more]: readonly string[]): boolean =>
  more === undefined && label?.endsWith(':') === true && value?.endsWith(':') === false;

const rowsBetween = (from: number, to: number): number[] => Array.from({ length: to - from }, (_, at) => from + at);

/** Whether a row above `header` shows by its words or its font that it is a title, whatever its width. */
function saysTitle(layout: Layout, row: number, header: number): boolean {
  const [texts, lower] = [layout.texts(row), layout.signs(header)];
  // As programs write above an export: "# Exported in May".
  if (
    /^(?:#|\/\/) /.test(texts[0] ?? '') &&
    layout.size(row) <= layout.size(header) &&
    !isMostlyNames(layout.signs(row))
  )
    return true;
  if (lower.isBold && layout.hints.isLarger?.(row, header)) return true;
  const isPlain = isMostlyNames(lower) && lower.usual >= (lower.names > 1 ? Usual.listed : Usual.thing);
  return isPlain && texts.some((text) => TITLE_WORDS.test(text));
}

/** For a grid in which no row near the top is wide. That is right for one column, even with a note beside it. */
function inOneColumn(layout: Layout): Guess {
  const wide = layout.filled.findIndex((_, at) => layout.size(at) > layout.size(0));
  const isTable = wide > 0 && (wide <= MOST_TITLE_ROWS || layout.size(wide + 1) > 1);
  const isInDoubt = isTable && [0, wide].some((at) => layout.signs(at).isHeader);
  return isInDoubt ? { doubt: 'either', row: 0, other: wide } : { row: 0 };
}

/** Whether the narrow rows above `row` can be skipped as a title. */
function belowTitle(layout: Layout, row: number): Guess {
  const own = layout.signs(row);
  for (const at of rowsBetween(0, row)) {
    const upper = layout.signs(at);
    if (!isMostlyNames(upper) || upper.usual <= Usual.plural) continue;
    // A note beside some row makes that wider than the header.
    if (upper.names > 1 && own.value !== undefined) return { row: at };
    // A header that leaves most columns unnamed is as narrow as a title, and so is a small table above a large one.
    if (!isMostlyNames(own) && !(own.isHeader && layout.isSetApart(row)))
      return { doubt: 'either', row: at, other: row };
    const values = rowsBetween(at + 1, at + (layout.size(at) > 1 ? 2 : 3));
    if (values.every((each) => each < row && !layout.isSetApart(each) && layout.size(each) === layout.size(at)))
      return { doubt: 'second', row: at, other: row };
  }
  const body = layout.filled.slice(row + 1);
  const isBodyWide = 2 * body.filter(({ length }) => length > 1).length >= Math.max(1, body.length);
  // Several cells right above it may as well be the upper half of a header.
  const isTitle = layout.size(row - 1) === 1 || isLabelled(layout.texts(row - 1)) || saysTitle(layout, row - 1, row);
  const isClear = layout.isSetApart(row) || (isTitle && (isBodyWide || isMostlyNames(own)));
  return isClear || !own.isHeader ? { row } : { doubt: 'either', row: row - 1, other: row };
}

/** Whether the rows from `row` on, though wide enough for a header, are plainly a title above `header`. */
function isTitleAbove(layout: Layout, row: number, header: number): boolean {
  if (header > MOST_TITLE_ROWS) return false;
  const rows = rowsBetween(row, header);
  if (rows.every((at) => saysTitle(layout, at, header))) return true;
  if (!layout.isSetApart(header)) return false;
  // Such as "Source: HR".
  if (rows.every((at) => layout.size(at) === 1 && layout.texts(at).join().includes(': '))) return true;
  const [upper, lower] = [layout.signs(row), layout.signs(header)];
  // In one column, a title and a header may as well be a header, an empty choice and the first value.
  const least = upper.isHeader ? Usual.kind : Usual.thing;
  if (layout.size(header) === 1) return rows.length === 1 && upper.usual <= Usual.plural && lower.usual >= least;
  const areNarrower = rows.every((at) => layout.size(at) < layout.size(header));
  return isMostlyNames(lower) && (rows.length === 1 || (areNarrower && !isMostlyNames(upper)));
}

/** An empty row below it, or a wider one, suggests a title above a header whose words are not known. */
function mayBeTitle(layout: Layout, row: number): boolean {
  const [own, growth] = [layout.signs(row), layout.size(row + 1) - layout.size(row)];
  if ((isMostlyNames(own) && own.usual > Usual.plural) || row + 2 >= layout.filled.length) return false;
  if (own.isBold && own.texts.length > 1 && !layout.isSetApart(row + 1)) return false;
  if (growth < (layout.isSetApart(row + 1) ? 0 : 1)) return false;
  const next = layout.signs(row + 1);
  return next.value === undefined && !next.texts.some(isValue);
}

async function byContent(layout: Layout, row: number, work: Work): Promise<Guess> {
  const own = layout.signs(row);
  const other = await rivalOf(layout, row, work);
  if (other !== undefined) {
    if (isTitleAbove(layout, row, other)) return byContent(layout, other, work);
    const isSecond = own.isHeader && other > row + (isMostlyNames(own) ? 1 : NEAR);
    return { doubt: isSecond ? 'second' : 'either', row, other };
  }
  if (!own.isHeader || own.isThin) return { doubt: 'none', row };
  return mayBeTitle(layout, row) ? { doubt: 'either', row, other: row + 1 } : { row };
}

/** The shape of the rows gives the first that is too wide for a title, and then their content must agree. */
export async function guessHeader(layout: Layout, work: Work): Promise<Guess> {
  const row = layout.filled.findIndex(
    ({ length }, at) => at <= MOST_TITLE_ROWS && length > 1 && layout.isWide(at) && !isLabelled(layout.texts(at)),
  );
  const guess = row < 0 ? inOneColumn(layout) : row > 0 ? belowTitle(layout, row) : { row };
  return guess.doubt ? guess : byContent(layout, guess.row, work);
}
