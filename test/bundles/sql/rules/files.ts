import { eventually } from '../../../support/wait.js';
import { as, AUTH, description, queries, refusal } from '../samples.js';

const SCHEMA = `create table orders (id serial primary key, customer varchar(20) not null, placed_by text,
  total decimal(10, 2), constraint positive_total check (total > 0))`;
const ADD = '-- returns: one\ninsert into orders (customer, total, placed_by) values (:customer, :total, :user.id)';
const typesOf = (parameters) => Object.fromEntries(parameters.map(({ id, type }) => [id, type]));

export function fileRules(database) {
  test('queries are typed services, each one transaction, and failures name their cause', async () => {
    const file = queries({
      add: ADD + database.returningId,
      find: '-- description: One order\n-- returns: one\nselect id, customer, total, placed_by from orders where id = :id',
      list: '-- optional: total\nselect id from orders where total = :total or :total is null order by id limit :returns',
      twice:
        "insert into orders (customer, total) values ('first', 1);\ninsert into orders (customer, total) values ('second', :total)",
      raise: 'update orders set total = total + 1',
      sneak: "-- effect: read\ninsert into orders (customer) values ('x')",
      me: "-- returns: one\nselect concat(:user.id, '') as id, coalesce(:user.email, 'none') as email".replace(
        /:user\.id/,
        database.isPostgres ? '$&::text' : '$&',
      ),
    });
    const { host, rows } = await database.open({ schema: SCHEMA, files: { 'shop.sql': file }, config: { auth: AUTH } });
    const call = (name, inputs, user = 'ada') => host.invoke(`shop_${name}`, inputs, as(user));
    const outputs = (name, inputs, user = 'ada') => host.outputs(`shop_${name}`, inputs, as(user));
    const service = async (name) => (await host.get(`/api/services/shop_${name}`, as('ada').headers)).body;
    expect(await host.serviceIds('?group=shop', as('ada').headers)).toHaveLength(7);
    expect(await rows('select * from orders')).toEqual([]);

    const [add, find] = [await service('add'), await service('find')];
    expect([add.effect, find.effect, find.description]).toEqual(['write', 'read', 'One order']);
    expect(typesOf(add.inputs)).toEqual({ customer: 'STRING', total: 'DECIMAL' });
    expect(typesOf(find.outputs)).toEqual({
      id: 'INTEGER',
      customer: 'STRING',
      total: 'DECIMAL',
      placed_by: 'STRING',
      found: 'BOOLEAN',
    });

    expect(await outputs('add', { customer: 'Kim', total: '4.50' }, 'bob')).toEqual({ id: '1', found: 'true' });
    expect(await outputs('find', { id: 1 })).toEqual({
      id: '1',
      customer: 'Kim',
      total: '4.50',
      placed_by: 'bob',
      found: 'true',
    });
    expect(await outputs('find', { id: 9 })).toEqual({
      id: '',
      customer: '',
      total: '',
      placed_by: '',
      found: 'false',
    });
    expect(await outputs('list', { returns: 5 })).toEqual({ rows: [{ id: '1' }], count: '1', truncated: 'false' });
    expect((await outputs('list', { returns: 5, total: 3 })).rows).toEqual([]);
    expect(await outputs('me')).toMatchObject({ id: 'ada', email: 'ada@example.org' });
    expect(await outputs('me', {}, 'bob')).toMatchObject({ id: 'bob', email: 'none' });

    expect(await call('add', { customer: 'Kim', total: 1, 'user.id': 'bob' })).toMatchObject(
      refusal('INVALID_INPUT', /not declared/),
    );
    expect(await call('add', { customer: 'x'.repeat(21), total: 1 })).toMatchObject(
      refusal('INVALID_INPUT', /too long/),
    );
    expect(await call('add', { customer: 'Kim', total: '1'.repeat(12) })).toMatchObject(
      refusal('INVALID_INPUT', /does not fit/),
    );
    expect(await call('twice', { total: -1 })).toMatchObject(refusal('SERVICE_FAULT', /positive_total/));
    expect(await call('sneak')).toMatchObject(refusal('TRANSPORT_FAILED', /needs the effect "write"/));
    expect(await rows('select * from orders')).toHaveLength(1);
    await outputs('twice', { total: 2 });
    expect(await outputs('raise')).toEqual({ rows: [], count: '3', truncated: 'false' });
  });

  test('a mistake is reported with its line, and the last good version stays', async () => {
    const good = queries({ one: 'select 1 as n' });
    const { host, rows } = await database.open({
      schema: SCHEMA,
      files: { 'shop.sql': good, 'dump.sql': '-- Name: orders; Type: TABLE\ndrop table orders;' },
    });
    expect(await host.problems()).toEqual([]);
    for (const [text, words] of [
      ['select id,\n  totl from orders', /shop\.sql:6: .*"two".*totl/],
      ['select id\nfrom orders\nwhere where', /shop\.sql:7: .*syntax/],
      ['select id, id from orders', /shop\.sql:4: .*named "id"/],
      ['-- returns: one\nselect 1 as found', /named "found"/],
      ['-- returns: one\ndelete from orders', /has no columns/],
      ['select * from later', /later/],
    ]) {
      host.drop('shop.sql', queries({ one: 'select 2 as n', two: text }));
      await eventually(async () =>
        expect(await host.problems()).toMatchObject([{ message: expect.stringMatching(words) }]),
      );
      expect((await host.outputs('shop_one')).rows).toEqual([{ n: '1' }]);
    }
    await rows('create table later (n int)');
    host.drop('shop.sql', queries({ one: 'select 2 as n', two: 'select * from later' }));
    await eventually(() => host.outputs('shop_two'));
    host.remove('shop.sql');
    await eventually(async () => expect(await host.serviceIds('?group=general&text=one')).toEqual([]));
    await eventually(async () => expect((await host.invoke('shop_one')).status).toBe(404));
  });

  if (database.isPostgres) {
    test('an input with no type is named in the remedy, which works, and an array is given as a list', async () => {
      const file = (cast) =>
        queries({
          q: `select n from (values (1), (2), (3)) t(n) where n = any(:ids) and (:least${cast} is null or n > 1)`,
        });
      const { host } = await database.open({ files: { 'shop.sql': file('') } });
      expect(await host.problems()).toMatchObject([{ message: expect.stringContaining('as in :least::text') }]);
      host.drop('shop.sql', file('::text'));
      await eventually(async () =>
        expect((await host.outputs('shop_q', { ids: [1, 3], least: 'x' })).rows).toEqual([{ n: '3' }]),
      );
    });
  }

  test('a change of a table fails no call of a statement that a session has prepared', async () => {
    const { host, rows } = await database.open({
      schema: "create table notes (id int, body varchar(5)); insert into notes values (1, 'a')",
      files: { 'shop.sql': queries({ all: 'select * from notes where id = :id' }) },
    });
    await host.outputs('shop_all', { id: 1 });
    await rows('alter table notes add column extra int');
    expect((await host.outputs('shop_all', { id: 1 })).rows).toMatchObject([{ id: '1', body: 'a' }]);
  });

  test('a description runs a statement, and no caller picks the connection or the statement', async () => {
    const constants = { connection: 'shop', statement: "select coalesce(:word, 'null') as word" };
    const sql = (id, more) =>
      description({ id, transport: 'SQLServiceTransport', constants, inputs: ['word'], outputs: ['rows'], ...more });
    const files = {
      'plain.xml': sql('plain'),
      'omit.xml': sql('omit', { ifAbsent: 'omit' }),
      'unset.xml': sql('unset', { inputs: [] }),
      'connection.xml': sql('connection', { inputs: ['connection'] }),
      'statement.xml': sql('statement', { inputs: ['statement'] }),
    };
    const { host } = await database.open({ files });
    const word = async (id, inputs) => (await host.outputs(id, inputs)).rows[0].word;
    expect([
      await word('plain', { word: 'x' }),
      await word('plain'),
      await word('omit'),
      await word('omit', { word: '' }),
    ]).toEqual(['x', 'null', 'null', '']);
    expect(await host.invoke('unset')).toMatchObject(refusal('TRANSPORT_FAILED', /:word, which nothing sets/));
    for (const id of ['connection', 'statement']) {
      expect(await host.invoke(id)).toMatchObject(refusal('SERVICE_UNAVAILABLE', `lets the caller set "${id}"`));
    }
  });
}
