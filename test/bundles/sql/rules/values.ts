import fs from 'node:fs';
import fc from 'fast-check';
import { startHost } from '../../../support/host.js';
import { eventually } from '../../../support/wait.js';
import { queries, refusal } from '../samples.js';
import { ZONE } from '../shared-host.js';

const PIECES = [
  "'",
  '"',
  '`',
  '\\',
  ';',
  '--',
  '/*',
  '*/',
  '#',
  '?',
  '$1',
  '$$',
  ':text',
  '%',
  '_',
  '!',
  ' ',
  '\n',
  'é',
  '😀',
  "' or '1'='1",
  '); drop table notes; --',
];
/** Text that would be SQL if it were pasted. */
export const awkwardText = fc
  .array(fc.oneof(fc.constantFrom(...PIECES), fc.string({ unit: 'grapheme', minLength: 1, maxLength: 3 })), {
    minLength: 1,
    maxLength: 8,
  })
  .map((pieces) => pieces.join(''));

const digits = (length) => fc.stringMatching(new RegExp(`^[1-9]\\d{${length - 1}}$`));
const moments = fc
  .tuple(
    fc.date({ min: new Date('1971-01-01'), max: new Date('2037-01-01'), noInvalidDate: true }),
    fc.integer({ min: 1, max: 9 }),
  )
  .map(([date, last]) => `${date.toISOString().slice(0, -1)}00${last}`);

export function valueRules(database) {
  const { isPostgres, isMysql } = database;

  test('any input stays a value', async () => {
    const { host, rows } = await database.open({
      schema: 'create table notes (id serial primary key, body text)',
      files: {
        'shop.sql': queries({
          add: `-- returns: one\ninsert into notes (body) values (:text)${database.returningId}`,
          find: "select body, ':text -- ?' as kept /* :no */ from notes where id = :id and body = :text -- :nor\n",
          loose: 'select id from notes where id + 0 = :id',
        }),
      },
    });
    const property = fc.asyncProperty(awkwardText, async (text) => {
      const { id } = await host.outputs('shop_add', { text });
      expect((await host.outputs('shop_find', { id, text })).rows).toEqual([{ body: text, kept: ':text -- ?' }]);
    });
    await fc.assert(property, { seed: 15, numRuns: 150 });
    expect(await rows('select id from notes')).toHaveLength(150);
    expect(await host.invoke('shop_add', { text: '\ud83d' })).toMatchObject(
      refusal('INVALID_INPUT', /half of a character/),
    );
    expect(await host.invoke('shop_loose', { id: '7 dwarfs' })).toMatchObject(refusal('INVALID_INPUT', /"id"/));
    expect((await host.outputs('shop_loose', { id: '7' })).rows).toEqual([{ id: '7' }]);
  });

  test.each(['Pacific/Kiritimati', ZONE])('numbers, dates, times and bytes are exact on a host in %s', async (TZ) => {
    const [local, instant, bytes, single] = isPostgres
      ? ['timestamp', 'timestamptz', 'bytea', 'real']
      : ['datetime(6)', 'timestamp(6) null', 'blob', 'float'];
    const names = ['amount', 'big', 'dated', 'clock', 'wall', 'instant', 'content', 'ratio', 'doc'];
    const { host } = await database.open({
      start: TZ === ZONE ? undefined : (options) => startHost({ ...options, env: { TZ } }),
      schema: `create table kinds (id serial primary key, amount decimal(30, 10), big bigint, dated date, clock time(6),
        wall ${local}, instant ${instant}, content ${bytes}, ratio ${single}, doc json)`,
      files: {
        'shop.sql': queries({
          add: `-- optional: ${names}\n-- returns: one\ninsert into kinds (${names}) values (${names.map((name) => `:${name}`)})${database.returningId}`,
          find: `-- returns: one\nselect ${names} from kinds where id = :id`,
        }),
      },
    });
    const stored = async (inputs) => host.outputs('shop_find', { id: (await host.outputs('shop_add', inputs)).id });
    const property = fc.asyncProperty(
      digits(20),
      digits(10),
      digits(18),
      moments,
      fc.uint8Array(),
      async (whole, fraction, big, moment, content) => {
        const [dated, clock] = moment.split('T');
        const inputs = {
          amount: `-${whole}.${fraction}`,
          big,
          dated,
          clock,
          wall: moment,
          instant: `${moment}Z`,
          ratio: '1.1',
          // MySQL itself keeps no more than 64 bits of a number in JSON.
          doc: `{"n": ${isMysql ? big : whole}}`,
          content: Buffer.from(content).toString('base64'),
        };
        expect(await stored(inputs)).toEqual({ ...inputs, found: 'true' });
      },
    );
    await fc.assert(property, { seed: 15, numRuns: 30 });
    if (isMysql) {
      for (const doc of ['{"n": 12345678901234567890123}', '[0.1234567890123456789]'])
        expect(await host.invoke('shop_add', { doc })).toMatchObject(refusal('INVALID_INPUT', /would round/));
      await stored({ doc: '[1.50, 1e3, 0, -0.001, "12345678901234567890123", 18446744073709551615]' });
    }
    // The hour that St John's skips, and an offset that crosses midnight.
    expect(await stored({ wall: '2024-03-10T02:30:00', instant: '2024-01-01T01:00:00.5+05:30' })).toMatchObject({
      wall: '2024-03-10T02:30:00',
      instant: '2023-12-31T19:30:00.5Z',
      amount: '',
    });
  });

  test('text that only begins with a number is refused, however the server quotes it', async () => {
    const { host } = await database.open({
      schema: "create table notes (id int, due date); insert into notes values (7, '2024-01-31')",
      files: {
        'shop.sql': queries({
          number: 'select id from notes where id + 0 = :text',
          day: 'select id from notes where date(due) = :text',
          since: 'select id from notes where :text <= due',
        }),
      },
    });
    const property = fc.asyncProperty(awkwardText, fc.constantFrom(1, 100), async (text, times) => {
      for (const [id, start] of Object.entries({
        shop_number: '7 x',
        shop_day: '2024-01-31 x',
        shop_since: '2024-01-31 x',
      })) {
        const { body } = await host.invoke(id, { text: start + text.repeat(times) });
        expect(body).toMatchObject({ code: 'INVALID_INPUT' });
      }
    });
    const examples = ['ö😀', '\t\r\n', '\x01\x7F', '\u0085', '\0', '...'].flatMap((text) => [
      [text, 1],
      [text, 100],
    ]);
    await fc.assert(property, { seed: 15, numRuns: 60, examples });
  });

  test("an input in BETWEEN, in IN or before its column has the column's type", async () => {
    const { host } = await database.open({
      schema: "create table notes (id int, due timestamp); insert into notes values (7, '2024-01-31 10:00:00')",
      files: {
        'shop.sql': queries({
          find: `select id from notes where due between :since and :until
            and id not in (1, :a, :b) and :c <= notes.id`,
        }),
      },
    });
    const { inputs } = (await host.get('/api/services/shop_find')).body;
    expect(inputs.map(({ type }) => type)).toEqual(['DATETIME', 'DATETIME', 'INTEGER', 'INTEGER', 'INTEGER']);
    const given = { since: '2024-01-31T12:00:00+03:00', until: '2024-01-31T11:00:00Z', a: 2, b: 3, c: 7 };
    expect((await host.outputs('shop_find', given)).rows).toEqual([{ id: '7' }]);
  });

  test('a decimal in IN or BETWEEN is compared by every digit', async () => {
    const [one, other] = ['12345678901234567891.5', '12345678901234567892.5'];
    const { host } = await database.open({
      schema: `create table sums (amount decimal(30, 1)); insert into sums values (${one}), (${other})`,
      files: {
        'shop.sql': queries({
          among: 'select amount from sums where amount in (:amounts)',
          within: 'select amount from sums where amount between :low and :high',
        }),
      },
    });
    expect((await host.outputs('shop_among', { amounts: [one, '-5'] })).rows).toEqual([{ amount: one }]);
    expect((await host.outputs('shop_within', { low: one, high: one })).rows).toEqual([{ amount: one }]);
  });

  if (!isPostgres) {
    test('an input takes the type of the column that is meant, however the statement names its tables', async () => {
      const finds = {
        comma: 'select b.id from a, b where a.id = b.owner and b.id = :id',
        aliases: 'select a.id from b as a join a b on b.id = a.owner where a.id = :id',
        nested: 'select b.id from (a, b) where a.id = b.owner and :id = b.id',
        derived: "select id from (select concat('00', id) as id from a union select '7') x where id = :id",
      };
      const writes = {
        bare: 'insert a (id, data) values (1, :data)',
        selected: 'insert into a (id, data) select 2, :data from dual where not exists (select * from a where id = 2)',
        patch: 'update ignore a set data = coalesce(:data, data) where id = 7',
      };
      const { host, rows } = await database.open({
        schema: `create table a (id int, data blob); create table b (id varchar(9), owner int);
          insert into a (id) values (7); insert into b values ('007', 7), ('7', 7), ('7x', 7)`,
        files: { 'shop.sql': queries({ ...finds, ...writes }) },
      });
      for (const name of Object.keys(finds))
        expect([name, (await host.outputs(`shop_${name}`, { id: '007' })).rows]).toEqual([name, [{ id: '007' }]]);
      for (const name of Object.keys(writes)) await host.outputs(`shop_${name}`, { data: 'AAEC' });
      expect(await rows('select hex(data) as data from a')).toEqual(Array(3).fill({ data: '000102' }));
    });

    test('a variable that a query sets, or gets from a procedure, is an output', async () => {
      const { host } = await database.open({
        schema: 'create procedure successor(in n int, out next_one int) set next_one = n + 1',
        files: {
          'shop.sql': queries({
            result: '-- returns: one\ncall successor(:n, @result);\nselect @result as result',
            kept: '-- returns: one\nset @word = :word;\nselect cast(@word as char) as word, length(@word) as size',
          }),
        },
      });
      expect((await host.outputs('shop_result', { n: '1' })).result).toBe('2');
      expect(await host.outputs('shop_kept', { word: 'Zoë' })).toEqual({ word: 'Zoë', size: '4', found: 'true' });
    });

    test('IGNORE skips a duplicate but cuts no value, and two dashes before a number subtract', async () => {
      const { host, rows } = await database.open({
        schema:
          "create table tags (id int primary key, word varchar(3), n tinyint); insert into tags values (9, 'z', 0)",
        files: {
          'shop.sql': queries({
            add: 'insert ignore into tags (id, word, n) values (:id, :word, :n)',
            raise: 'update tags set n = n --1 where id = 1\n',
          }),
        },
      });
      const row = { id: 1, word: 'abc', n: 1 };
      for (const wrong of [{ word: 'abcd' }, { n: 128 }])
        expect((await host.invoke('shop_add', { ...row, ...wrong })).body.code).toBe('INVALID_INPUT');
      expect((await host.outputs('shop_add', row)).count).toBe('1');
      expect((await host.outputs('shop_add', row)).count).toBe('0');
      await host.outputs('shop_raise');
      expect(await rows('select * from tags order by id')).toEqual([
        { ...row, n: 2 },
        { id: 9, word: 'z', n: 0 },
      ]);
    });

    test('whole numbers are stored as numbers in BIT columns, and text that a column cannot hold is refused', async () => {
      const names = ['flag', 'bits', 'wide', 'low'];
      const { host } = await database.open({
        schema: `create table flags (flag bit(1), bits bit(8), wide bit(64), low bigint,
          word varchar(9) character set latin1)`,
        files: {
          'shop.sql': queries({
            add: `insert into flags (${names}) values (${names.map((name) => `:${name}`)})`,
            find: `select ${names} from flags where bits = :bits`,
            word: 'select low from flags where word = :word',
          }),
        },
      });
      const row = { flag: '1', bits: '5', wide: '18446744073709551615', low: '-9223372036854775808' };
      await host.outputs('shop_add', row);
      for (const wrong of [{ flag: 2 }, { bits: 256 }, { wide: '18446744073709551616' }, { low: '1'.repeat(70) }])
        expect((await host.invoke('shop_add', { ...row, ...wrong })).body.code).toBe('INVALID_INPUT');
      expect((await host.outputs('shop_find', { bits: 5 })).rows).toEqual([row]);
      expect(await host.invoke('shop_word', { word: '😀' })).toMatchObject(refusal('INVALID_INPUT', /latin1/));
    });
  }

  test('large answers wait for room in the host, and arrive whole', async () => {
    const { host } = await database.open({
      config: { limits: { maxBufferedBytes: 1024 * 1024 } },
      files: {
        'shop.sql': queries({
          large: `select n, repeat('x', 3000) as filler from (${database.numbers(1000)}) as numbers`,
        }),
      },
    });
    const answers = await Promise.all(Array.from({ length: 12 }, () => host.outputs('shop_large')));
    expect(answers.map(({ rows }) => [rows.length, rows.at(-1).filler.length])).toEqual(Array(12).fill([1000, 3000]));
    await eventually(async () => expect((await host.get('/metrics')).text).toMatch(/^plugbay_buffered_bytes 0$/m));
  });

  test('rows are cut at maxRows with flat memory, and an answer that is too large is refused', async () => {
    const { host, sessions } = await database.open({
      connection: { maxRows: 100 },
      config: { limits: { maxResponseBytes: 100_000 } },
      files: {
        'shop.sql': queries({
          million: `select n, repeat('x', 500) as filler from (${database.numbers(1_000_000)}) as numbers`,
          hundred: database.numbers(100),
          more: database.numbers(101),
          wide: `select repeat('x', 2000) as filler from (${database.numbers(100)}) as numbers`,
          huge: "select repeat('x', 10000000) as filler",
        }),
      },
    });
    const peakMb = () => Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${host.pid}/status`, 'utf8'))[1]) / 1024;
    expect(await host.outputs('shop_hundred')).toMatchObject({ count: '100', truncated: 'false' });
    expect(await host.outputs('shop_more')).toMatchObject({ count: '100', truncated: 'true' });
    const before = process.platform === 'linux' ? peakMb() : undefined;
    const { rows, ...rest } = await host.outputs('shop_million');
    expect([rows.length, rows[99].n, rest]).toEqual([100, '100', { count: '100', truncated: 'true' }]);
    // All the rows would be 500 MB.
    if (before !== undefined) expect(peakMb() - before).toBeLessThan(50);
    for (const name of ['wide', 'huge']) {
      expect(await host.invoke(`shop_${name}`)).toMatchObject(refusal('TRANSPORT_FAILED', /limits\.maxResponseBytes/));
    }
    await host.outputs('shop_hundred');
    await eventually(async () => expect(await sessions()).toHaveLength(database.isPooled ? 0 : 1));
  });
}
