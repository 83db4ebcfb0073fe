import fs from 'node:fs';
import { configSchema } from '../../../host/config/schema.js';
import { Audit } from '../../../host/services/audit/audit.js';
import { Records } from '../../../host/services/store/records.js';
import { StoreAway } from '../../../host/services/store/store.js';
import { Tallies } from '../../../host/services/store/tallies.js';
import { Turns } from '../../../host/services/store/turns.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { initdb, sql, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { forEachStore, KEY, storeWith } from './stores.js';

const NEW_KEY = 'the-second-key-0123456789';
const rowsIn = (store) => store.query('SELECT * FROM plugbay_records ORDER BY id');

forEachStore((kind) => {
  test('of many who want a record one gets it, a change needs its stamp, and it outlasts the host', async () => {
    const open = await kind.place();
    const stores = kind.isShared ? [open(), open()] : [open()];
    const all = stores.map((store) => new Records(store, 'thing'));
    const stamps = await Promise.all(
      Array.from({ length: 20 }, (_, n) => all[n % all.length].set('a', n, { over: 'none' })),
    );
    expect(stamps.filter(Boolean)).toHaveLength(1);
    const winner = stamps.findIndex(Boolean);
    expect(await all[0].get('a')).toMatchObject({ value: winner, stamp: stamps[winner], isHeld: false });
    const value = { text: 'a private \0 😀 word' };
    expect([await all[0].set('a', value, { over: 'stale' }), await all[0].remove('a', 'stale')]).toEqual([
      undefined,
      false,
    ]);
    await all[0].set('a', value, { over: stamps[winner] });
    expect(JSON.stringify(await rowsIn(stores[0]))).not.toMatch(/private/);
    for (const store of stores) await store.close();
    expect((await new Records(open(), 'thing').list()).map((each) => each.value)).toEqual([value]);
  });

  test('what has expired is absent at once, and is deleted', async () => {
    const store = (await kind.place())();
    const records = new Records(store, 'thing');
    await Promise.all(Array.from({ length: 450 }, (_, n) => records.set(`old${n}`, n, { over: 'any', keepMs: 0 })));
    await records.set('lasting', 1, { over: 'none' });
    expect(await records.get('old1')).toBeUndefined();
    expect(await records.set('old1', 'new', { over: 'none', keepMs: 60_000 })).toBeDefined();
    await store.tidy();
    expect((await rowsIn(store)).map(({ id }) => id)).toEqual(['lasting', 'old1']);
  });

  test('keys rotate, and a value opens only in its own place', async () => {
    const store = (await kind.place())({ keys: [KEY] });
    const records = new Records(store, 'thing');
    await records.set('brief', 1, { over: 'none', keepMs: 60_000 });
    for (const id of ['lasting', 'other']) await records.set(id, 2, { over: 'none' });
    store.given.keys = [NEW_KEY, KEY];
    expect((await records.get('brief')).value).toBe(1);
    await store.tidy();
    store.given.keys = [NEW_KEY];
    await store.query(
      "UPDATE plugbay_records SET value = (SELECT value FROM plugbay_records WHERE id = 'lasting') WHERE id = 'other'",
    );
    expect((await records.list()).map(({ id, value }) => `${id} ${value}`).sort()).toEqual([
      'brief undefined',
      'lasting 2',
      'other undefined',
    ]);
    expect(store.problems()).toMatchObject([{ message: expect.stringMatching(/store\.keys/) }]);
    store.given.keys = [NEW_KEY, KEY];
    expect(store.problems()).toEqual([]);
  });

  test('tallies add up, also from two replicas and when the answer to a write is lost', async () => {
    const open = await kind.place();
    const first = open();
    const add = (items, n) => void (items[0] = (items[0] ?? 0) + n);
    const all = [first, kind.isShared ? open() : first].map(
      (store) => new Tallies(store, { kind: 'sum', keepMs: 60_000, add }),
    );
    for (let n = 1; n <= 10; n++) await Promise.all(all.map((each) => (each.add('s', n), each.save())));
    first.write = async (...given) => {
      delete first.write;
      await first.write(...given);
      throw new StoreAway(true);
    };
    all[0].add('s', 1000);
    expect(await all[0].save()).toBe(false);
    all[0].add('s', 1);
    expect([await all[0].save(), await all[1].read('s')]).toEqual([true, [1111]]);
  });

  test('a host with the wrong key leaves a tally as it is, and adds its own part once it has the key', async () => {
    const store = (await kind.place())({ keys: [KEY] });
    const add = (items, n) => void (items[0] = (items[0] ?? 0) + n);
    const tallies = new Tallies(store, { kind: 'sum', keepMs: 60_000, add });
    const saved = async (keys, n) => {
      store.given.keys = keys;
      tallies.add('s', n);
      await tallies.save();
      return tallies.read('s');
    };
    expect([await saved([KEY], 1), await saved([NEW_KEY], 10), await saved([KEY], 100)]).toEqual([[1], [10], [111]]);
  });

  test('the audit is paged and filtered, and neither refusals nor time make it grow without end', async () => {
    const store = (await kind.place())({ maxAuditEvents: 100 });
    const audit = new Audit(store, {});
    const event = (user, action, subject) => ({ user, action, subject, outcome: 'OK', via: 'rest' });
    const subjects = async (query) =>
      (await audit.page({ limit: 1000, ...query })).events.map(({ subject }) => subject);
    for (let n = 0; n < 120; n++) audit.record(event(`u${n % 2}`, 'call', `s${n}`), n < 3 ? 'sales' : undefined);
    for (let n = 0; n < 10_000; n++) audit.record(event('eve', 'refusal', 'a\0b'));
    const { next } = await audit.page({ user: 'u1', limit: 2 });
    expect(await subjects({ user: 'u1', limit: 2, before: next })).toEqual(['s115', 's113']);
    expect([await subjects({ teams: ['sales'] }), await subjects({ teams: [] })]).toEqual([['s2', 's1', 's0'], []]);
    expect([(await subjects({ subject: 'a\0b' })).length, await subjects({ since: Date.now() + 1000 })]).toEqual([
      20,
      [],
    ]);
    await store.tidy();
    expect([(await subjects({ action: 'refusal' })).length, (await subjects({ action: 'call' })).at(-1)]).toEqual([
      10,
      's30',
    ]);
    await store.query("INSERT INTO plugbay_audit VALUES ('0a', 'old', 'call', 's', NULL, '{}')");
    await store.tidy();
    expect(await store.query("SELECT id FROM plugbay_audit WHERE who = 'old'")).toEqual([]);
  });

  if (kind.isShared) {
    test('of many calls on two replicas, exactly as many pass as the limit allows', async () => {
      const open = await kind.place();
      const stores = [open(), open()];
      for (const store of stores) await store.open();
      const all = stores.map((store) => new Turns(store));
      const waits = await Promise.all(Array.from({ length: 40 }, (_, n) => all[n % 2].take(['ada'], 7, 60_000)));
      expect([waits.filter((ms) => ms === 0).length, waits.filter((ms) => ms > 30_000).length]).toEqual([7, 33]);
      expect(await all[0].take(['bob'], 7, 60_000)).toBe(0);
      await eventually(async () => expect(await all[0].take(['ada'], 7, 50)).toBe(0));
    });
  }

  test('a store of a later release is left as it is', async () => {
    const open = await kind.place();
    const first = open();
    await first.query('UPDATE plugbay_store SET format = 2');
    await first.close();
    const second = open();
    await expect(second.query('SELECT 1')).rejects.toThrow(StoreAway);
    expect(second.problems()).toMatchObject([{ code: 'STORAGE', message: expect.stringMatching(/later release/) }]);
  });

  test('a store that is away refuses at once, says why, and comes back by itself', async () => {
    const open = await kind.place();
    const [store, other] = [open(), open()];
    await other.open();
    if (kind.isShared) await kind.server.halt();
    try {
      await expect(store.query('SELECT 1')).rejects.toThrow(StoreAway);
      await expect(store.query('SELECT 1')).rejects.toMatchObject({ wasSent: false, code: 'SERVICE_UNAVAILABLE' });
      expect(store.problems()[0].message).toMatch(kind.isShared ? /ECONNREFUSED/ : /another host is using it/);
      expect(store.problems()[0].message).not.toMatch(/secret-of/);
    } finally {
      await (kind.isShared ? kind.server.start() : other.close());
    }
    await eventually(() => store.query('SELECT 1'));
    expect(store.problems()).toEqual([]);
  });
});

test('an embedded store that cannot be looked at or made does not pass for an empty one', async () => {
  const [looped, blocked] = [tempFolder(), tempFolder()];
  fs.symlinkSync('store', `${looped}/store`);
  expect(storeWith({}, looped).exists).toBe(true);
  fs.writeFileSync(`${blocked}/store`, '');
  const store = storeWith({}, blocked);
  expect(store.exists).toBe(false);
  await expect(store.open()).rejects.toThrow(StoreAway);
  await expect(new Audit(store, {}).page({ limit: 1 })).rejects.toThrow(StoreAway);
});

describeWith('PostgreSQL', initdb, 'a store that can only be read', () => {
  test('stays away until it can be written', async () => {
    const server = await startPostgres();
    afterTest(() => server.stop());
    const url = await server.newDatabase();
    const store = storeWith({ url, keys: [KEY] });
    await store.open();
    const setReadOnly = (value) =>
      sql(
        url,
        `BEGIN READ WRITE; ALTER DATABASE ${new URL(url).pathname.slice(1)} SET default_transaction_read_only = ${value}; COMMIT`,
      );
    await setReadOnly('on');
    await expect(store.query('SELECT nothing')).rejects.toThrow(StoreAway);
    await eventually(() => expect(store.problems()[0].message).toMatch(/read-only/));
    await setReadOnly('off');
    await eventually(() => new Records(store, 'thing').set('a', 1, { over: 'any' }));
  });
});

test('an embedded store is made on first use, and only its owner can read it', async () => {
  const folder = tempFolder();
  const store = storeWith({}, folder);
  expect([store.exists, fs.readdirSync(folder)]).toEqual([false, []]);
  await store.open();
  expect(fs.statSync(`${folder}/store`).mode & 0o77).toBe(0);
});

test.each([
  [{ url: 'postgres://db/x' }, /needs a key/],
  [{ url: 'mysql://db/x', keys: [KEY] }, /postgres:/],
  [{ url: 'postgres://db/x?sslmode=prefer', keys: [KEY] }, /sslmode=disable/],
])('the settings %j are refused', (store, words) => {
  expect(configSchema.safeParse({ store }).error.issues[0].message).toMatch(words);
});
