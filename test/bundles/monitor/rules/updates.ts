import { metric, thing } from '../models.js';

const counting = (id, expression, trigger) => ({
  id,
  type: 'integer',
  defaultValue: 0,
  values: [{ trigger, expression }],
});

export function updateRules(load) {
  test('an expression runs for its trigger, else its event, else any update of what it reads', async () => {
    const m = await load(
      thing({
        metrics: [
          { ...metric('n', 'integer', 'A/extendedData/n'), defaultValue: 1 },
          counting('onUpdate', 'onUpdate + n'),
          counting('onEvent', 'onEvent + n + B/extendedData/n'),
          counting('onTrigger', 'onTrigger + n + C/extendedData/n', 'Second'),
        ],
        triggers: [
          { id: 'Second', on: ['First'], isRepeatable: true },
          { id: 'First', on: ['C'], isRepeatable: true },
        ],
      }),
    );
    await m.send('New');
    expect(await m.row()).toMatchObject({ n: '1', onUpdate: '0' });
    for (const type of 'AA') await m.send(type, { key: 'k', n: 5 });
    expect(await m.row()).toMatchObject({ onUpdate: '10', onEvent: '0', onTrigger: '0' });
    for (const type of 'BC') await m.send(type, { key: 'k', n: 100 });
    expect(await m.row()).toMatchObject({ onUpdate: '10', onEvent: '105', onTrigger: '105' });
  });

  test('each step sees updated inputs and runs once, and the last declared write wins', async () => {
    const m = await load(
      thing({
        metrics: [
          counting('runs', 'runs + 1 + 0 * (left + right)'),
          metric('early', 'integer', 'A/extendedData/n + right + count'),
          metric('left', 'integer', 'n + 1'),
          metric('right', 'integer', 'left * 2'),
          metric('n', 'integer', 'A/extendedData/n'),
          {
            id: 'last',
            type: 'string',
            values: [{ trigger: 'Big', expression: "'first'" }, { expression: "concat('second', A/extendedData/n)" }],
          },
          { id: 'state', type: 'string', values: [{ trigger: 'Big', expression: "'big'" }] },
        ],
        triggers: [{ id: 'Big', on: ['A'], condition: 'right > 9 and empty(state)' }],
        counters: [{ id: 'count', incrementedWhen: ['A'] }],
      }),
    );
    await m.send('New');
    await m.send('A', { key: 'k', n: 4 });
    expect(await m.row()).toMatchObject({ runs: '1', early: '15', last: 'second4', state: 'big' });
  });

  test('triggers repeat, fire once, or fire again after a false, for each instance apart', async () => {
    const condition = 'boolean(A/extendedData/on)';
    const kinds = {
      always: { isRepeatable: true },
      once: {},
      whileTrue: { isRepeatable: true, condition },
      onEdge: { condition },
    };
    const m = await load(
      thing({
        triggers: Object.entries(kinds).map(([id, kind]) => ({ id: `T${id}`, on: ['A'], ...kind })),
        counters: Object.keys(kinds).map((id) => ({ id, incrementedWhen: [`T${id}`] })),
      }),
    );
    for (const key of 'kl') await m.send('New', { key });
    for (const on of [false, true, true, false, true]) await m.send('A', { key: 'k', on });
    await m.send('A', { key: 'l', on: true });
    expect(await m.rows()).toEqual([
      { key: 'k', always: '5', once: '1', whileTrue: '3', onEdge: '2' },
      { key: 'l', always: '1', once: '1', whileTrue: '1', onEdge: '1' },
    ]);
  });

  test('a counter may go negative, and one cause zeroes it before it counts', async () => {
    const m = await load(
      thing({
        counters: [
          { id: 'down', decrementedWhen: ['A'] },
          { id: 'since', incrementedWhen: ['A', 'B'], setToZeroWhen: ['B'] },
          { id: 'lap', incrementedWhen: ['A'], setToZeroWhen: ['Full'] },
        ],
        triggers: [{ id: 'Full', on: ['A'], condition: 'lap = 2', isRepeatable: true }],
      }),
    );
    for (const type of ['New', 'A', 'A', 'A', 'B']) await m.send(type);
    expect(await m.row()).toMatchObject({ down: '-3', since: '1', lap: '1' });
  });

  test('whatever a metric has taken can be read again', async () => {
    const m = await load(
      thing({
        metrics: [
          metric('third', 'dateTime', "dateTime(A/predefinedData/creationTime) + duration('PT1S') div 3"),
          metric('span', 'duration', 'A/extendedData/span'),
          metric('same', 'boolean', 'third = third and span * 1 = span'),
          metric('ages', 'duration', 'B/extendedData/span'),
          metric('years', 'integer', 'years-from-duration(ages)'),
        ],
      }),
    );
    await m.send('New');
    await m.send('A', { key: 'k', span: `PT${'9'.repeat(96)}.${'1'.repeat(100)}S` });
    await expect(m.send('B', { key: 'k', span: 'P999999999Y999999999M' })).rejects.toThrow('/ages: ');
    expect(await m.row()).toMatchObject({ third: `2026-03-02T12:00:00.${'3'.repeat(34)}Z`, same: 'true' });
  });

  test('a missing value unsets an optional metric and fails a required one, and nothing is cut to fit', async () => {
    const m = await load(
      thing({
        metrics: [
          metric('optional', 'integer', 'A/extendedData/value', { defaultValue: 1 }),
          metric('required', 'string', 'B/extendedData/value', {
            defaultValue: "'~'",
            valueRequired: true,
            maxStringLength: 2,
          }),
          metric('half', 'integer', 'C/extendedData/value div 2'),
        ],
      }),
    );
    const send = (type, value) => m.send(type, { key: 'k', value });
    await m.send('New');
    await send('A');
    await send('B', '');
    await send('B', '😀😀');
    await expect(send('B')).rejects.toThrow('required: it requires a value');
    await expect(send('B', 'abc')).rejects.toThrow('has 3 characters, and "maxStringLength" is 2');
    await expect(send('C', 3)).rejects.toThrow('"1.5" is no integer');
    await expect(m.send('New', { key: 'x'.repeat(257) })).rejects.toThrow('is 256');
    expect(await m.rows()).toEqual([{ key: 'k', optional: '', required: '😀😀', half: '' }]);
  });
}
