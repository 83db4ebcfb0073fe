import fs from 'node:fs';
import os from 'node:os';
import { fixture } from '../bundles/tables/reading.js';
import { row, text, workbook } from '../bundles/tables/workbooks.js';
import { descriptionXml, refusal } from '../support/bundles.js';
import { tempFolder, zipOf } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { examplesOn, runStep, stepsIn } from '../support/manual.js';
import { eventually } from '../support/wait.js';

const PAGE = 'reference/tables.md';
const [centres, teams] = examplesOn(PAGE, 'csv');
const packed = (version, table) =>
  zipOf({
    'package.json': JSON.stringify({ name: 'lists', version, plugbay: { catalog: { descriptions: ['*.table.csv'] } } }),
    'units.table.csv': table,
  });
const endings = [];
let host;

beforeAll(async () => {
  const home = fs.mkdtempSync(`${os.tmpdir()}/plugbay-test-`);
  host = await startHost({
    home,
    atEnd: (end) => endings.push(end),
    config: {
      services: { rates_find: { policies: { cache: { ttlMs: 600_000 } } } },
    },
    files: {
      'centres.table.csv': centres,
      'teams.no-header.table.csv': teams,
      'forms.services.yaml': examplesOn(PAGE, 'yaml')[0],
      'my.services.yaml': `services:
        norway: { from: centres_find, inputs: [q], fixed: { country: NO }, pages: { by: offset, input: offset } }`,
      'odd.table.csv':
        'q,limit,offset,rows,count,__proto__,constructor,Pris: [kr] / år,a.b\n1,2,3,4,5,6,7,8,9\na,b,c,d,e,f,g,h,i',
      'book.table.xlsx': fixture('many.xlsx'),
      '~$book.table.xlsx': 'held by Excel',
      '.~lock.book.table.xlsx#': 'held by LibreOffice',
      'rates.table.csv': 'code,rate\nNOK,1',
      'lists.zip': packed('1.0.0', 'unit\nkg'),
      'sandbox/guest.table.csv': 'name\nKim',
      'sandbox/peek.xml': descriptionXml('peek', { transport: 'TableServiceTransport' }),
    },
  });
});
afterAll(async () => {
  for (const end of endings) await end();
  fs.rmSync(host.home, { recursive: true, force: true, maxRetries: 5 });
});

const rowsOf = async (id, inputs) => (await host.outputs(id, inputs)).rows;

test("the manual's table answers, and gives a drop-down its choices and a view its rows", async () => {
  for (const step of examplesOn(PAGE, 'console').flatMap(stepsIn))
    await runStep(step, { cwd: host.home, env: { ...process.env, PLUGBAY_URL: host.url, NO_PROXY: '127.0.0.1' } });
  const { choices } = (await host.get('/api/services/forms_book/choices/centre')).body;
  expect(choices.map(({ value, label }) => `${value} ${label}`)).toEqual(['007 Tromsø nord', '008 Alta', '120 Kiruna']);
  expect(await host.outputs('forms_book', { centre: '008' })).toEqual({ centre: '008' });
  expect(await host.invoke('forms_book', { centre: '8' })).toMatchObject(refusal(400, 'INVALID_INPUT'));
  expect((await rowsOf('my_norway')).map(({ code }) => code)).toEqual(['007', '008']);
});

test('a column may have any name, and lock files are no tables', async () => {
  const json =
    '{"q":"a","limit":"b","offset":"c","rows":"d","count":"e","__proto__":"f","constructor":"g","Pris: [kr] / år":"h","a.b":"i"}';
  for (const inputs of [
    ...Object.entries(JSON.parse(json)).map((entry) => Object.fromEntries([entry])),
    { _q: 'h' },
    { _offset: 1 },
  ])
    expect((await host.invoke('odd_find', inputs)).text).toContain(`"rows":[${json}]`);
  expect(await rowsOf('book_Регионы', { town: 'vadsø' })).toEqual([{ region: 'North', town: 'Vadsø' }]);
  expect(await host.problems()).toEqual([]);
});

test('a confined table needs no grant, and other descriptions reach no table', async () => {
  expect(await rowsOf('guest_find')).toEqual([{ name: 'Kim' }]);
  expect(await host.invoke('peek')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE'));
});

test('an edit goes live past a cache with no failed call, a broken one does not, and history brings one back', async () => {
  const rate = async () => (await rowsOf('rates_find', { code: 'nok' }))[0].rate;
  const reaches = async (expected) => {
    while ((await rate()) !== expected);
  };
  await reaches('1');
  host.drop('rates.table.csv', 'code,rate\nNOK,2');
  await reaches('2');
  host.drop('rates.table.csv', 'code,rate\nNOK,2,5');
  await eventually(async () => expect(JSON.stringify(await host.problems())).toMatch(/rates.table.csv:2: .*cell 3/));
  expect(await rowsOf('rates_find')).toEqual([{ code: 'NOK', rate: '2' }]);
  expect(await plugbay(['rollback', 'rates.table.csv', '--url', host.url])).toMatchObject({ code: 0 });
  expect(fs.readFileSync(`${host.extensions}/rates.table.csv`, 'utf8')).toBe('code,rate\nNOK,1');
  expect(await rate()).toBe('1');

  expect(await rowsOf('units_find')).toEqual([{ unit: 'kg' }]);
  host.drop('lists.zip', packed('1.1.0', 'unit\ng'));
  await eventually(async () => expect(await rowsOf('units_find')).toEqual([{ unit: 'g' }]));
});

test('a sheet of notes is left out, but an edit that spoils the header of a live sheet is refused', async () => {
  const rows = (...cells) => cells.map((cell) => row(text(cell))).join('');
  const book = (...cells) => workbook([rows('Country', 'Norway'), rows(...cells)], { names: ['Countries', 'Teams'] });
  host.drop('hr.table.xlsx', book('Ask before you edit'));
  await eventually(async () =>
    expect(JSON.stringify(await host.problems())).toMatch(/hr.table.xlsx:1: .*Teams.*nothing shows/),
  );
  await eventually(async () => expect(await rowsOf('hr_find')).toEqual([{ Country: 'Norway' }]));
  host.drop('hr.table.xlsx', book('Team', 'Sales', 'Legal'));
  await eventually(async () => expect(await rowsOf('hr_Teams')).toHaveLength(2));
  host.drop('hr.table.xlsx', book('Sales', 'Legal'));
  await eventually(async () => expect(JSON.stringify(await host.problems())).toMatch(/Teams.*nothing shows.*Sales/));
  expect(await rowsOf('hr_Teams')).toEqual([{ Team: 'Sales' }, { Team: 'Legal' }]);
});

test('check names the line of a mistake, and diff a column that has gone', async () => {
  const cwd = tempFolder({ 'bad.table.csv': 'a,b\n1,"2', 'old/t.table.csv': 'a,b\n1,2', 'new/t.table.csv': 'a\n1' });
  const check = await plugbay(['check', 'bad.table.csv', 'old'], { cwd });
  expect([check.code, check.stdout + check.stderr]).toEqual([
    1,
    expect.stringMatching(/bad.table.csv:2: error: a cell starts[^]*1 error, 0 warnings/),
  ]);
  expect((await plugbay(['diff', 'old/t.table.csv', 'new/t.table.csv'], { cwd })).stdout).toMatch(
    /input "b" of "t_find" is gone/,
  );
});

test("a table obeys its group's access rule", async () => {
  const tokenOf = (user) => `${user}-0123456789abcdef`;
  host.configure({
    auth: { tokens: ['ada', 'eve'].map((user) => ({ user, token: tokenOf(user) })) },
    groups: { centres: { invoke: { users: ['ada'] } } },
  });
  const statusFor = async (user) =>
    (await host.invoke('centres_find', {}, { headers: { authorization: `Bearer ${tokenOf(user)}` } })).status;
  await eventually(async () => expect([await statusFor('ada'), await statusFor('eve')]).toEqual([200, 403]));
});
