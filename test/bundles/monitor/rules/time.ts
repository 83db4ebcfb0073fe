import { inbound, metric, thing } from '../models.js';
import { HOUR } from '../monitors.js';

const timed = (trigger, more) =>
  thing({ triggers: [{ id: 'T', ...trigger }], counters: [{ id: 'ticks', incrementedWhen: ['T'] }], ...more });
const sendAt = (m, type, hour) =>
  m.send(type, { key: 'k' }, { creationTime: `2026-03-02T${String(hour).padStart(2, '0')}:00:00Z` });

export function timeRules(load) {
  test('a stopwatch goes by creation times, and only a real start, stop or reset is an update', async () => {
    const m = await load(
      thing({
        stopwatches: [
          { id: 'plain', startedWhen: ['A'], stoppedWhen: ['B'], resetWhen: ['C'] },
          { id: 'summed', isAccumulated: true, startedWhen: ['A'], stoppedWhen: ['B'] },
          { id: 'lap', startedWhen: ['B'], stoppedWhen: ['B'], resetWhen: ['B'] },
        ],
        triggers: [{ id: 'Moved', on: ['plain'], isRepeatable: true }],
        counters: [{ id: 'updates', incrementedWhen: ['Moved'] }],
        metrics: [metric('hours', 'decimal', "plain div duration('PT1H')")],
      }),
    );
    await m.send('New');
    for (const [type, hour] of [
      ['A', 1],
      ['A', 2],
      ['B', 4],
      ['B', 6],
      ['A', 7],
      ['B', 8],
      ['A', 10],
      ['B', 9],
    ])
      await sendAt(m, type, hour);
    expect(await m.row()).toMatchObject({ plain: 'PT4H', hours: '4', summed: 'PT8H', lap: 'PT3H', updates: '6' });
    await sendAt(m, 'A', 10);
    await m.passTime(HOUR);
    expect(await m.row()).toMatchObject({ plain: 'PT7H', hours: '4' });
    await sendAt(m, 'C', 11);
    expect(await m.row()).toMatchObject({ plain: 'PT0S', hours: '0' });
  });

  test('the time of an event may lie elsewhere in it, is now if it is missing, and must be a time', async () => {
    const m = await load(
      thing({
        inboundEvents: [inbound('Began', { creationTimePath: 'Began/extendedData/when' })],
        metrics: [metric('day', 'date', 'date(A/predefinedData/creationTime)')],
        stopwatches: [{ id: 'took', startedWhen: ['Began'], stoppedWhen: ['A'] }],
      }),
    );
    await m.send('New');
    await m.send('Began', { key: 'k', when: '2026-03-02T12:30:00+01:00' }, { creationTime: '2020-01-01T00:00:00Z' });
    await m.send('A');
    expect(await m.row()).toMatchObject({ took: 'PT30M', day: '2026-03-02Z' });
    await expect(m.send('A', { key: 'k' }, { creationTime: '02/03/2026' })).rejects.toThrow('is no dateTime');
  });

  test('an interval counts from creation, and missed ticks are not replayed', async () => {
    const m = await load(timed({ every: 'PT1H', isRepeatable: true }));
    await m.passTime(HOUR / 2);
    await m.send('New');
    const ticks = [];
    for (const step of [HOUR - 1, 1, 5.5 * HOUR, HOUR / 2 - 1, 1]) {
      await m.passTime(step);
      ticks.push((await m.row()).ticks);
    }
    expect(ticks).toEqual(['0', '1', '2', '2', '3']);
  });

  test.each([
    [{ every: 'PT1H' }, '1111'],
    [{ at: '2026-03-03T13:00:00+01:00', isRepeatable: true }, '0111'],
    [{ at: '2026-03-01T00:00:00Z' }, '0000'],
    [{ daily: '01:00:00+02:00', isRepeatable: true }, '1122'],
    [{ every: 'PT1H', condition: 'hours-from-dateTime(current-dateTime()) = 0' }, '1122'],
  ])('over two days, the trigger %j has fired %s times', async (trigger, expected) => {
    const m = await load(timed(trigger));
    await m.send('New');
    let ticks = '';
    for (let half = 0; half < 4; half++) {
      await m.passTime(12 * HOUR);
      ticks += (await m.row()).ticks;
    }
    expect(ticks).toBe(expected);
  });

  test('a timed trigger can end an instance, after its other effects and by server time', async () => {
    const stopwatches = [{ id: 'age', startedWhen: ['New'] }];
    const m = await load(
      timed(
        { every: 'PT1H', isRepeatable: true, terminateContext: true, condition: "age >= duration('PT2H')" },
        { stopwatches },
      ),
    );
    await m.send('New');
    for (let hour = 0; hour < 4; hour++) await m.passTime(HOUR);
    expect(await m.row()).toEqual({ key: 'k', ticks: '1', age: 'PT2H' });
  });

  test('a tick that fails is rolled back and listed once', async () => {
    const metrics = [{ id: 'bad', type: 'decimal', values: [{ trigger: 'T', expression: '1 div (ticks - 1)' }] }];
    const m = await load(timed({ every: 'PT1H', isRepeatable: true }, { metrics }));
    await m.send('New');
    await m.passTime(HOUR);
    await m.passTime(1);
    expect((await m.row()).ticks).toBe('0');
    expect((await m.failures()).filter(({ event }) => event.includes(`${m.id}/Thing/T`))).toEqual([
      expect.objectContaining({ reason: expect.stringContaining('divides by zero') }),
    ]);
  });

  test.each([{ isRepeatable: true }, { condition: 'hours-from-dateTime(current-dateTime()) != 15' }])(
    'a timer that has had its one firing goes on, from then on, when an edit gives it %j',
    async (change) => {
      const m = await load(timed({ every: 'PT1H' }));
      await m.send('New');
      for (const step of [HOUR, 1.5 * HOUR]) await m.passTime(step);
      await m.edit(timed({ every: 'PT1H', ...change }));
      const ticks = [];
      for (const step of [1, HOUR / 2, HOUR]) {
        await m.passTime(step);
        ticks.push((await m.row()).ticks);
      }
      expect(ticks.join('')).toBe(change.isRepeatable ? '123' : '112');
    },
  );

  test('a timer that an edit adds runs for old instances, from then on', async () => {
    const m = await load(thing());
    await m.send('New');
    await m.passTime(2.5 * HOUR);
    await m.edit(timed({ every: 'PT1H', isRepeatable: true }));
    await m.passTime(1);
    expect((await m.row()).ticks).toBe('0');
    await m.passTime(HOUR / 2);
    expect((await m.row()).ticks).toBe('1');
  });
}
