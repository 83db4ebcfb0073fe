import { isUtf8 } from 'node:buffer';
import { pipeline } from 'node:stream/promises';
import { CsvError, parse, type Info } from 'csv-parse';
import { decodeText, EncodingError } from 'plugbay/sdk';
import { findHeader } from '../header/header.js';
import { TOP_ROWS } from '../header/layout.js';
import type { FileName } from '../model/file-name.js';
import { Grid } from '../model/grid.js';
import { quoted, TableMistake } from '../model/mistake.js';
import { NO_HEADER, tableOf, type Table } from '../model/table.js';
import { LONGEST_ROW, MOST_ROWS, type Work } from '../model/work.js';
import { findSeparator, separatorWithin } from './separator.js';

const CHUNK = 16 << 10;
const SAMPLE = 64 << 10;
const [CR, LF] = [13, 10];
const DECLARATION = /^"?sep=([^\n"])"?[\t ,;]*(?:\n|$)/i;
const STRAY_QUOTE =
  'a cell starts with a quote, but does not end with one. Close it, and double each quote inside it, as in "5"" disk".';

const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');
const breaksIn = (text: string): number => (text.includes('\n') ? text.split('\n').length - 1 : 0);

/** The parser takes UTF-8, so a file that is that already is not copied. */
function asUtf8(bytes: Buffer, file: FileName): Buffer {
  try {
    const utf8 = isUtf8(bytes) && !bytes.includes(0) ? bytes : Buffer.from(decodeText(bytes, file.charset));
    const zero = utf8.indexOf(0);
    if (zero >= 0)
      throw new EncodingError('it has a zero byte, which no text has', breaksIn(utf8.toString('latin1', 0, zero)) + 1);
    return utf8.subarray(utf8.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0);
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    const remedy =
      'In Excel, use File > Save As on the original sheet, and choose the type "CSV UTF-8" in place of "CSV". ' +
      `Or if it was saved in Western Europe or the Americas, rename it to ${file.withCharset('windows-1252')}.`;
    throw new TableMistake(`${error.fault}. ${remedy}`, error.line);
  }
}

async function* chunksOf(bytes: Buffer, work: Work): AsyncGenerator<Buffer> {
  for (let start = 0, end; start < bytes.length; start = end) {
    if (work.isOver) await work.pause();
    end = start + CHUNK;
    if (bytes[end - 1] === CR && bytes[end] === LF) end++;
    yield Buffer.from(withLineFeeds(bytes.toString('latin1', start, end)), 'latin1');
  }
}

/**
 * The parser is told to allow a quote inside a cell, as in `5" disk`. It then also lets one that is never closed run on
 * to the next quote, rows later, and gives all that as one cell with the opening quote still on it.
 */
const hasRunOn = (cell: string, raw: string, separator: string): boolean =>
  cell.startsWith('"') &&
  !raw.includes(`"${cell.replaceAll('"', '""')}"`) &&
  (cell.includes('\n') || cell.includes(separator) || !raw.includes(cell));

/** Gives the number of cells in each of the top rows, empty ones too. */
async function fill(grid: Grid, bytes: Buffer, work: Work): Promise<number[]> {
  const start = withLineFeeds(bytes.toString('utf8', 0, SAMPLE));
  if (/^\s*(?:<(?:\?xml|!doctype|html|table)\b|%PDF-)/i.test(start))
    throw new TableMistake('it is a web page, XML or a PDF. Open it, and save it as "CSV UTF-8" or as a workbook.');
  const declared = DECLARATION.exec(start)?.[1];
  const sample = bytes.length > SAMPLE ? start.slice(0, start.lastIndexOf('\n') + 1) || start : start;
  const { separator = '\0', width } = findSeparator(sample, declared);
  const lengths: number[] = [];
  let isBelowTitle = false;
  let last = { lines: 0, empty_lines: 0 };
  const lineAfter = ({ empty_lines }: Info): number => last.lines + empty_lines - last.empty_lines;
  const take = ({ record, raw }: { record: string[]; raw: string }, info: Info): null => {
    const line = lineAfter(info);
    last = info;
    if (info.records > 2 * MOST_ROWS) throw new TableMistake('it has millions of empty rows. Delete them.', line);
    if (line === 1 && declared !== undefined) return null;
    const stray = record.findIndex((cell) => hasRunOn(cell, raw, separator));
    if (stray >= 0) throw new TableMistake(STRAY_QUOTE, line + breaksIn(record.slice(0, stray).join()));
    const other = isBelowTitle && record.length === 1 ? separatorWithin(record.join(), width) : undefined;
    if (other !== undefined)
      throw new TableMistake(
        `the whole row is one cell, with ${quoted(other)} inside it. Separate its cells as in the other rows.`,
        line,
      );
    isBelowTitle ||= width > 1 && record.length === width;
    if (grid.lines.length < TOP_ROWS) lengths[grid.lines.length] = record.length;
    grid.add(line, record.map((cell) => work.store(cell)).entries(), info.lines - 1);
    return null;
  };
  const parser = parse({
    delimiter: separator,
    record_delimiter: '\n',
    trim: true,
    raw: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    max_record_size: LONGEST_ROW,
    on_record: take as never,
  });
  // The parser is ten times slower on each row that is not as wide as the first, which may be a title. So it gets an
  // empty row of the usual width first, as line 0.
  parser.write(`""${separator.repeat(width - 1)}\n`);
  try {
    await pipeline(limitCells(chunksOf(bytes, work), separator), parser.resume());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const tooLong = `a row has more than ${LONGEST_ROW.toLocaleString('en')} characters. Close its quote, or shorten it.`;
    throw new TableMistake(error.code === 'CSV_MAX_RECORD_SIZE' ? tooLong : STRAY_QUOTE, lineAfter(parser.info));
  }
  return lengths;
}

/** The parser's own limit counts no separators, so a line of nothing else could fill the memory. */
async function* limitCells(chunks: AsyncIterable<Buffer>, separator: string): AsyncGenerator<Buffer> {
  let sinceBreak = 0;
  for await (const chunk of chunks) {
    sinceBreak = chunk.includes(LF) || !chunk.includes(separator) ? 0 : sinceBreak + chunk.length;
    if (sinceBreak > LONGEST_ROW)
      throw new TableMistake(`a line has more than ${LONGEST_ROW.toLocaleString('en')} characters. Shorten it.`);
    yield chunk;
  }
}

export async function readCsv(bytes: Buffer, file: FileName, work: Work): Promise<Table> {
  const grid = new Grid(work);
  const lengths = await fill(grid, asUtf8(bytes, file), work);
  if (grid.lines.length === 0) throw new TableMistake('it is empty. Put the names of the columns in its first line.');
  const header = await findHeader(grid, { file, names: [file.stem] }, work);
  // With no header, the first row shows how many cells a row has.
  const first = Math.max(header, 0);
  const length = lengths[first] ?? Infinity;
  for (const place of grid.places.filter((each) => each >= length)) {
    const row = grid.firstValue(place, header);
    if (row < 0) continue;
    throw new TableMistake(
      `${quoted(grid.textAt(row, place))} is in cell ${place + 1}, but ${header === NO_HEADER ? '' : 'the header in '}line ${grid.lines[first]} has ${length}. ` +
        `Put quotes round a value that holds the separator, or ${header === NO_HEADER ? 'if that line is a title, delete it' : 'give that column a name'}.`,
      grid.lines[row],
    );
  }
  return tableOf(grid, header, work);
}
