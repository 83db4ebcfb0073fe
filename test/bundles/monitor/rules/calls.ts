import fc from 'fast-check';
import { eventually } from '../../../support/wait.js';
import { eventText } from '../models.js';

const of = (field) => `Call/extendedData/${field}`;
const onCall = (id, more) => ({ id, extensionName: 'plugbay.call', ...more });

/** It counts by key, finds by a metric that changes, ends instances, and fails on calls to an ended one. */
const services = () => ({
  id: 'Thing',
  inboundEvents: [
    onCall('Call', { correlation: `key = ${of('service')}`, whenNone: 'createNewContext' }),
    onCall('Peer', { correlation: 'last = Peer/extendedData/group', whenNone: 'ignore', whenSeveral: 'deliverToAll' }),
  ],
  metrics: [
    { id: 'key', type: 'string', isPartOfKey: true, values: [{ expression: of('service') }] },
    { id: 'last', type: 'string', values: [{ expression: of('group') }] },
  ],
  counters: [
    { id: 'calls', incrementedWhen: ['Call'] },
    { id: 'peers', incrementedWhen: ['Peer'] },
  ],
  triggers: [{ id: 'End', on: ['Call'], condition: `${of('outcome')} = 'TIMEOUT'`, terminateContext: true }],
});
const callOf = ([serviceId, groupId, outcome]) => ({ serviceId, groupId, outcome, startedAt: 0, durationMs: 1 });

export function callRules(load) {
  test('calls that are stored in batches give what the same events give one at a time', async () => {
    const outcome = fc.oneof({ arbitrary: fc.constant('OK'), weight: 30 }, fc.constant('TIMEOUT'));
    const one = fc.tuple(fc.constantFrom(...'abcdef'), fc.constantFrom('x', 'y', 'z'), outcome);
    for (const calls of fc.sample(fc.array(one, { minLength: 30, maxLength: 70 }), { seed: 3, numRuns: 4 })) {
      calls.push(['last', 'w', 'OK']);
      const single = await load(services());
      for (const [service, group, outcome] of calls)
        await single.sendText(eventText('plugbay.call', { service, group, outcome })).catch(() => {});
      const expected = await single.rows();
      await single.remove();

      const batched = await load(services());
      for (const call of calls) batched.runtime.callFinished(callOf(call));
      await eventually(async () => expect(await batched.rows()).toEqual(expected));
      await batched.remove();
    }
  });

  test('a burst of thousands of calls is counted in full', async () => {
    const context = services();
    const m = await load({ ...context, inboundEvents: [context.inboundEvents[0]], counters: [context.counters[0]] });
    for (let n = 0; n < 6000; n++) m.runtime.callFinished(callOf([`s${n % 3}`, 'g', 'OK']));
    await eventually(async () => expect((await m.rows()).map(({ calls }) => calls)).toEqual(['2000', '2000', '2000']));
  });
}
