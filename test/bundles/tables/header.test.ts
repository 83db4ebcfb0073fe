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
  'Name,Hobby / Kim,Chess',
  'total / 7334 / 6363',
  'Reason for absence / Sick leave / Holiday / Training',
  'WERKS,NAME1 / HAM,Hamburg',
  '이름,부서 / 김,영업',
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
  ['Staff,Oslo / ', 'Name,Team / Kim,Sales'],
  ['Staff list,Oslo', 'Name,Team / Kim,Sales / Ada,Legal'],
  ['List of departments', 'Name / Sales / Legal'],
  ['Acme Ltd,,Page 1', 'Code,Name,Owner / A,Sales,Kim'],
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
  ['Department,Sales', 'Name,Role / Kim,Clerk / Ada,Driver'],
  ['Company,Acme / Printed,May', 'Name,Team / Kim,Sales / Ada,Legal'],
  ['Himmelen,Vinter', 'Klode,Måner / Mars,2 / Jorda,1'],
  ['Company name,Acme Ltd', 'Approver,Stand-in / Kim,Ada / Bo,Eva'],
  [',Budget,Actual', 'Department,2025,2024 / Sales,100,110 / IT,50,55'],
  ['Report,HR', 'code,name,price / 1,a,5'],
  ['Name,,Address,', 'first,last,street,town / a,b,c,d'],
])('below "%s" the header is in doubt, and the remedy settles it', async (title, table) => {
  const [titled, line] = [`${title} / ${table}`, linesOf(title).length + 1];
  const doubt = new RegExp(`^a:1: .*the header could be row 1 .* or row ${line} `);
  const [message, other] = [await refusalOf(csv(titled)), await refusalOf(sheet(titled))];
  expect([message, other]).toEqual([expect.stringMatching(doubt), expect.stringMatching(doubt)]);
  expect(await shown(csv(titled), 'a_find', / or (\S+csv)\./.exec(message)[1])).toBe(table);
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
  'Reception / 101 / 102',
  'Status,Draft / English,German / Yes,Ja / No,Nein',
  'Main hall / Room 1 / Room 2',
  'a@example.com / b@example.com',
  'Kim,Sales / Ada,Legal',
  'Kim,Manager / Ada,Cook',
  'Delivery,free / Pen,1.20 / Paper,4.00',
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
  ['code,name / 100,a / 200,b', 'Klode,Skjær / Mars,Rød / Venus,Gul'],
  ['code,name / 1,a / 2,b', 'name,town,country,phone,email / a,b,c,d,e'],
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

test.each([
  ['header-2', 'code,name / 1,a / 2,b', /^a:2: the file's name says that row 2 .* looks like a row of values/],
  ['header-2', 'Kst,Benämning / 100,Sälj / 200,Lager', /looks like a row of values/],
  ['header-2', 'Name,Team / Kim,Sales / Ada,Legal', /looks like a row of values/],
  ['header-1', 'Cost centres,, / Code,Name,Owner / 100,Sales,Kim', /^a:1: .* looks like a title/],
  ['header-1', 'Himmelen, / Klode,Skjær / Mars,Rød', /looks like a title/],
  ['header-1', 'Himmelen /  / Klode / Mars', /looks like a title/],
  ['header-3', 'Klode,Name / Mars,Kim / Venus,Ada / Jorda,Bo', /looks like a row of values/],
  ['header-9', 'Klode / Mars', /no row with text starts there/],
  ['no-header', 'Himmelen / Mars,2', /^a:2: .*but line 1 has 1.*if that line is a title, delete it/],
  ['gbk', 'Klode / Mars', /a\.gbk\.no-header\.table\.csv/],
])('under the name %s, "%s" is refused with the cause', async (part, table, message) => {
  await expect(read(csv(table), undefined, `a.${part}.table.csv`)).rejects.toThrow(message);
});

test.each([
  ['Sales department,Oslo office', 'Klode,Skjær / Mars,Rød / Venus,Gul'],
  ['Customer,Acme Ltd', 'Grade,1,2 / A,100,110 / B,50,55'],
  ['Account name,Currency / Acme,GBP / ', 'Date,Text,Debit / 2024-01-01,Rent,5'],
])('a name, a filter or an Excel table has "%s" skipped, though that looks like a header', async (title, table) => {
  const [titled, line] = [`${title} / ${table}`, linesOf(title).length + 1];
  expect(await shown(csv(titled), 'a_find', `a.header-${line}.table.csv`)).toBe(table);
  expect(await shown(filtered(titled, line))).toBe(table);
  expect(await shown(sheet(titled, { table: `<table ref="A${line}:C9"/>` }))).toBe(table);
});

test('a filter on a title is passed over, and one on a row of values is refused', async () => {
  expect(await shown(filtered('Staff / Name,Team / Kim,Sales', 1))).toBe('Name,Team / Kim,Sales');
  expect(await refusalOf(filtered('Team / Sales / Legal', 2))).toMatch(/^a:2: .*the filter says .* a row of values/);
});

test('an Excel table may say that it has no header', async () => {
  const table = (top) => ({ table: `<table ref="A${top}:B9" headerRowCount="0"/>` });
  const rows = 'Delivery,free / Pen,1.20 / Paper,4.00';
  expect(await shown(sheet(rows, table(1)))).toBe(`column1,column2 / ${rows}`);
  expect(await shown(sheet(`Item,Price / ${rows}`, table(2)))).toBe(`Item,Price / ${rows}`);
  expect(await refusalOf(sheet(`Himmelen / ${rows}`, table(2)))).toMatch(/^a:2: .*Insert a header/);
});

test('a note beside a row does not make that the header', async () => {
  expect(await shown(csv('Code,Name,, / 10,Sales,, / 20,Legal,old,ask / 30,IT,,'))).toMatch(
    /^Code,Name,column3,column4 \/ 10,/,
  );
});

test("LibreOffice's bold type and filter mark a header, and a sheet with none is left out with the cause", async () => {
  const { descriptions, problems } = await read(fixture('marked.xlsx'));
  expect(descriptions.map(({ id }) => id)).toEqual(['a_Bold', 'a_Filtered']);
  for (const { id } of descriptions)
    expect(await shown(fixture('marked.xlsx'), id)).toBe('Klode,Skjær / Mars,Rød / Venus,Gul / Neptun,Blå');
  const sheets = problems.map(({ message }) => /^a:1: in the sheet "(\w+)", nothing shows/.exec(message)[1]);
  expect(sheets).toEqual(['Filled', 'Plain', 'Striped', 'Large', 'Notes']);
});

test('a large font above bold type is a title, whatever the words', async () => {
  const fonts = '<fonts><font><sz val="11"/></font><font><b/><sz val="16"/></font><font><b/></font></fonts>';
  const styled = (style, ...cells) => row(...cells.map((cell) => text(cell).replace('<c', `<c s="${style}"`)));
  const rows = styled(2, 'Himmelen', 'Vinter') + styled(3, 'Klode', 'Skjær') + styled(0, 'Mars', 'Rød');
  expect(await shown(workbook(rows, { fonts }))).toBe('Klode,Skjær / Mars,Rød');
});

test('a sheet of notes or with no header does not stop the table beside it, and only the second counts for its id', async () => {
  const column = (...cells) => cells.map((cell) => row(text(cell))).join('');
  const notes = column('Notes', '', 'Add new teams at the bottom.', 'Do not delete rows.');
  expect(await shown(workbook([notes, column('Team', 'Sales')], { names: ['About', 'Teams'] }))).toBe('Team / Sales');
  const rooms = row(text('Fjord'), text('8')) + row(text('Tind'), text('12'));
  const book = workbook([rooms, column('Team', 'Sales')], { names: ['Rooms', 'Teams'] });
  expect(await shown(book, 'a_Teams')).toBe('Team / Sales');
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
