import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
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
