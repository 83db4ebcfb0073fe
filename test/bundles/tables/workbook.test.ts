import { zipOf } from '../../support/folders.js';
import { cellsOf, fixture, read } from './reading.js';
import { row, text, workbook } from './workbooks.js';

const withCell = (cell, options) => workbook(row(text('name')) + row(cell), options);
const merging = (ref) => ({ after: `<mergeCells><mergeCell ref="${ref}"/></mergeCells>` });

test("LibreOffice's values are what was typed", async () => {
  expect(Object.fromEntries((await cellsOf(fixture('many.xlsx'), 'a_Values')).slice(1))).toEqual({
    text: '007',
    'long text': '12345678901234567890',
    padded: '007',
    code: 'K-0042',
    percent: '12.50%',
    money: '1234.50',
    'more digits': '1.23456',
    noise: '0.3',
    small: '0.0000001',
    large: '1000000000000000000000',
    date: '2024-02-29',
    early: '1900-01-15',
    older: '1850-06-01',
    moment: '2024-02-29T13:45:10',
    midnight: '2024-02-29T00:00:00',
    time: '08:30:00',
    duration: 'PT36H30M',
    boolean: 'true',
    error: '#DIV/0!',
    joined: 'ab',
    blank: '',
    rich: 'A bold & word',
    escape: '_x0041_',
  });
  expect(await cellsOf(fixture('1904.xlsx'))).toEqual([['day'], ['2024-02-29']]);
});

test('each sheet is a service unless it is hidden or empty, and a merged value is in each of its rows', async () => {
  const { descriptions } = await read(fixture('many.xlsx'));
  expect(descriptions.map(({ id }) => id)).toEqual(['a_Values', 'a_Cost_centres', 'a_Регионы']);
  expect((await cellsOf(fixture('many.xlsx'), 'a_Регионы')).join(' ')).toBe(
    'region,town North,Alta North,Vadsø West,Bergen',
  );
});

test.each([
  ['0.30000000000000004', 0, '0.3'],
  ['1234567890123456789', 0, '1234567890123456789'],
  ['1.2345678901234501E+18', 0, '1234567890123450000'],
  ['7.0000000000000007E-2', 9, '7%'],
  ['-7', '000', '-007'],
  ['2.5', 1, '2.5'],
  ['-1234.5', 44, '-1234.50'],
  ['1234567', '#\\ ##0', '1234567'],
  ['12345678', '00000\\-0000', '01234-5678'],
  ['2025550123', '[&lt;=9999999]###\\-####;\\(###\\)\\ ###\\-####', '(202) 555-0123'],
  ['5', '0.0 "days"', '5.0'],
  ['45351', 14, '2024-02-29'],
  ['45351', 31, '2024-02-29'],
  ['45351.5', 14, '2024-02-29T12:00:00'],
  ['45351.57291666666', 22, '2024-02-29T13:45:00'],
  ['15', 14, '1900-01-15'],
  ['0.000711805555', 47, '00:01:01.500'],
  ['1.5', 20, 'PT36H'],
  ['-0.25', 46, '-PT6H'],
])('the number %s with the format %s is %s', async (stored, format, expected) => {
  expect(await cellsOf(withCell(`<c s="1"><v>${stored}</v></c>`, { format }))).toEqual([['name'], [expected]]);
});

test('inline runs are joined without their pronunciation, and a huge declared size costs nothing', async () => {
  const cell =
    '<c r="XFD1048576" t="inlineStr"><is><r><t>東</t></r><r><t>京_x000D_\n</t></r><rPh><t>とう</t></rPh></is></c>';
  const rows = `<row><c r="XFD1" t="str"><v>name</v></c></row><row r="1048576">${cell}</row>`;
  expect(await cellsOf(workbook(rows, { before: '<dimension ref="A1:XFD1048576"/>' }))).toEqual([['name'], ['東京\n']]);
});

/** The sheet is the last part, and the zip's list of parts states its size. */
function stating(size) {
  const zip = withCell(text('b'));
  zip.writeUInt32LE(size, zip.lastIndexOf('PK\x01\x02') + 24);
  return zip;
}
/** An encrypted workbook is the same container as an .xls, with a stream of this name. */
function encrypted() {
  const file = fixture('old.xls');
  file.write('EncryptedPackage', file.lastIndexOf('Workbook', undefined, 'utf16le'), 'utf16le');
  return file;
}
const twoRows = row(text('id'), text('name'), '<c/>') + row('<c/>', text('first'), text('last')) + row(text('1'));

test.each([
  [
    'a formula with no value',
    withCell('<c r="A2"><f>1+1</f><v/></c>'),
    /^a:2: in the sheet "S", the cell A2 has a formula with no saved/,
  ],
  [
    'a formula with a stand-in',
    withCell('<c><f>1+1</f><v>0</v></c>', { settings: '<calcPr fullCalcOnLoad="1"/>' }),
    /no saved value/,
  ],
  ['a day that never was', withCell('<c s="1"><v>60</v></c>', { format: 14 }), /^a:2: .*60 is none/],
  ['a header of two rows', workbook(twoRows, merging('A1:A2')), /^a:1: .*merged cells A1:A2/],
  ['one header for two columns', workbook(twoRows, merging('B1:C1')), /^a:1: .*merged cells B1:C1/],
  [
    'sheets with one id',
    workbook(row(text('name')), { names: ['A B', 'A_B'] }),
    /"A B" and "A_B" would both be "a_A_B"/,
  ],
  ['no rows', workbook(''), /empty or hidden/],
  ['the old format', fixture('old.xls'), /old .xls format/],
  ['a password', encrypted(), /encrypted/],
  ['another kind of zip', zipOf({ mimetype: 'x' }), /no .xlsx inside/],
  ['half of its bytes', fixture('many.xlsx').subarray(0, 3000), /half saved/],
  ['gigabytes inside', stating(4e9), /unpacks to more than 500 MB/],
  ['more inside than it states', stating(10), /damaged/],
])('a workbook with %s is refused with the cause', async (_, content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('text under the name of a workbook is refused', async () => {
  await expect(read('Access denied', undefined, 'a.table.xlsx')).rejects.toThrow(/it is no workbook/);
});
