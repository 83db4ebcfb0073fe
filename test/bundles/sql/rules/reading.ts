import { readSqlFile } from '../../../../bundles/sql/files/read.js';
import { freePort } from '../../../support/programs.js';
import { eventually } from '../../../support/wait.js';
import { startRelay } from '../relay.js';
import { queries } from '../samples.js';

const fileOf = (byName) => ({ name: 'shop.sql', location: 'shop.sql', bytes: Buffer.from(queries(byName)) });
const read = (file, entries) =>
  readSqlFile(file, { entryOf: (name) => entries[name], checkAddress: async () => {} }, new AbortController().signal);

export function readingRules(database) {
  test('a long file is read from a distant database, and one that is away is asked only once', async () => {
    const url = await database.server.newDatabase();
    await database.sql(url, 'create table t (n int)');
    const [near, far] = [await startRelay(url), await startRelay(url)];
    // The round trips are counted for each database, and waited for with one.
    [near.delayMs, far.port] = [database.isPostgres && !database.isPooled ? 20 : 0, await freePort()];
    const many = Array.from({ length: 500 }, (_, n) => [
      `q${n}`,
      `${n % 5 ? '' : '-- connection: far\n'}select n from t where n = :n`,
    ]);
    const [file, entries] = [fileOf(Object.fromEntries(many)), { shop: { url: near.url }, far: { url: far.url } }];
    const described = ({ services }) =>
      services.filter(({ description }) => description.inbound.parameters[0].type === 'INTEGER');

    const first = await read(file, entries);
    expect(first).toMatchObject({ connections: ['far', 'shop'], cannotTell: { reason: /"far"/, mayPass: true } });
    expect([described(first).length, near.dialled, far.dialled]).toEqual([400, 3, 1]);
    // One for each statement, and a few for each session.
    expect(near.roundTrips).toBeLessThan(430);
    [near.cutsAfter, far.port] = [/select n from/, near.port];
    const second = await read(file, entries);
    expect([described(second).length, second.cannotTell]).toEqual([500, undefined]);
    expect((await read(file, {})).cannotTell).toMatchObject({ mayPass: false });
  });

  test('a locked table means "cannot tell yet", and holds up no other file', async () => {
    const url = await database.server.newDatabase();
    await database.sql(url, 'create table t (n int)');
    const lock = database.isPostgres ? 'begin; lock table t' : 'lock table t write';
    const holder = database.sql(url, `${lock}; ${database.sleep(100)}`).catch(() => {});
    const sleeper = async () =>
      (await database.sql(url, database.sessions)).rows.find(({ text }) => /sleep/.test(text));
    await eventually(async () => expect(await sleeper()).toBeDefined());
    const [locked, entries] = [fileOf({ q: 'select n from t' }), { shop: { url } }];
    const order = [];
    const readings = [locked, fileOf({ q: 'select 1 as n' })].map((file, at) =>
      read(file, entries).finally(() => order.push(at)),
    );
    const [first, second] = await Promise.all(readings);
    // MySQL and MariaDB prepare a statement in spite of the lock.
    if (database.isPostgres)
      expect([first.cannotTell.reason, order]).toEqual([expect.stringMatching(/locked/), [1, 0]]);
    expect(second.cannotTell).toBeUndefined();
    const { id } = await sleeper();
    await database.sql(url, database.isPostgres ? `select pg_terminate_backend(${id})` : `kill ${id}`);
    await holder;
    expect((await read(locked, entries)).cannotTell).toBeUndefined();
  });
}
