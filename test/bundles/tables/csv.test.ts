import fc from 'fast-check';
import { cellsOf, fixture, read } from './reading.js';

/** Rows as `a|b / c|d`. */
const shown = async (content) => (await cellsOf(content)).map((row) => row.join('|')).join(' / ');

test.each([
  ['a byte-order mark and CRLF', '\ufeff"code",name\r\n007,Tromsø\r\n008,Alta\r\n'],
  ['UTF-16', Buffer.from('\ufeffcode\tname\r\n007\tTromsø\r\n008\tAlta\r\n', 'utf16le')],
  ['CR alone', 'code,name\r007,Tromsø\r008,Alta'],
  ['doubled line ends', 'code,name\r\r\n007,Tromsø\r\r\n008,Alta\r\r\n'],
  ['a declared separator', 'sep=;\r\ncode;name\r\n007;Tromsø\r\n008;Alta'],
  ['bars', 'code|name\n007|Tromsø\n008|Alta'],
  ['spaces', ' code , name\u00a0\n007, "Tromsø" \n008 , Alta'],
  ['a title', 'Centres\ncode,name\n007,Tromsø\n008,Alta'],
  ['titles with commas', 'Centres, 2024\nBy HR, in May\n\ncode;name\n007;Tromsø\n008;Alta'],
  ['a padded title and a label', 'Centres,\nPrinted:,2024-01-31\n,\ncode,name\n007,Tromsø\n008,Alta'],
  ['empty rows and columns', '\n;;;;\n;code;;name;\n\n;007;;Tromsø;\n  \n;;;;\n;008;;Alta;;;\n\n'],
])('a file with %s gives the rows of a clean one', async (_, content) => {
  expect(await shown(content)).toBe('code|name / 007|Tromsø / 008|Alta');
});

test.each([
  ['semicolons.csv', '12,5'],
  ['unicode-text.csv', '12.5'],
  ['centres.xlsx', '12.5'],
])("LibreOffice's %s gives the same rows", async (name, price) => {
  expect(await shown(fixture(name))).toBe(
    `code|name|price / 007|Tromsø; "nord"|${price} / 008|Alta\nøst|3 / 009|5" disk|`,
  );
});

test.each([
  ['code;price\n1;2,5\n2;3,5', 'code|price / 1|2,5 / 2|3,5'],
  ['name;price, EUR\na;2,5\nb;3,5', 'name|price, EUR / a|2,5 / b|3,5'],
  ['id,tags,note\n1,a;b\n2,c;d', 'id|tags|note / 1|a;b| / 2|c;d|'],
  ['a,b\n"x\r\ny",5" disk\n" z ",the "big" one', 'a|b / x\ny|5" disk /  z |the "big" one'],
  ['a,b\n"""x"", y",1', 'a|b / "x", y|1'],
  ['a,b,c\n1\n1,2\n1,2,3,,', 'a|b|c / 1|| / 1|2| / 1|2|3'],
  [',phone,phone,phone_2\n0,1,2,3', 'column1|phone|phone_3|phone_2 / 0|1|2|3'],
  ['"first\nname",b', 'first name|b'],
  ['name\nOslo\n\nAlta', 'name / Oslo / Alta'],
  ['name\nSmith, Kim\nOslo\n1,5', 'name / Smith, Kim / Oslo / 1,5'],
  ['name\n"Smith, Kim"\n"Doe, Jo"', 'name / Smith, Kim / Doe, Jo'],
  ['sep=;\nname\nSmith, Kim\nDoe, Jo', 'name / Smith, Kim / Doe, Jo'],
])('%j is read as %j', async (content, expected) => {
  expect(await shown(content)).toBe(expected);
});

test.each([
  [Buffer.from('a,b\n1,2\n3,Tromsø', 'latin1'), /^a:3: .*not UTF-8.*"CSV UTF-8".* a\.windows-1252\.table\.csv/],
  [Buffer.from('a,b\n1,2', 'utf16le'), /^a:1: .*UTF-16/],
  ['a,b\r\n"x\r\ny",1\r\n\r\n2,"open\r\n3,4', /^a:5: a cell starts with a quote/],
  ['a,b\n1,"open\n2,3\n4,"closed"\n', /^a:2: a cell starts with a quote/],
  ['a,b\n1,2\n"Big" Joe,3', /^a:3: a cell starts with a quote/],
  ['name,price\n"x\ny",1\nz,1,5', /^a:4: "5" is in cell 3, but the header in line 1 has 2/],
  ['a,b;c\n1,2;3', /^a:1: .*separated by ";" or by ","/],
  ['name\nSmith, Kim\nDoe, Jo', /^a:2: .*a list of one column/],
  ['price\n1,5\n2,5', /^a:2: .*a list of one column/],
  ['a,b\n1,2\n3,4\n5;6', /^a:4: the whole row is one cell/],
  ['a,b\n1,2\n3,\0', /^a:3: it has a zero byte/],
  ['\n;;\n', /^a: it is empty/],
  ['<!DOCTYPE html>\n<p>Sign in', /^a: it is a web page/],
])('%j is refused with the cause and the line', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('a file is read in the encoding that its name gives, and still if it is later saved as UTF-8', async () => {
  const rowsOf = async (content, name) => (await (await read(content, undefined, name)).find()).rows;
  const saved = Buffer.from('name\nTroms\xf8 \x80', 'latin1');
  expect(await rowsOf(saved, 'a.windows-1252.table.csv')).toEqual([{ name: 'Tromsø €' }]);
  expect(await rowsOf(saved, 'a.Windows-1250.table.csv')).toEqual([{ name: 'Tromsř €' }]);
  expect(await rowsOf('name\nTromsø €', 'a.windows-1252.table.csv')).toEqual([{ name: 'Tromsø €' }]);
});

test('a file past a limit is refused', async () => {
  await expect(read(Buffer.alloc(101 << 20))).rejects.toThrow(/more than 100 MB/);
  await expect(read('a,'.repeat(1001))).rejects.toThrow(/more than 1000 columns/);
  await expect(read(`a\n"${'x'.repeat(1_100_000)}`)).rejects.toThrow(/^a:2: a row has more than 1,000,000/);
});

test('any quoted cells come back as they were written', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'a1ø,;|\t"\n '), maxLength: 6 }).map((each) => `${each}z`);
  const rows = fc.array(fc.tuple(text, text, text), { maxLength: 6 });
  const property = fc.asyncProperty(
    rows,
    fc.constantFrom(...',;\t'),
    fc.constantFrom('\n', '\r\n'),
    async (body, separator, end) => {
      const quote = (cell) =>
        /[\s"]/.test(cell) || cell.includes(separator) ? `"${cell.replaceAll('"', '""')}"` : cell;
      const all = [['a', 'b', 'c'], ...body];
      expect(await cellsOf(all.map((row) => row.map(quote).join(separator)).join(end))).toEqual(all);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.MODEL_RUNS ?? 200) });
});
