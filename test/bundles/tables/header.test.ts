// Tables are written on one line here, with " / " between their rows.
import fc from 'fast-check';
import { cellsOf, fixture, read } from './reading.js';
import { row, text, workbook } from './workbooks.js';

const linesOf = (table) => table.split(/ ?\/ /);
const csv = (table) => linesOf(table).join('\r\n');
const sheet = (table, options) =>
  workbook(
    linesOf(table)
      .map((line) => row(...line.split(',').map((cell) => text(cell.trim()))))
      .join(''),
    options,
  );
const filtered = (table, top, bottom = linesOf(table).length) =>
  sheet(table, { after: `<autoFilter ref="A${top}:C${bottom}"/>` });
const shown = async (...file) => (await cellsOf(...file)).map((cells) => cells.join()).join(' / ');
const refusalOf = (content) => read(content).then(String, ({ message }) => message);

test.each([
  'Department / Sales / Office / Risk / Legal',
  'Cost centre / Sales / Legal',
  'Countries / Norway / Sweden',
  'Type / Customer / Supplier',
  'Code of the centre / 007 / 008',
  'planet / Mars / Venus',
  'Name,Role / Kim,Manager / Ada,Engineer',
  'Prénom,Nom de famille / Kim,Berg',
  'Kundenname,Zuständig / Acme,Kim',
  '姓名,部门 / 张三,销售',
  'Klode,Måner / Mars,2 / Venus,n.a. / Jorda,1',
  'KLODE,SKJÆR / Mars,Rød / Venus,Gul',
  'code,name / ALL,All centres / 001,Alta / 002,Vik',
  'name,type / name,text / age,number',
  'Key,Value / Name,Acme / Country,Norway / Phone,555',
  'size,2024-01,Week 1,ISO2 / a,5,7,NO',
])('"%s" starts with its header', async (table) => {
  expect([await shown(csv(table)), await shown(sheet(table))]).toEqual([table, table]);
});

test.each([
  ['Budget', 'отдел,2023,2024 / 名,1,2'],
  ['Ansatte', 'Navn,Sted / Ada,Oslo'],
  ['Våre ansatte i nord,', 'Navn,Sted / Ada,Oslo'],
  ['Cost centres / ', 'Department / Sales / Legal'],
  ['Towns / ', 'name / Oslo'],
  ['# Exported in May / # By HR', 'Department / Sales / Legal'],
  ['Report: Centres / Printed: May / ', 'Department / Sales / Legal'],
  ['Staff list,Oslo / ', 'Name,Team / Kim,Sales'],
  ['Printed,2024-01-31 / ', 'code,name / 1,a'],
  ['Account,123 / Period,May / Currency,EUR / ', 'Date,Text,Amount / 2024-01-01,Rent,5'],
])('the title "%s" is skipped', async (title, table) => {
  const titled = `${title} / ${table}`;
  expect([await shown(csv(titled)), await shown(sheet(titled))]).toEqual([table, table]);
});

test.each([
  ['Cost centres', 'Department / Sales / Finance / Legal'],
  ['Project status', 'Project / Apollo / Gemini'],
  ['Departments', 'Cost holder / Kim / Ada'],
  ['Contact types / ', 'Email / Kim / Ada'],
  ['Centres', 'Nr / 007 / 008'],
  ['Byer i Norge', 'Navn / Oslo'],
  ['Staff, Oslo', 'First name,Surname / Kim,Berg / Ada,Lund'],
  ['Staff list,Oslo', 'Name,Team / Kim,Sales / Ada,Legal'],
  ['Department,Sales', 'Name,Role / Kim,Clerk / Ada,Driver'],
  ['Company,Acme / Printed,May', 'Name,Team / Kim,Sales / Ada,Legal'],
  ['Himmelen,Vinter', 'Klode,Måner / Mars,2 / Jorda,1'],
  ['Report,HR', 'code,name,price / 1,a,5'],
  ['Name,,Address,', 'first,last,street,town / a,b,c,d'],
])('below "%s" the header is in doubt, and the remedy settles it', async (title, table) => {
  const [titled, line] = [`${title} / ${table}`, linesOf(title).length + 1];
  const doubt = new RegExp(`^a:1: .*the header could be row 1 .* or row ${line} `);
  const [message, other] = [await refusalOf(csv(titled)), await refusalOf(sheet(titled))];
  expect([message, other]).toEqual([expect.stringMatching(doubt), expect.stringMatching(doubt)]);
  expect(await shown(csv(titled), 'a_find', /or (\S+csv)\.$/.exec(message)[1])).toBe(table);
  expect(other).toContain('Data > Filter');
  expect(await shown(filtered(titled, line))).toBe(table);
});

test.each([
  'code,, / 1,a,b / 2,c,d',
  'name, / Oslo, / Alta,far / Vik, / Nes,',
  'name, / Oslo,far / Alta,5 / Vik,7',
  ',Navn / Oslo,Nord / Alta,Sør',
  'name,length,weight / ,mm,kg / a,5,6 / b,7,8',
])('the first row of "%s" is neither skipped nor trusted', async (table) => {
  expect(await refusalOf(csv(table))).toMatch(/^a:1: the header could be row 1 .* a\.header-1\.table\.csv/);
  const rows = await cellsOf(csv(table), 'a_find', 'a.header-1.table.csv');
  expect(rows.slice(1).map(String)).toEqual(linesOf(table).slice(1));
});

test.each([
  'Sales / Finance / Legal',
  'Accounts / Finance / Legal',
  'Owner / Editor / Viewer',
  'Mexico City / Oslo / Paris',
  'HR / Sales / Legal',
  'All / 001 / 002',
  'Main hall / Room 1 / Room 2',
  'a@example.com / b@example.com',
  'Kim,Sales / Ada,Legal',
  'Kim,Manager / Ada,Cook',
  'Kim,unknown / Ada,40 / Bo,31',
  'ID,Indonesia / IN,India / IS,Iceland',
  '007,Alta / 008,Vik',
  'K-001,Alta / K-002,Vik',
  'Alta,NO / Vik,NO / Nes,NO',
  '2000,a / 3000,b',
  'Ada,2023 / Kim,2024',
  'Ada,31.01.2024 / Kim,1.2.2024',
  'a,TRUE / b,FALSE',
])('"%s" loses no row to a header, and is read either way once its name says which', async (table) => {
  const cause = /^a:1: (in the sheet "S", )?(nothing shows whether row 1 |it seems to have no header)/;
  const message = await refusalOf(csv(table));
  expect([message, await refusalOf(sheet(table))]).toEqual([
    expect.stringMatching(cause),
    expect.stringMatching(cause),
  ]);
  const [withHeader, without] = message.match(/a\.\S+\.csv/g);
  const names = table.includes(',') ? 'column1,column2' : 'column1';
  expect(await shown(csv(table), 'a_find', without)).toBe(`${names} / ${table}`);
  expect(await shown(sheet(table), 'a_find', 'a.no-header.table.xlsx')).toBe(`${names} / ${table}`);
  expect([await shown(csv(table), 'a_find', withHeader), await shown(filtered(table, 1))]).toEqual([table, table]);
});

const many = Array.from({ length: 300 }, (_, at) => `${at},Alta`).join(' / ');
test.each([
  ['code,name / 1,a / 2,b', 'town,country / Alta,NO / Vik,SE'],
  ['code,name / 1,a / 2,b', 'Klode,Måner / Mars,2 / Jorda,1'],
  ['code,name / 1,a', 'name,town,country,phone,email / a,b,c,d,e'],
  ['Department / Sales / Legal', 'Country / Norway / Sweden'],
  [`code,name / ${many}`, 'town,country / Alta,NO'],
])('a second table is not taken for rows of the first (%#)', async (first, second) => {
  const [both, line] = [`${first} /  / ${second}`, linesOf(first).length + 2];
  const cause = new RegExp(`^a:${line}: .*row ${line} .* looks like a second header, below row 1 `);
  for (const content of [csv(both), filtered(both, 1, line - 2), filtered(both, line)])
    expect(await refusalOf(content)).toMatch(cause);
  expect(await cellsOf(filtered(both, 1))).toHaveLength(linesOf(both).length - 1);
});

test('a header that comes again, as in joined exports, is no row', async () => {
  expect(await shown(csv('a,b / x,y / \ufeffa,b / z,y /  / a,b / w,y'))).toBe('a,b / x,y / z,y / w,y');
});

test("a list's header may be the singular of its file's name", async () => {
  expect(await shown(csv('Planet / Mars'), 'planets_find', 'planets.table.csv')).toBe('Planet / Mars');
});

test('a name that the content has outgrown is refused, and a remedy keeps what else the name says', async () => {
  const under = (name, content) => read(content, undefined, name);
  await expect(under('a.header-2.table.csv', csv('code,name / 1,a / 2,b'))).rejects.toThrow(
    /is row 2, but row 1 looks/,
  );
  await expect(under('a.header-1.table.csv', csv('Staff, / code,name / 1,a'))).rejects.toThrow(/but row 2 looks/);
  await expect(under('a.header-9.table.csv', csv('Foo / Bar'))).rejects.toThrow(/no row with text starts there/);
  await expect(under('a.no-header.table.csv', csv('a,1 / b,2,5'))).rejects.toThrow(/^a:2: .*but line 1 has 2/);
  await expect(under('a.gbk.table.csv', csv('Foo / Bar'))).rejects.toThrow('a.gbk.no-header.table.csv');
  await expect(under('a.no-header.table.csv', Buffer.from([0xf8]))).rejects.toThrow(
    'a.no-header.windows-1252.table.csv',
  );
});

test("LibreOffice's bold, fill and filter mark a header, and a sheet with none is left out with the cause", async () => {
  const { descriptions, problems } = await read(fixture('marked.xlsx'));
  expect(descriptions.map(({ id }) => id)).toEqual(['a_Bold', 'a_Filled', 'a_Filtered']);
  for (const { id } of descriptions)
    expect(await shown(fixture('marked.xlsx'), id)).toBe('Klode,Skjær / Mars,Rød / Venus,Gul / Neptun,Blå');
  const sheets = problems.map(({ message }) => /^a:1: in the sheet "(\w+)", nothing shows/.exec(message)[1]);
  expect(sheets).toEqual(['Plain', 'Striped', 'Large', 'Notes']);
});

test('an Excel table marks its header, unless it has none, and a filter on a title does not', async () => {
  const table = 'Himmelen,Vinter / Klode,Skjær / Mars,Rød';
  expect(await shown(sheet(table, { table: '<table ref="A2:B3"/>' }))).toBe('Klode,Skjær / Mars,Rød');
  expect(await refusalOf(sheet(table, { table: '<table ref="A2:B3" headerRowCount="0"/>' }))).toMatch(/nothing shows/);
  expect(await shown(filtered('Staff / Name,Team / Kim,Sales', 1))).toBe('Name,Team / Kim,Sales');
});

test('whatever stands above a table, it gives its own rows or is refused', async () => {
  const pick = (words) => fc.constantFrom(...words.split('|'));
  const titleCell = pick('Staff list|Oslo|2024|Cost centres|Customers|Department|Printed:|Report for the board|Price');
  const name = pick('Name|Team|First name|Cost centre|code|Abteilung|Country');
  const value = pick('Kim|Sales|Oslo|Legal|Berg|Head office|007|Alta');
  const tables = fc.integer({ min: 1, max: 4 }).chain((width) => {
    const size = { minLength: width, maxLength: width };
    const title = fc.array(titleCell, { minLength: 1, maxLength: width });
    return fc.tuple(
      fc.array(title, { maxLength: 3 }),
      fc.constantFrom([], [['']]),
      fc.uniqueArray(name, size),
      fc.array(fc.array(value, size), { minLength: 1, maxLength: 5 }),
    );
  });
  let timesRead = 0;
  const property = fc.asyncProperty(tables, async ([titles, gap, header, body]) => {
    const outcome = await cellsOf([...titles, ...gap, header, ...body].join('\n')).catch((error) => error);
    if (outcome instanceof Error) return void expect(outcome.message).toMatch(/^a:\d+: /);
    expect(outcome).toEqual([header, ...body]);
    timesRead++;
  });
  const numRuns = Number(process.env.MODEL_RUNS ?? 300);
  await fc.assert(property, { seed: 1, numRuns });
  expect(timesRead).toBeGreaterThan(numRuns / 3);
});
