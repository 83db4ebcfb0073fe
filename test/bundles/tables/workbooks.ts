import { zipOf } from '../../support/folders.js';

const links = (...all) =>
  `<Relationships>${all.map(([kind, to], at) => `<Relationship Id="r${at}" Type="t/${kind}" Target="${to}"/>`).join('')}</Relationships>`;
export const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
export const row = (...cells) => `<row>${cells.join('')}</row>`;

/**
 * A workbook as other programs than LibreOffice write it. `rows` are those of every sheet, or a list with those of each.
 * Style 1 has `format`, a code or a built-in number. Styles 2 and 3 have the second and third of `fonts`.
 */
export function workbook(
  rows,
  { format = 0, names = ['S'], settings = '', before = '', after = '', table, fonts = '' } = {},
) {
  const own = typeof format === 'string' ? `<numFmt numFmtId="164" formatCode='${format}'/>` : '';
  const sheets = names.map((_, at) => [
    `xl/s${at}.xml`,
    `<worksheet>${before}<sheetData>${Array.isArray(rows) ? rows[at] : rows}</sheetData>${after}</worksheet>`,
  ]);
  return zipOf({
    '_rels/.rels': links(['officeDocument', 'xl/workbook.xml']),
    'xl/_rels/workbook.xml.rels': links(
      ...sheets.map(([part]) => ['worksheet', `/${part}`]),
      ['styles', 'styles.xml'],
      ['sharedStrings', 'none.xml'],
    ),
    'xl/workbook.xml': `<x:workbook>${settings}<x:sheets>${names.map((name, at) => `<x:sheet name="${name}" state="show" r:id="r${at}"/>`).join('')}</x:sheets></x:workbook>`,
    'xl/styles.xml': `<styleSheet><numFmts>${own}</numFmts>${fonts}<cellXfs><xf/><xf numFmtId="${own ? 164 : format}"/><xf fontId="1"/><xf fontId="2"/></cellXfs></styleSheet>`,
    ...(table && { 'xl/_rels/s0.xml.rels': links(['table', 't.xml']), 'xl/t.xml': table }),
    ...Object.fromEntries(sheets),
  });
}
