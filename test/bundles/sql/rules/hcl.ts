import fc from 'fast-check';
import { as, AUTH, description, refusal } from '../samples.js';
import { awkwardText } from './values.js';

const SCHEMA = `create table Staff (name text, email text, age int);
  insert into Staff values ('Ada', 'ada@example.org', 36), ('René', '', 53), ('100%', 'ADA@example.org', 7), ('Bob', null, 20)`;
const OPTIONS = ['whereOperator', 'orderBy', 'orderByOp', 'distinct', 'pageNum', 'itemsPerPage', 'includeBlankValues'];

const staff = (id, more) =>
  description({
    id,
    transport: 'com.ibm.support.examples.services.DatabaseTransport.id',
    constants: { dbName: 'shop', tableName: 'STAFF', dbServer: '127.0.0.1', dbPort: '1' },
    inputs: [
      'action',
      'assign_NAME',
      'assign_age',
      'assign_nope',
      'where_name',
      'whereOp_name',
      'where_age',
      'whereOp_age',
      'whereOp_email',
      ...OPTIONS,
    ],
    outputs: ['success', 'rowsAffected', 'queryResults', 'NAME'],
    ...more,
  });

export function hclRules(database) {
  test("HCL's transport selects, inserts, updates and deletes, with every value bound", async () => {
    const files = { 'staff.xml': staff('staff'), 'open.xml': staff('open', { inputs: ['dbName'] }) };
    const { host, rows } = await database.open({ schema: SCHEMA, files });
    const run = (action, inputs) => host.outputs('staff', { action, ...inputs });
    const names = async (inputs) =>
      (await run('select', { orderBy: 'AGE', ...inputs })).queryResults.map(({ NAME }) => NAME).join();

    expect(await run('SELECT', { where_name: 'ADA' })).toEqual({
      success: 'true',
      rowsAffected: '1',
      NAME: 'Ada',
      queryResults: [{ NAME: 'Ada', EMAIL: 'ada@example.org', AGE: '36' }],
    });
    expect((await run('select', { where_age: '20', assign_age: 'any' })).queryResults).toEqual([{ AGE: '20' }]);
    for (const [inputs, expected] of [
      [{ where_name: '%', whereOp_name: 'like' }, '100%'],
      [{ where_name: '_', whereOp_name: 'LIKE' }, ''],
      [{ where_name: 'b', whereOp_name: 'startswith' }, 'Bob'],
      [{ where_name: 'rene' }, ''],
      [{ where_age: '7, 53', whereOp_age: 'in' }, '100%,René'],
      [{ where_age: '3', whereOp_age: 'like' }, 'Ada,René'],
      [{ where_name: 'bob', where_age: '7' }, ''],
      [{ where_name: 'bob', where_age: '7', whereOperator: 'OR' }, '100%,Bob'],
      [{ orderByOp: 'DESC', pageNum: '2', itemsPerPage: '3' }, '100%'],
    ]) {
      expect([inputs, await names(inputs)]).toEqual([inputs, expected]);
    }
    for (const [inputs, words] of [
      [{ action: 'drop' }, /"action"/],
      [{ action: 'delete' }, /no condition/],
      [{ action: 'update', assign_age: '1' }, /no condition/],
      [{ action: 'delete', where_name: 'bob', where_age: '' }, /"where_age" is empty/],
      [{ action: 'update', assign_age: '1', where_name: '', where_age: '7' }, /"where_name" is empty/],
      [{ action: 'delete', where_name: 'bob', where_age: null }, /"where_age" is empty or null/],
      [{ action: 'insert' }, /nothing to write/],
      [{ action: 'insert', assign_nope: '1' }, /"nope"/],
      [{ action: 'select', orderBy: 'age; select 1' }, /"orderBy"/],
      [{ action: 'select', where_name: 'x', whereOp_name: '<>' }, /"whereOp_name"/],
      [{ action: 'select', itemsPerPage: '1 or 1' }, /"itemsPerPage"/],
      [{ action: 'delete', where_age: '7 dwarfs' }, /does not fit/],
      [{ action: 'insert', assign_age: '1.5' }, /does not fit/],
    ]) {
      expect(await host.invoke('staff', inputs)).toMatchObject(refusal('INVALID_INPUT', words));
    }
    expect(await host.invoke('open')).toMatchObject(refusal('SERVICE_UNAVAILABLE', /"dbName"/));
    expect((await run('update', { assign_age: '21', where_name: 'bob' })).rowsAffected).toBe('1');
    expect(await names({ where_age: '21' })).toBe('Bob');

    const property = fc.asyncProperty(
      awkwardText,
      fc.constantFrom('equals', 'like', 'startswith'),
      async (text, whereOp_name) => {
        const where = { where_name: `<${text}>`, whereOp_name };
        await run('insert', { assign_NAME: `<${text}>` });
        expect(await names(where)).toBe(`<${text}>`);
        expect((await run('delete', where)).rowsAffected).toBe('1');
      },
    );
    await fc.assert(property, { seed: 15, numRuns: 60, examples: [['STRAẞE', 'equals']] });
    expect(await rows('select * from Staff')).toHaveLength(4);
  });

  test('rows are cut only for a description that tells of it', async () => {
    const constants = { connection: 'shop', statement: 'select name from Staff' };
    const files = {
      'blind.xml': staff('blind'),
      'told.xml': staff('told', { outputs: ['queryResults', 'truncated'] }),
      'sql.xml': description({ id: 'sql', transport: 'SQLServiceTransport', constants, outputs: ['rows'] }),
    };
    const { host } = await database.open({ schema: SCHEMA, files, connection: { maxRows: 3 } });
    for (const [id, inputs] of Object.entries({ blind: { action: 'select' }, sql: {} }))
      expect(await host.invoke(id, inputs)).toMatchObject(refusal('TRANSPORT_FAILED', /more than 3 rows.*"truncated"/));
    expect(await host.outputs('told', { action: 'select' })).toMatchObject({ truncated: 'true' });
  });

  test('pages neither overlap nor lose a row, whatever they are ordered by', async () => {
    const rows = Array.from({ length: 60 }, (_, n) => `('n${(n * 37) % 60}', ${n % 2})`);
    const table = (tableName) => staff(tableName, { constants: { dbName: 'shop', tableName } });
    const { host } = await database.open({
      schema: `create table keyed (name varchar(9) primary key, age int); insert into keyed values ${rows};
        create table loose (name text, age int, doc json); insert into loose (name, age) values ${rows}`,
      files: { 'keyed.xml': table('keyed'), 'loose.xml': table('loose') },
    });
    for (const [id, more] of [
      ['keyed', { orderBy: 'age' }],
      ['loose', { orderBy: 'age' }],
      ['loose', {}],
      ['keyed', { orderBy: 'age', distinct: 'true' }],
    ]) {
      const names = new Set();
      for (let pageNum = 1; pageNum <= 12; pageNum++) {
        const { queryResults } = await host.outputs(id, { action: 'select', pageNum, itemsPerPage: 5, ...more });
        for (const { NAME } of queryResults) names.add(NAME);
      }
      expect([id, more, names.size]).toEqual([id, more, 60]);
    }
  });

  test('a condition that the caller does not set holds whatever the caller gives', async () => {
    const mine = (id, ifAbsent) => staff(id, { ifAbsent, sources: { where_email: 'user:email' } });
    const files = { 'empty.xml': mine('empty', 'empty'), 'omit.xml': mine('omit', 'omit') };
    const { host } = await database.open({ schema: SCHEMA, files, config: { auth: AUTH } });
    for (const id of ['empty', 'omit']) {
      const names = async (user, inputs) =>
        (await host.outputs(id, { action: 'select', orderBy: 'age', ...inputs }, as(user))).queryResults.map(
          ({ NAME }) => NAME,
        );
      expect(await names('ada')).toEqual(['100%', 'Ada']);
      expect(
        await names('ada', { where_name: 'bob', where_age: '7', whereOperator: 'or', whereOp_email: 'in' }),
      ).toEqual(['100%']);
      expect(await names('bob')).toEqual([]);
      expect(await names('bob', { whereOp_email: 'like' })).toEqual([]);
    }
  });
}
