// MySQL and MariaDB: inputs in calculations, and variables.
import { eventually } from '../../../support/wait.js';
import { queries, refusal } from '../samples.js';

const [BIG, NEXT] = ['9007199254740993', '9007199254740995'];
const [SUM, NEAR] = ['12345678901234567890.25', '12345678901234567891.25'];

export function calculationRules(database) {
  if (database.isPostgres) return;

  test('an input that is calculated with keeps every digit, and any other stays text', async () => {
    const cases = [
      ['n + :x', '2', NEXT],
      ['n + :x', '1.5', '9007199254740994.5'],
      ['d - :x', '-1', NEAR],
      [':x + :x - :x', BIG, BIG],
      ['-:x', BIG, `-${BIG}`],
      ['n + coalesce((:x), 0)', '2', NEXT],
      ['n + case when n > 0 then :x else 0 end', '2', NEXT],
      ['n + if(n > 0, :x, 0)', '2', NEXT],
      ['abs(:x)', `-${BIG}`, BIG],
      ['greatest(n, :x)', '10', BIG],
      ['(select n + s.v from (select :x as v) s)', '2', NEXT],
      ['d + 0 in (:x, 1)', NEAR, '0'],
      ['abs(d) between :x and :x', NEAR, '0'],
      [':x between d and d', NEAR, '0'],
      ['date(:x + interval 1 day)', '2024-01-31', '2024-02-01'],
      ["coalesce(:x, '0')", '007', '007'],
      ['length(:x) + 1', '007', '4'],
    ];
    const { host, rows } = await database.open({
      schema: `create table t (n bigint, d decimal(30, 2)); insert into t values (${BIG}, ${SUM})`,
      files: {
        'shop.sql': queries({
          ...Object.fromEntries(cases.map(([sql], at) => [`q${at}`, `select ${sql} as v from t`])),
          unnamed: 'select n + :x from t',
          step: 'update t set n = n + :x, d = d + :y',
        }),
      },
    });
    const given = [];
    for (const [at, [sql, x]] of cases.entries())
      given.push([sql, x, (await host.outputs(`shop_q${at}`, { x })).rows[0].v]);
    expect(given).toEqual(cases);
    expect((await host.outputs('shop_unnamed', { x: '2' })).rows).toEqual([{ 'n + ?': NEXT }]);
    const { inputs, outputs } = (await host.get('/api/services/shop_q0')).body;
    expect([inputs[0].type, outputs[0].parameters[0].type]).toEqual(['DECIMAL', 'DECIMAL']);
    for (const x of ['7 dwarfs', `0.${'1'.repeat(31)}`])
      expect(await host.invoke('shop_q0', { x })).toMatchObject(refusal('INVALID_INPUT', /"x"/));
    expect(await host.invoke('shop_step', { x: '1.5', y: '1' })).toMatchObject(refusal('INVALID_INPUT', /"x"/));
    await host.outputs('shop_step', { x: '2', y: '1' });
    expect(await rows("select concat(n, ' ', d) as v from t")).toEqual([{ v: `${NEXT} ${NEAR}` }]);
  });

  test('a variable is text, and where that would be wrong, the remedy works', async () => {
    const file = (value) =>
      queries({
        word: '-- returns: one\nset @word = :word;\nselect @word as word, coalesce(@word, 0) as other',
        bytes: "-- returns: one\nset @b = unhex('00FF');\nselect @b as b",
        cast: "-- returns: one\nset @b = unhex('00FF');\nselect cast(@b as binary) as b",
        sum: `-- returns: one\nset @x = ${value};\nselect ${BIG} + @x as n`,
      });
    const { host } = await database.open({ files: { 'shop.sql': file(':x') } });
    expect(await host.problems()).toMatchObject([
      { message: expect.stringMatching(/shop\.sql:19: @x holds :x as text.* cast\(:x as decimal\(30, 10\)\)/) },
    ]);
    host.drop('shop.sql', file('cast(:x as decimal(30, 10))'));
    expect((await eventually(() => host.outputs('shop_sum', { x: '2' }))).n).toMatch(new RegExp(`^${NEXT}\\.0+$`));
    const { outputs } = (await host.get('/api/services/shop_word')).body;
    expect(outputs.map(({ type }) => type)).toEqual(['STRING', 'STRING', 'BOOLEAN']);
    expect(await host.outputs('shop_word', { word: 'Zoë' })).toMatchObject({ word: 'Zoë', other: 'Zoë' });
    expect(await host.invoke('shop_bytes')).toMatchObject(refusal('TRANSPORT_FAILED', /cast\(@name as binary\)/));
    expect((await host.outputs('shop_cast')).b).toBe('AP8=');
  });
}
