// A list as an .xlsx file. A value gets its column's type only if a spreadsheet keeps it whole, and is text otherwise.
import { strToU8, zipSync } from 'fflate';
import type { Row } from '../client/model.js';
import { secondsIn } from './durations.js';
import { exists } from './moments.js';
import { isFile, sizeOf } from './result-files.js';
import type { Column } from './shown-values.js';
import { isNumeric, NUMBER, textOf } from './table-rows.js';

const [MOST_ROWS, LONGEST_TEXT, MOST_DIGITS] = [1_048_575, 32_767, 15];
const DAY_MS = 86_400_000;
/** Day 0 of a spreadsheet. Excel takes 1900 for a leap year, so its days are right only from the 61st. */
const [FIRST_DAY, FIRST_RIGHT_DAY] = [Date.UTC(1899, 11, 30), 61];
const SCHEMAS = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;

/** `format` is a spreadsheet's number format. */
type Typed = { readonly value: number; readonly format: string; readonly isBoolean?: true };

function numberIn(text: string, { decimals = 0 }: Column): Typed | undefined {
  if (!NUMBER.test(text) || /^[+-]?0\d/.test(text)) return undefined;
  const digits = text.replace(/e.*|\D/gi, '').replace(/^0+/, '');
  const value = Number(text);
  const size = Math.abs(value);
  if (digits.length > MOST_DIGITS && digits.slice(MOST_DIGITS).search(/[1-9]/) >= 0) return undefined;
  if (size > 1e307 || (size < 1e-307 && digits !== '')) return undefined;
  const scale = Math.max(decimals, text.split('.')[1]?.length ?? 0);
  if (/e/i.test(text) || scale > 30) return { value, format: 'General' };
  return { value, format: scale > 0 ? `0.${'0'.repeat(scale)}` : '0' };
}

/** A spreadsheet has no zones, so a time that has one is given in UTC, and says so. */
function momentIn(text: string): Typed | undefined {
  const [, day, time, fraction = '', zone] =
    /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d(?::\d\d)?)(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const local = `${day}T${time ?? '00:00'}`;
  const value = (Date.parse(local + (zone ?? 'Z')) + Number(`0${fraction}`) * 1000 - FIRST_DAY) / DAY_MS;
  if (!exists(local) || !(value >= FIRST_RIGHT_DAY)) return undefined;
  const clock = time ? ` hh:mm:ss${Number(fraction) > 0 ? '.000' : ''}${zone ? ' "UTC"' : ''}` : '';
  return { value, format: `yyyy\\-mm\\-dd${clock}` };
}

function typedIn(text: string, column: Column): Typed | undefined {
  const { type } = column;
  if (isNumeric(column)) return numberIn(text, column);
  if (type === 'DATE' || type === 'DATETIME') return momentIn(text);
  if (type === 'BOOLEAN' && /^(?:true|false)$/.test(text))
    return { value: Number(text === 'true'), format: 'General', isBoolean: true };
  if (type === 'TIME' && /^(?:[01]\d|2[0-3])(?::[0-5]\d){1,2}$/.test(text))
    return { value: Date.parse(`1970-01-01T${text}Z`) / DAY_MS, format: 'hh:mm:ss' };
  // Years and months have no fixed length.
  const seconds = type === 'DURATION' && /^P(?:\d+D)?(?:T|$)/.test(text) ? secondsIn(text) : NaN;
  return Number.isFinite(seconds) ? { value: (seconds * 1000) / DAY_MS, format: '[h]:mm:ss' } : undefined;
}

/** `_x0001_` is the format's own way to write what XML cannot hold. */
const escaped = (text: string): string =>
  text
    .replace(/_(?=x[\da-f]{4}_)|[^\t\n -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/giu, (each) => {
      return `_x${each.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`;
    })
    .replace(/[&<>"]/g, (each) => `&#${each.charCodeAt(0)};`);

const lettersOf = (at: number): string =>
  (at < 26 ? '' : lettersOf(Math.floor(at / 26) - 1)) + String.fromCharCode(65 + (at % 26));

function stylesOf(formats: readonly string[]): string {
  const codes = formats.map((format, at) => `<numFmt numFmtId="${164 + at}" formatCode="${escaped(format)}"/>`);
  const styles = formats.map(
    (_, at) => `<xf numFmtId="${164 + at}" fontId="0" fillId="0" borderId="0" applyNumberFormat="1"/>`,
  );
  const font = (more: string): string => `<font>${more}<sz val="11"/><name val="Calibri"/></font>`;
  const fill = (pattern: string): string => `<fill><patternFill patternType="${pattern}"/></fill>`;
  const plain = '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>';
  const heading = '<xf numFmtId="49" fontId="1" fillId="0" borderId="0" applyFont="1"/>';
  return [
    `<styleSheet ${MAIN}><numFmts>${codes.join('')}</numFmts><fonts>${font('')}${font('<b/>')}</fonts>`,
    `<fills>${fill('none')}${fill('gray125')}</fills><borders><border/></borders><cellStyleXfs>${plain}</cellStyleXfs>`,
    `<cellXfs>${plain}${heading}${styles.join('')}</cellXfs></styleSheet>`,
  ].join('');
}

/** The sheet, and the number formats that its cells name from the style 2 on. */
function sheetOf(rows: readonly Row[], columns: readonly Column[]): { sheet: string; formats: string[] } {
  const formats = ['@'];
  const styleOf = (format: string): number =>
    formats.includes(format) ? formats.indexOf(format) + 2 : formats.push(format) + 1;
  const headings = columns.map(({ name, unit }) => (unit ? `${name} (${unit})` : name));
  const widths = headings.map(({ length }) => length);
  const textCell = (place: string, text: string, style: number): string =>
    `<c r="${place}" s="${style}" t="inlineStr"><is><t xml:space="preserve">${escaped(text)}</t></is></c>`;
  const cellOf = (row: Row, number: number, column: Column, at: number): string => {
    const [given, place] = [textOf(row, column), `${lettersOf(at)}${number}`];
    const text = isFile(given, column) ? `(a file of ${sizeOf(given)} bytes)` : given;
    if (text === '') return '';
    if (text.length > LONGEST_TEXT)
      throw new Error(`“${column.name}” of row ${number - 1} is too long for a cell of Excel. Download the CSV.`);
    const typed = typedIn(text, column);
    widths[at] = Math.max(widths[at] ?? 0, text.length, typed?.format.length ?? 0);
    if (!typed) return textCell(place, text, styleOf('@'));
    return `<c r="${place}"${typed.isBoolean ? ' t="b"' : ` s="${styleOf(typed.format)}"`}><v>${typed.value}</v></c>`;
  };
  const lines = [
    headings.map((name, at) => textCell(`${lettersOf(at)}1`, name, 1)),
    ...rows.map((row, index) => columns.map((column, at) => cellOf(row, index + 2, column, at))),
  ];
  const sizes = widths.map(
    (width, at) => `<col min="${at + 1}" max="${at + 1}" width="${Math.min(width, 60) + 3}" customWidth="1"/>`,
  );
  const view = '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView>';
  const data = lines.map((cells, index) => `<row r="${index + 1}">${cells.join('')}</row>`).join('');
  const cols = sizes.length > 0 ? `<cols>${sizes.join('')}</cols>` : '';
  return {
    sheet: `<worksheet ${MAIN}><sheetViews>${view}</sheetViews>${cols}<sheetData>${data}</sheetData></worksheet>`,
    formats,
  };
}

/** It throws for a list that a sheet cannot hold whole. */
export function workbookOf(rows: readonly Row[], columns: readonly Column[]): Uint8Array<ArrayBuffer> {
  if (rows.length > MOST_ROWS)
    throw new Error('These are more rows than Excel takes. Filter them, or download the CSV.');
  const { sheet, formats } = sheetOf(rows, columns);
  const relations = (targets: Record<string, string>): string => {
    const all = Object.entries(targets).map(
      ([type, target]) => `<Relationship Id="${type}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
    );
    return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${all.join('')}</Relationships>`;
  };
  const types = Object.entries({ workbook: 'sheet.main', 'worksheets/sheet1': 'worksheet', styles: 'styles' }).map(
    ([part, type]) =>
      `<Override PartName="/xl/${part}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`,
  );
  const rels = '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>';
  const parts = {
    '[Content_Types].xml': `<Types xmlns="${SCHEMAS}/package/2006/content-types">${rels}${types.join('')}</Types>`,
    '_rels/.rels': relations({ officeDocument: 'xl/workbook.xml' }),
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets><sheet name="Rows" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relations({ worksheet: 'worksheets/sheet1.xml', styles: 'styles.xml' }),
    'xl/styles.xml': stylesOf(formats),
    'xl/worksheets/sheet1.xml': sheet,
  };
  const files = Object.entries(parts).map(
    ([name, xml]) => [name, strToU8(`<?xml version="1.0" encoding="UTF-8"?>${xml}`)] as const,
  );
  return zipSync(Object.fromEntries(files), { level: 1 });
}
