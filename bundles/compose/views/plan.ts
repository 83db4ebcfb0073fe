import type { ExactRow } from 'plugbay/sdk';
import { cell } from '../model/plan.js';

/** One parameter of a view, and the source's that it stands for. Without `columns`, a list is passed on whole. */
export interface Pick {
  readonly ours: string;
  readonly theirs: string;
  readonly columns?: readonly Pick[];
}

export interface Paging {
  readonly by: 'number' | 'offset' | 'cursor' | 'link';
  /** The source's input for the number, offset or cursor, and its output with the next cursor or link. */
  readonly input: string;
  readonly next: string;
  /** `next` gives JSON text, and `input` takes plain text. */
  readonly isQuoted: boolean;
  readonly first: number;
  readonly list: string;
  readonly maxRows: number;
  /** The inputs that a link may set, by their names in its query. */
  readonly linked: Readonly<Record<string, string>>;
}

export interface ViewPlan {
  readonly source: string;
  readonly inputs: readonly Pick[];
  readonly fixed: Readonly<Record<string, unknown>>;
  readonly outputs: readonly Pick[];
  readonly paging?: Paging;
}

/** The picked cells of a row, under the names of the side `to`. */
export function renamed(row: ExactRow, picks: readonly Pick[], to: 'ours' | 'theirs'): ExactRow {
  const pairs: [string, ExactRow[string]][] = [];
  for (const pick of picks) {
    const { columns } = pick;
    const value = cell(row, to === 'ours' ? pick.theirs : pick.ours);
    if (value === undefined) continue;
    pairs.push([pick[to], columns && Array.isArray(value) ? value.map((each) => renamed(each, columns, to)) : value]);
  }
  return Object.fromEntries(pairs);
}

/** Our path for one of the source's, such as `lines[2].sku`. */
export function ourPath(path: string, picks: readonly Pick[]): string | undefined {
  for (const { ours, theirs, columns } of picks) {
    if (path === theirs) return ours;
    const [, row, rest = ''] = (path.startsWith(theirs) && /^(\[\d+\]\.)(.*)/.exec(path.slice(theirs.length))) || [];
    const inner = row && (columns ? ourPath(rest, columns) : rest);
    if (inner) return ours + row + inner;
  }
  return undefined;
}
