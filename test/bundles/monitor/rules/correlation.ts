import { eventText, inbound, keyFrom, metric, thing } from '../models.js';

const hits = (event) => [{ id: 'hits', incrementedWhen: [event] }];
const column = (rows, id) => rows.map((row) => row[id]);

const family = () =>
  thing({
    metrics: [
      {
        id: 'sum',
        type: 'decimal',
        defaultValue: 0,
        values: [{ trigger: 'Part/Priced', expression: 'sum + Part/price' }],
      },
    ],
    counters: [{ id: 'parts', incrementedWhen: ['Add'] }],
    triggers: [{ id: 'End', on: ['C'], terminateContext: true }],
    contexts: [
      {
        id: 'Part',
        inboundEvents: [
          inbound('Add', { whenNone: 'createNewContext', parentCorrelation: 'key = Add/extendedData/of' }),
          inbound('Touch', { correlation: 'key = Touch/extendedData/key and ../key = Touch/extendedData/of' }),
        ],
        metrics: [keyFrom('Add'), metric('price', 'decimal', 'Add/extendedData/price')],
        triggers: [{ id: 'Priced', on: ['price'], isRepeatable: true }],
        counters: hits('Touch'),
        stopwatches: [{ id: 'age', startedWhen: ['Add'] }],
      },
    ],
  });

export function correlationRules(load) {
  test('a guard in a correlation keeps an empty field from being converted', async () => {
    const correlation = "G/extendedData/n != '' and n = G/extendedData/n";
    const m = await load(
      thing({
        inboundEvents: [inbound('G', { correlation, whenNone: 'ignore' })],
        metrics: [metric('n', 'integer', 'New/extendedData/n')],
      }),
    );
    await m.send('New', { key: 'k', n: 7 });
    expect([await m.send('G', { n: '' }), await m.send('G', { n: '07' })]).toEqual([0, 1]);
    await expect(m.send('G', { n: 'seven' })).rejects.toThrow('"seven" is no decimal');
  });

  test('none, one and several matches each follow their own rule', async () => {
    const byColour = (id, rules) => inbound(id, { correlation: `colour = ${id}/extendedData/colour`, ...rules });
    const m = await load(
      thing({
        inboundEvents: [
          byColour('All', { whenSeveral: 'deliverToAll', whenNone: 'ignore' }),
          byColour('Any', { whenSeveral: 'deliverToAny', whenOne: 'ignore' }),
          byColour('Strict', { whenOne: 'raiseException' }),
          byColour('Shy', { whenSeveral: 'ignore' }),
        ],
        metrics: [metric('colour', 'string', 'New/extendedData/colour')],
        counters: [{ id: 'hits', incrementedWhen: ['All', 'Any', 'Strict', 'Shy'] }],
      }),
    );
    for (const key of 'abcdefg') await m.send('New', { key, colour: key === 'a' ? 'blue' : 'red' });
    const send = (type, colour) => m.send(type, { colour });
    expect([await send('All', 'red'), await send('All', 'green'), await send('Any', 'red')]).toEqual([6, 0, 1]);
    expect([await send('Any', 'blue'), await send('Shy', 'red'), await send('Unheard', 'red')]).toEqual([0, 0, 0]);
    await expect(send('Strict', 'green')).rejects.toThrow('matches no live instance of Thing');
    await expect(send('Strict', 'blue')).rejects.toThrow('matches one instance');
    await expect(send('Strict', 'red')).rejects.toThrow('matches several instances');
    expect(column(await m.rows(), 'hits').join('')).toBe('0211111');
  });

  test('keys compare as their type, several make one key, and any predicate may pick', async () => {
    const key = (id, type) => metric(id, type, `New/extendedData/${id}`, { isPartOfKey: true });
    const m = await load({
      id: 'Thing',
      inboundEvents: [
        inbound('New', {
          correlation: 'n = New/extendedData/n and New/extendedData/t = t',
          whenNone: 'createNewContext',
          whenSeveral: 'deliverToAll',
        }),
        inbound('Over', { correlation: 'n > Over/extendedData/n or n = 0' }),
      ],
      metrics: [key('n', 'integer'), key('t', 'dateTime')],
      counters: [{ id: 'hits', incrementedWhen: ['New', 'Over'] }],
    });
    const t = '2026-01-01T12:00:00Z';
    await m.send('New', { n: 7, t });
    await m.send('New', { n: '007', t: '2026-01-01T13:00:00+01:00' });
    await m.send('New', { n: 10, t });
    expect(await m.send('Over', { n: 9 })).toBe(1);
    expect(await m.send('New', { n: [7, 10, 11], t })).toBe(2);
    expect(await m.rows()).toEqual([
      { n: '7', t, hits: '3' },
      { n: '10', t, hits: '3' },
    ]);
    await expect(m.send('New', { n: 1 })).rejects.toThrow('Thing/t: the event gives this key no value');
  });

  test('a key is set once, and is never given twice', async () => {
    const m = await load({
      id: 'Thing',
      inboundEvents: [{ id: 'New', extensionName: 'New', whenNone: 'createNewContext' }, inbound('A')],
      metrics: [
        { ...keyFrom('New'), values: [{ expression: 'New/extendedData/key' }, { expression: 'A/extendedData/other' }] },
      ],
    });
    await m.send('New');
    await m.send('A', { key: 'k', other: 'changed' });
    await expect(m.send('New')).rejects.toThrow('already has an instance with the key key = "k"');
    expect(await m.rows()).toEqual([{ key: 'k' }]);
  });

  test('an event reaches every subscription that takes it, and one failure undoes all of it', async () => {
    const other = {
      id: 'Other',
      inboundEvents: [
        inbound('Any', { extensionName: undefined, filter: 'Any/extendedData/n != 0', whenNone: 'createNewContext' }),
      ],
      metrics: [keyFrom('Any'), metric('share', 'decimal', '1 div (Any/extendedData/n - 1)')],
    };
    const m = await load(
      thing({ inboundEvents: [inbound('Also', { extensionName: 'New' })], counters: hits('Also') }),
      other,
    );
    expect([await m.send('New', { key: 'a', n: 0 }), await m.send('New', { key: 'b', n: 5 })]).toEqual([1, 2]);
    const bad = eventText('New', { key: 'c', n: 1 });
    await expect(m.sendText(bad)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    expect(await m.rows()).toEqual([
      { key: 'a', hits: '1' },
      { key: 'b', hits: '1' },
    ]);
    expect(await m.failures({ limit: '1' })).toEqual([
      {
        time: '2026-03-02T12:00:00.000Z',
        event: bad,
        reason: expect.stringContaining('Other/share: it divides by zero'),
      },
    ]);
  });

  test('an id that was seen has no second effect, but one that failed may be sent again', async () => {
    const m = await load(thing({ counters: hits('A') }));
    const send = () => m.send('A', { key: 'k' }, { globalInstanceId: 'once' });
    await expect(send()).rejects.toThrow('no live instance');
    await m.send('New');
    expect([await send(), await send(), (await m.row()).hits]).toEqual([1, 0, '1']);
  });

  test('events take effect in the order of their arrival', async () => {
    const values = [{ expression: 'concat(trail, A/extendedData/n)' }];
    const m = await load(thing({ metrics: [{ id: 'trail', type: 'string', values }] }));
    await Promise.all([m.send('New'), ...[...'0123456789'].map((n) => m.send('A', { key: 'k', n }))]);
    expect((await m.row()).trail).toBe('0123456789');
  });

  test("a child's key is unique under its parent, and its triggers and events drive the parent", async () => {
    const m = await load(family());
    for (const key of 'ab') await m.send('New', { key });
    for (const [of, key, price] of [
      ['a', 1, 0.1],
      ['a', 2, 0.2],
      ['b', 1, 5],
    ])
      await m.send('Add', { of, key, price });
    await m.send('Touch', { of: 'b', key: 1 });
    await expect(m.send('Add', { of: 'z', key: 1 })).rejects.toThrow('needs exactly one live parent');
    await expect(m.send('Add', { of: ['a', 'b'], key: 3 })).rejects.toThrow('matches several instances of Thing');
    expect(await m.rows()).toEqual([
      { key: 'a', sum: '0.3', parts: '2' },
      { key: 'b', sum: '5', parts: '1' },
    ]);
    expect(column(await m.rows({}, 'Part'), 'hits')).toEqual(['0', '0', '1']);
  });

  test('one event can create a parent and its child', async () => {
    const parent = family();
    parent.contexts[0].inboundEvents[0].extensionName = 'New';
    const m = await load(parent);
    expect(await m.send('New', { key: 'k', of: 'k', price: 3 })).toBe(2);
    expect(await m.send('Touch', { key: 'k', of: 'k' })).toBe(1);
    expect(await m.row()).toEqual({ key: 'k', sum: '3', parts: '1' });
  });

  test('an ended instance and its children stay readable, stop their stopwatches and no longer correlate', async () => {
    const m = await load(family());
    await m.send('New');
    await m.send('Add', { of: 'k', key: 1 }, { creationTime: '2026-01-01T10:00:00Z' });
    await m.send('C', { key: 'k' }, { creationTime: '2026-01-01T10:05:00Z' });
    expect(await m.rows({}, 'Part')).toEqual([{ key: '1', price: '', hits: '0', age: 'PT5M' }]);
    await expect(m.send('A')).rejects.toThrow('no live instance');
    await expect(m.send('Touch', { of: 'k', key: 1 })).rejects.toThrow('no live instance');
    await expect(m.send('Add', { of: 'k', key: 2 })).rejects.toThrow('exactly one live parent');
    await expect(m.send('New')).rejects.toThrow('live or ended');
  });

  test('text stays text, and what is no event is kept with the failures', async () => {
    const m = await load(thing({ metrics: [metric('__proto__', 'string', 'key')] }));
    const key = `'); DROP TABLE x; -- \\ $1 "😀"`;
    await m.send('New', { key });
    expect(await m.send('A', { key })).toBe(1);
    expect(Object.entries(await m.row())).toEqual([
      ['key', key],
      ['__proto__', key],
    ]);
    await expect(m.send('New', { key: 'a\0' })).rejects.toThrow('U+0000');
    await expect(m.sendText('no\0')).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    await expect(m.sendText(' '.repeat(2 << 20))).rejects.toMatchObject({ code: 'TOO_LARGE' });
    expect((await m.failures())[0].event).toBe('no\uFFFD');
  });
}
