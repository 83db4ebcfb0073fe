import { createHash } from 'node:crypto';
import { nextTurn, ServiceError, type ExactRow, type ServiceCall } from 'plugbay/sdk';
import { cell } from '../model/plan.js';
import type { Paging } from './plan.js';

/** Less than this needs no room from the host. */
const SMALL_BYTES = 256 * 1024;

type Inputs = Readonly<Record<string, string>>;

const IS_NEXT = /\brel\s{0,9}=\s{0,9}["']?(?:[\w-]{1,30} ){0,5}next(?![\w-])/i;
/** With these, many servers refuse a page past their last. */
const PAST_THE_END = [404, 416];

/**
 * The inputs in the query of the next page, which a `Link` header names or which is all of `text`. Its address is never
 * used, so it leads nowhere else.
 */
function linkedInputs(text: string, { linked }: Paging): Inputs | undefined {
  const links = [...text.matchAll(/<([^<>]*)>([^<]*)/g)];
  const target = links.length === 0 ? text : links.find(([, , rest = '']) => IS_NEXT.test(rest))?.[1];
  if (target === undefined) return undefined;
  const query = new URLSearchParams(/\?([^#]*)/.exec(target)?.[1]);
  return Object.fromEntries(
    [...query].flatMap(([name, value]) => (Object.hasOwn(linked, name) ? [[linked[name] as string, value]] : [])),
  );
}

/** What to ask for after `pages` pages with `rows` rows, of which `page` is the last. Nothing, if that says it is the end. */
function nextInputs(paging: Paging, page: ExactRow, pages: number, rows: number): Inputs | undefined {
  const { by, input, first } = paging;
  if (by === 'number' || by === 'offset') return { [input]: String(first + (by === 'number' ? pages : rows)) };
  const given = cell(page, paging.next);
  const isQuoted = paging.isQuoted && typeof given === 'string' && /^(?:"|null$|false$)/.test(given);
  const next: unknown = isQuoted ? JSON.parse(given) : given;
  if (typeof next !== 'string' || next === '') return undefined;
  return by === 'link' ? linkedInputs(next, paging) : { [input]: next };
}

/** The first page's outputs with the rows of all. `truncated` is true unless it is sure that none were left. */
export async function allPages(
  paging: Paging,
  ask: (inputs: Inputs) => Promise<ExactRow>,
  call: ServiceCall,
): Promise<{ outputs: ExactRow; truncated: boolean }> {
  const { by, list, maxRows } = paging;
  const isCounted = by === 'number' || by === 'offset';
  const rows: ExactRow[] = [];
  const seen = new Set<string>();
  const firstPage = await ask(isCounted ? { [paging.input]: String(paging.first) } : {});
  const rowsIn = (page: ExactRow): ExactRow[] => (cell(page, list) ?? []) as ExactRow[];
  let [page, bytes, isCut] = [firstPage, 0, false];
  const end = (truncated: boolean): { outputs: ExactRow; truncated: boolean } => ({
    outputs: { ...firstPage, [list]: rows.slice(0, maxRows) },
    truncated: truncated || isCut,
  });
  for (;;) {
    const found = rowsIn(page);
    const next = nextInputs(paging, page, seen.size + 1, rows.length + found.length);
    if (found.length === 0) return end(!isCounted && next !== undefined);
    const text = JSON.stringify(found);
    // Some servers give their last page again for any later one. Only a short page shows that it really is the last.
    if (seen.size === seen.add(createHash('sha256').update(text).digest('base64')).size)
      return end(!isCounted || found.length >= rowsIn(firstPage).length);
    if (rows.length > 0 && bytes + text.length > call.maxResponseBytes) return end(true);
    if ((bytes += text.length) > SMALL_BYTES) await call.reserveBytes(bytes);
    for (const row of found) rows.push(row);
    // Only an offset goes on where a source has cut its own list.
    isCut ||= by !== 'offset' && cell(page, 'truncated') === 'true';
    if (rows.length > maxRows || !next) return end(rows.length > maxRows);
    // A source that answers from memory would otherwise keep all other calls, and the deadline, waiting.
    await nextTurn();
    try {
      page = await ask(next);
    } catch (error) {
      if (!isCounted || !(error instanceof ServiceError) || !PAST_THE_END.includes(error.transportStatus ?? 0))
        throw error;
      return end(found.length >= rowsIn(firstPage).length);
    }
  }
}
