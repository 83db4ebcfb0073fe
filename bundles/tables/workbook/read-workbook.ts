import path from 'node:path';
import { HeaderMissing, MayBeNotes } from '../header/header.js';
import type { FileName } from '../model/file-name.js';
import { quoted, TableMistake } from '../model/mistake.js';
import type { Content, LeftOut, Table } from '../model/table.js';
import type { Work } from '../model/work.js';
import { Archive, damaged, type Attributes, type Visitor } from './archive.js';
import { Fonts } from './fonts.js';
import { formatOf, type Calendar, type Format } from './formats.js';
import { readSheet, type Sheet, type Workbook } from './sheet.js';
import { stringsIn, unescaped } from './strings.js';

const MOST_SHEETS = 200;
/** For each part that holds no cells, and is kept whole. */
const SMALL_PART_MB = 20;

const isSet = (flag: string | undefined): boolean => flag === '1' || flag === 'true';

/** The attributes of the elements in a part, by `PARENT/NAME`. `also` sees all of them. */
async function elementsOf(archive: Archive, part: string, wanted: string[], also?: Visitor): Promise<Attributes[][]> {
  const found = wanted.map((): Attributes[] => []);
  archive.allow([part], SMALL_PART_MB);
  await archive.visit(part, {
    open(name, attributes, parent) {
      found[wanted.indexOf(`${parent ?? ''}/${name}`)]?.push(attributes);
      also?.open?.(name, attributes, parent);
    },
  });
  return found;
}

/** The parts that a part refers to. */
async function linksOf(archive: Archive, part: string): Promise<{ id?: string; kind: string; part: string }[]> {
  const { dir, base } = path.posix.parse(part);
  const list = path.posix.join(dir, '_rels', `${base}.rels`);
  const [links = []] = archive.has(list) ? await elementsOf(archive, list, ['Relationships/Relationship']) : [];
  return links.map(({ Id: id, Type = '', Target = '' }) => ({
    id,
    kind: path.posix.basename(Type),
    part: path.posix.resolve('/', dir, Target).slice(1),
  }));
}

async function stylesOf(
  archive: Archive,
  part: string | undefined,
  calendar: Calendar,
): Promise<Pick<Workbook, 'formatOf' | 'fontOf'>> {
  const fonts = new Fonts();
  const [own = [], styles = []] = part ? await elementsOf(archive, part, ['numFmts/numFmt', 'cellXfs/xf'], fonts) : [];
  const codes = new Map(own.map(({ numFmtId, formatCode }) => [Number(numFmtId), formatCode]));
  const known = new Map<number, Format>();
  const formatOfStyle = (style: number): Format => {
    if (style !== 0 && !styles[style]) throw damaged(`the style ${style} is missing`);
    const id = Number(styles[style]?.numFmtId ?? 0);
    try {
      if (!known.has(id)) known.set(id, formatOf(id, codes.get(id), calendar));
    } catch {
      throw new TableMistake(`the number format ${quoted(codes.get(id) ?? '')} is unknown. Give its cells another.`);
    }
    return known.get(id) as Format;
  };
  return { formatOf: formatOfStyle, fontOf: (style) => fonts.of(styles[style]) };
}

async function tablesOn(archive: Archive, sheet: string): Promise<Sheet['tables']> {
  const tables = [];
  for (const { kind, part } of await linksOf(archive, sheet)) {
    const [[table] = []] = kind === 'table' && archive.has(part) ? await elementsOf(archive, part, ['/table']) : [];
    if (table?.ref) tables.push({ ref: table.ref, hasHeader: table.headerRowCount !== '0' });
  }
  return tables;
}

/** A sheet with nothing like a header, such as one of notes, is left out rather than stop the others. */
async function readSheets(sheets: readonly Omit<Sheet, 'tables'>[], book: Workbook): Promise<Content> {
  const tables: Table[] = [];
  const leftOut: LeftOut[] = [];
  for (const sheet of sheets) {
    try {
      const table = await readSheet({ ...sheet, tables: await tablesOn(book.archive, sheet.part) }, book);
      if (table) tables.push(table);
    } catch (error) {
      if (!(error instanceof TableMistake)) throw error;
      const other = error.line === undefined || sheets.length === 1 ? '' : ' If the sheet is no table, hide it.';
      const mistake = new TableMistake(`in the sheet "${sheet.name}", ${error.message}${other}`, error.line);
      if (!(error instanceof HeaderMissing)) throw mistake;
      leftOut.push({ sheet: sheet.name, mistake, mayBeNotes: error instanceof MayBeNotes });
    }
  }
  if (tables.length > 0) return { tables, leftOut };
  throw leftOut[0]?.mistake ?? new TableMistake('all its sheets are empty or hidden. Show the one with the table.');
}

/** A table for each sheet that is neither hidden nor empty. */
export async function readWorkbook(bytes: Buffer, file: FileName, work: Work): Promise<Content> {
  const archive = await Archive.open(bytes, work);
  const main = (await linksOf(archive, '')).find(({ kind }) => kind === 'officeDocument')?.part;
  const otherKind = new TableMistake(
    'it is no .xlsx inside, but another kind of file, such as .ods or .xlsb. Save it as an Excel workbook (.xlsx).',
  );
  if (!main?.endsWith('.xml')) throw otherKind;
  const wanted = ['sheets/sheet', 'workbook/workbookPr', 'workbook/fileVersion', 'workbook/calcPr'];
  const [listed = [], [settings] = [], [writer] = [], [calculation] = []] = await elementsOf(archive, main, wanted);
  if (listed.length === 0) throw otherKind;
  const shown = listed.filter(({ state }) => state !== 'hidden' && state !== 'veryHidden');
  if (shown.length > MOST_SHEETS) throw new TableMistake(`it has more than ${MOST_SHEETS} sheets. Split it.`);
  const links = await linksOf(archive, main);
  // Some programs refer to shared strings though they wrote none.
  const partOf = (wantedKind: string): string | undefined =>
    links.find(({ kind, part }) => kind === wantedKind && archive.has(part))?.part;
  const sheets = shown.flatMap((sheet) => {
    const [name, id] = [unescaped(sheet.name ?? ''), Object.entries(sheet).find(([key]) => key.endsWith(':id'))?.[1]];
    const link = links.find((each) => each.id === id);
    if (!link) throw damaged(`the sheet "${name}" is missing`);
    return link.kind === 'worksheet' ? { name, part: link.part } : [];
  });
  const shared = partOf('sharedStrings');
  archive.allow([...sheets.map(({ part }) => part), ...(shared ? [shared] : [])]);

  const strings: number[] = [];
  const take = (text: string): void => {
    const number = work.store(text);
    if (number === 0) work.countCells(1);
    strings.push(number);
  };
  if (shared) await archive.visit(shared, { close: stringsIn('si', take) });
  const calendar = isSet(settings?.date1904) ? '1904' : writer?.appName === 'Calc' ? '1900' : '1900 in Excel';
  const book: Workbook = {
    archive,
    file,
    work,
    strings,
    ...(await stylesOf(archive, partOf('styles'), calendar)),
    isUncalculated: isSet(calculation?.fullCalcOnLoad),
  };
  return readSheets(sheets, book);
}
