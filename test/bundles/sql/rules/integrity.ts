// No wrong value, lost row or repeated write.
import { startHost } from '../../../support/host.js';
import { eventually } from '../../../support/wait.js';
import { startRelay } from '../relay.js';
import { queries, refusal } from '../samples.js';

/** So that no test waits five seconds for the host to look at the tables. */
const QUICK_INTERVALS = `data:text/javascript,${encodeURIComponent(`import timers from 'node:timers';
  const real = timers.setInterval;
  timers.setInterval = (act, ms, ...rest) => real(act, ms === 5000 ? 500 : ms, ...rest);`)}`;

export function integrityRules(database) {
  const { isPostgres } = database;
  const retype = (column, type) =>
    isPostgres ? `alter table c alter ${column} type ${type} using null` : `alter table c modify ${column} ${type}`;

  test('every call runs its own statement, as on a fresh session', async () => {
    const [leave, find] = isPostgres
      ? [
          "select set_config('app.user', :word, false) a, set_config('search_path', 'nowhere', false), pg_advisory_lock(7)::text",
          `select coalesce(current_setting('app.user', true), '') as word, current_schema() as place,
            (select count(*) from pg_locks where locktype = 'advisory') as locks`,
        ]
      : [
          "select @word := :word as word, get_lock('seven', 0) as locked, last_insert_id(7) as id",
          "select coalesce(is_used_lock('seven'), 0) + last_insert_id() as locks, '' as word, 'public' as place",
        ];
    const { host } = await database.open({
      files: {
        'shop.sql': queries({
          a: "-- returns: one\nselect concat('a', :n + 0) as word",
          b: "-- returns: one\nselect concat('b', :n + 0) as word",
          read: leave,
          write: `-- effect: write\n${leave}`,
          fail: `-- effect: write\n${leave};\nselect (select 1 union select 2) as n`,
          find: `-- returns: one\n${find}`,
        }),
      },
    });
    const numbers = Array.from({ length: 200 }, (_, n) => n);
    const answers = await Promise.all(numbers.map((n) => host.outputs(`shop_${'ab'[n % 2]}`, { n })));
    expect(answers.map(({ word }) => word)).toEqual(numbers.map((n) => 'ab'[n % 2] + n));
    for (const [name, status] of Object.entries({ read: 200, write: 200, fail: 502 })) {
      expect((await host.invoke(`shop_${name}`, { word: 'ada' })).status).toBe(status);
      expect(await host.outputs('shop_find')).toMatchObject({ word: '', place: 'public', locks: '0' });
    }
  });

  test('a value is never cut to the type that its column had, and the catalog follows', async () => {
    const { host, rows } = await database.open({
      schema: 'create table c (zip int, amount real, scan text)',
      start: (options) => startHost({ ...options, nodeArgs: ['--import', QUICK_INTERVALS] }),
      files: {
        'shop.sql': queries({
          add: 'insert into c (zip, amount) values (:zip, :amount)',
          scan: 'update c set scan = :scan',
          zip: '-- returns: one\nselect zip from c',
        }),
      },
    });
    const typesOf = async (id) => (await host.get(`/api/services/${id}`)).body.inputs.map(({ type }) => type);
    await host.outputs('shop_add', { zip: '1', amount: '1' });
    await rows(`delete from c; ${retype('zip', 'varchar(9)')}; ${retype('amount', 'decimal(12, 2)')}`);
    await host.outputs('shop_add', { zip: '01234', amount: '1234567.89' });
    expect(await rows('select zip, amount from c')).toEqual([{ zip: '01234', amount: '1234567.89' }]);
    expect((await eventually(() => host.outputs('shop_zip', {}, { query: '?typed=true' }))).zip).toBe('01234');
    await eventually(async () => expect(await typesOf('shop_add')).toEqual(['STRING', 'DECIMAL']));
    // No call meets this change.
    await rows(retype('scan', isPostgres ? 'bytea' : 'blob'));
    await eventually(async () => expect(await typesOf('shop_scan')).toEqual(['BINARY']));
  });

  test('lists, empty text, offsets and upserts give what they say', async () => {
    const upsert = isPostgres
      ? 'on conflict (id) do update set word = excluded.word'
      : 'on duplicate key update word = values(word)';
    const { host, rows } = await database.open({
      schema: `create table t (id int primary key, word varchar(9) not null, clock time);
        insert into t (id, word) values (1, 'a'), (2, 'b,"c'), (3, 'd')`,
      files: {
        'shop.sql': queries({
          some: 'select id from t where id in (:ids) and word not in (:words) order by id',
          set: 'update t set word = :word, clock = :clock where id = 1',
          blank: "-- returns: one\nselect word, nullif(word, '') as nothing from t where id = 1",
          one: `insert into t (id, word) values (:id, :word) ${upsert}`,
          two: `insert into t (id, word) values (1, :word), (9, :word) ${upsert}`,
        }),
      },
    });
    const ids = async (inputs) => (await host.outputs('shop_some', inputs)).rows.map(({ id }) => id).join();
    expect(await ids({ ids: [1, 3], words: [] })).toBe('1,3');
    expect(await ids({ ids: [1, 2, 3], words: ['b,"c', ''] })).toBe('1,3');
    expect(await ids({ ids: [], words: [] })).toBe('');
    for (const [given, words] of [
      [['1 or 1'], /INTEGER/],
      [Array(10_001).fill(1), /more than 10000 values/],
    ])
      expect(await host.invoke('shop_some', { ids: given, words: [] })).toMatchObject(refusal('INVALID_INPUT', words));
    await host.outputs('shop_set', { word: '', clock: '01:15:00+02:00' });
    expect(await rows('select word, clock from t where id = 1')).toEqual([{ word: '', clock: '23:15:00' }]);
    expect(await host.outputs('shop_blank', {}, { query: '?typed=true' })).toMatchObject({ word: '', nothing: null });
    expect(await host.invoke('shop_set', { clock: '01:15' })).toMatchObject(refusal('INVALID_INPUT', /"word"/));
    expect((await host.outputs('shop_one', { id: 1, word: 'x' })).count).toBe('1');
    expect((await host.outputs('shop_two', { word: 'y' })).count).toBe('2');
  });

  if (isPostgres) {
    test('a custom setting is NULL again after a call that set it, and one with a default costs no session', async () => {
      const ways = {
        local: "select set_config('app.a', 'x', true)",
        computed: "select set_config('app.' || 'a', 'x', false)",
        statement: "set local app.a = 'x'",
        failing: "select set_config('app.a', 'x', true);\nselect (select 1 union select 2) as n",
        inside: 'select remember()',
      };
      const { host } = await database.open({
        schema: `create function remember() returns int language plpgsql as $$ begin set local app.b = 'x'; return 1; end $$;
          do $$ begin execute format('alter database %I set app.known = %L', current_database(), ''); end $$`,
        connection: { poolSize: 1 },
        files: {
          'shop.sql': queries({
            ...ways,
            find: "select current_setting('app.a', true) is null and current_setting('app.b', true) is null as fresh",
            known: "select set_config('app.known', 'x', true), pg_backend_pid() as id",
          }),
        },
      });
      for (const name of Object.keys(ways)) {
        expect((await host.invoke(`shop_${name}`)).status).toBe(name === 'failing' ? 502 : 200);
        expect([name, (await host.outputs('shop_find')).rows]).toEqual([name, [{ fresh: 'true' }]]);
      }
      expect(await host.outputs('shop_known')).toEqual(await host.outputs('shop_known'));
    });

    test('a domain or an array takes what its base type takes', async () => {
      const names = ['scan', 'wall', 'zoned', 'scans'];
      const { host } = await database.open({
        schema: `create domain bytes as bytea; create domain scan as bytes; create domain wall as timestamp;
          create table d (scan scan, wall wall, zoned timetz, scans scan[])`,
        files: {
          'shop.sql': queries({
            add: `-- returns: one\ninsert into d values (${names.map((name) => `:${name}`)})
              returning octet_length(scan) as size, scan, wall, zoned, scans[2] as second`,
          }),
        },
      });
      const given = { scan: 'AP8=', wall: '2024-01-01T01:00:00+02:00', zoned: '01:15:00+02', scans: ['AA==', 'XFw='] };
      expect(await host.outputs('shop_add', given)).toEqual({
        size: '2',
        scan: 'AP8=',
        wall: '2023-12-31T23:00:00',
        zoned: '01:15:00+02',
        second: 'XFw=',
        found: 'true',
      });
    });
  }

  test('a failure says truly whether it may have changed something, and nothing is repeated', async () => {
    const url = await database.server.newDatabase();
    const rows = async (text) => (await database.sql(url, text)).rows;
    const late = isPostgres ? 'deferrable initially deferred' : '';
    await rows(
      `create table w (n int unique ${late}); create table plain (n int) ${isPostgres ? '' : 'engine MyISAM'}`,
    );
    if (!isPostgres) {
      await rows(`create procedure refuse(commits int) begin insert into w values (7 + commits);
        if commits then commit; end if; signal sqlstate '45000' set message_text = 'No.'; end`);
    }
    const relay = await startRelay(url);
    const host = await database.hostWith({
      files: {
        'shop.sql': queries({
          add: 'insert into w values (:n)',
          ...(!isPostgres && { call: 'call refuse(:commits)' }),
          both: 'insert into plain values (:n);\ninsert into w values (:n)',
        }),
      },
      config: { connections: { shop: { url: relay.url } }, services: { shop_add: { policies: { retry: {} } } } },
    });
    relay.cutsAfter = /COMMIT/;
    const lost = await host.invoke('shop_add', { n: 1 });
    expect(lost).toMatchObject({ status: 502, body: { code: 'INCOMPLETE', mayHaveChanged: true } });
    expect([lost.headers['retry-after'], /try again/i.test(lost.text)]).toEqual([undefined, false]);
    relay.cutsAfter = undefined;
    expect((await host.invoke('shop_add', { n: 1 })).body).toMatchObject({
      code: 'SERVICE_FAULT',
      mayHaveChanged: false,
    });
    expect((await host.invoke('shop_both', { n: 1 })).body).toMatchObject(
      isPostgres ? { code: 'SERVICE_FAULT', mayHaveChanged: false } : { code: 'INCOMPLETE', mayHaveChanged: true },
    );
    expect([await rows('select n from w'), (await rows('select n from plain')).length]).toEqual([
      [{ n: 1 }],
      isPostgres ? 0 : 1,
    ]);
    if (isPostgres) return;
    const calls = [await host.invoke('shop_call', { commits: 0 }), await host.invoke('shop_call', { commits: 1 })];
    expect(calls.map(({ body }) => `${body.code} ${body.mayHaveChanged}`)).toEqual([
      'SERVICE_FAULT false',
      'INCOMPLETE true',
    ]);
  });
}
