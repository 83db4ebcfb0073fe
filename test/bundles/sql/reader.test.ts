import { jest } from '@jest/globals';
import { SqlReader } from '../../../bundles/sql/files/reader.js';
import { afterTest } from '../../support/cleanup.js';
import { freePort } from '../../support/programs.js';
import { startRelay } from './relay.js';
import { queries } from './samples.js';

test('while the database of 2,000 queries is away, each retry dials once, and gives the host nothing new', async () => {
  const away = await startRelay(`postgres://x@127.0.0.1:${await freePort()}/x`);
  const reader = Object.assign(new SqlReader(), {
    store: { checkAddress: async () => {} },
    connections: { tables: { subscribe: () => () => {} } },
  });
  const text = queries(Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`q${n}`, `select ${n} as n`])));
  const files = Array.from({ length: 20 }, (_, n) => `shop.${n}.sql`).map((name) => ({
    name,
    location: name,
    bytes: Buffer.from(text),
  }));
  const readAll = async () => {
    const results = [];
    for (const file of files)
      results.push(
        await reader.read(file, { signal: new AbortController().signal, getConnection: () => ({ url: away.url }) }),
      );
    return results;
  };
  let now = performance.now();
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
  afterTest(() => clock.mockRestore());

  const first = await readAll();
  expect(first.flatMap(({ unavailable }) => Object.keys(unavailable))).toHaveLength(2000);
  expect(away.dialled).toBe(files.length);
  for (let retries = 1; retries <= 3; retries++) {
    now += first[0].undecided.retryAfterMs;
    const again = await readAll();
    expect(again.filter((result, at) => result !== first[at])).toEqual([]);
    expect(away.dialled).toBe(files.length + retries);
  }
});
