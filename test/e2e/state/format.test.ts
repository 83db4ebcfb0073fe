// The fixtures were written by a host with this configuration. Never make them anew.
import fs from 'node:fs';
import { unzipSync } from 'fflate';
import { storeWith } from '../../services/store/stores.js';
import { tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { initdb, sql, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { afterTest } from '../../support/cleanup.js';
import { as, auth, keyed, KEYS, LONG } from './parts.js';

const fixture = (name) => fs.readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const calendar = {
  url: 'https://calendar.example',
  perUser: true,
  authorizationUrl: 'https://login.example',
  tokenUrl: 'https://login.example',
  clientId: 'p',
};
const files = {
  'order.service.ts': `import { defineService } from 'plugbay/sdk';
    export default defineService({ id: 'order', effect: 'write', inputs: { item: 'string' }, outputs: { text: 'string' },
      run() { throw new Error('It has run again.'); } });`,
};

async function expectWhole(home, settings) {
  // Only the time that has passed is taken back.
  const store = storeWith(settings, `${home}/data`);
  await store.query('UPDATE plugbay_records SET expires = $now + 3600000 WHERE expires IS NOT NULL');
  await store.close();
  const host = await startHost({
    home,
    files,
    config: { auth, store: { ...settings, auditDays: 36_500 }, connections: { calendar } },
  });
  const read = async (route, user = 'root') => (await host.get(route, as(user))).body;
  expect(await host.outputs('order', { item: 'tea' }, keyed('ada', 'done'))).toEqual({ text: 'größe tea' });
  expect((await host.invoke('order', { item: 'bad' }, keyed('ada', 'failed'))).body.detail).toMatch(/No more bad/);
  const { headers } = await host.invoke('order', { item: 'rum' }, keyed('ada', 'long', LONG));
  expect(await read(headers.location, 'ada')).toEqual({ state: 'done', outputs: { text: 'größe rum' } });
  expect((await read('/api/services/order/usage')).callers).toMatchObject([{ user: 'ada', calls: 3, failures: 1 }]);
  expect((await read('/api/why/order')).failures).toMatchObject([{ user: 'ada', code: 'TRANSPORT_FAILED' }]);
  expect((await read('/api/why/plugbay-mail')).subjects[0].state).toBe('disabled');
  expect((await read('/api/accounts', 'ada')).accounts).toMatchObject([{ connection: 'calendar' }]);
  expect((await read('/api/audit')).events.map(({ action }) => action)).toEqual([
    'connect',
    'stop',
    'call',
    'call',
    'call',
  ]);
}

test('an embedded store in format 1 opens whole', () =>
  expectWhole(tempFolder(unzipSync(fixture('format-1.zip'))), {}));

describeWith('PostgreSQL', initdb, 'a store in PostgreSQL', () => {
  test('in format 1 opens whole', async () => {
    const server = await startPostgres();
    afterTest(server.stop);
    const url = await server.newDatabase();
    await sql(url, String(fixture('format-1.sql')));
    await expectWhole(tempFolder(), { url, keys: KEYS });
  });
});
