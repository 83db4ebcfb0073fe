import fs from 'node:fs';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { eventually } from '../../support/wait.js';
import { metric } from './models.js';
import { embeddedIn, monitorOn, NOON, withEmptyStore } from './monitors.js';

const service = 'Call/extendedData/service';
const context = {
  id: 'Service',
  inboundEvents: [
    { id: 'Call', extensionName: 'plugbay.call', correlation: `key = ${service}`, whenNone: 'createNewContext' },
  ],
  metrics: [metric('key', 'string', service, { isPartOfKey: true })],
  counters: [{ id: 'calls', incrementedWhen: ['Call'] }],
};

test('a graceful stop stores the calls that wait', async () => {
  const place = embeddedIn(await withEmptyStore(tempFolder()));
  const before = monitorOn(place);
  await before.install('m', context);
  await before.failures();
  for (let n = 0; n < 300; n++)
    before.runtime.callFinished({ serviceId: 's', groupId: 'g', outcome: 'OK', startedAt: NOON, durationMs: 1 });
  await before.runtime.stop();

  const after = monitorOn(place);
  afterTest(() => after.runtime.stop());
  await after.install('m', context);
  expect(await after.list('m.Service')).toEqual([{ key: 's', calls: '300' }]);
});

test('the next run stores the calls that a kill left waiting, and none of them twice', async () => {
  const [folder, left] = [await withEmptyStore(tempFolder()), tempFolder()];
  const journals = (where) => fs.readdirSync(where).filter((name) => name.endsWith('.calls'));
  const call = { serviceId: 's', groupId: 'g', outcome: 'OK', startedAt: NOON, durationMs: 1 };
  const before = monitorOn(embeddedIn(folder));
  await before.install('m', context);
  await before.failures();
  for (const serviceId of ['s', 'x'.repeat(300), 's']) before.runtime.callFinished({ ...call, serviceId });
  const [name] = journals(folder);
  const stored = fs.readFileSync(`${folder}/${name}`, 'utf8');
  await before.runtime.stop();
  expect(journals(folder)).toEqual([]);

  // As after a kill: three entries that the store has, one that it lacks, and half a line.
  const last = JSON.parse(stored.trim().split('\n').at(-1));
  fs.writeFileSync(`${left}/${name}`, `${stored}${JSON.stringify({ ...last, stamp: last.stamp + 1 })}\n{"jour`);
  const after = monitorOn(embeddedIn(folder), undefined, left);
  afterTest(() => after.runtime.stop());
  await after.install('m', context);
  await after.failures();
  await eventually(() => expect(journals(left)).toEqual([]));
  expect(await after.list('m.Service')).toEqual([{ key: 's', calls: '3' }]);
  expect(await after.failures()).toHaveLength(1);
});
