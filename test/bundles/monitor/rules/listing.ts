import { metric, thing } from '../models.js';

const keysOf = (rows) => rows.map(({ key }) => key).join('');

export function listingRules(load) {
  test.each([
    ['string', ['Z', 'a', 'é']],
    ['integer', ['-1', '9', '10']],
    ['decimal', ['9.5', '9007199254740992.1', '9007199254740992.2']],
    ['date', ['0999-12-31', '1969-01-01', '2026-01-01']],
    ['time', ['10:00:00+05:00', '06:00:00Z', '06:00:00.5Z']],
    ['dateTime', ['2026-01-02T01:00:00+12:00', '2026-01-01T14:00:00Z', '2026-01-01T10:00:00-05:00']],
    ['duration', ['-PT1S', 'PT9H', 'P1D']],
  ])('a %s sorts by its value, with unset ones last either way', async (type, [low, middle, high]) => {
    const m = await load(thing({ metrics: [metric('value', type, 'New/extendedData/value', { isSortable: true })] }));
    for (const [key, value] of [['b', middle], ['_'], ['c', high], ['a', low]]) await m.send('New', { key, value });
    expect((await m.rows({ sortBy: 'value' })).map(({ value }) => value)).toEqual([low, middle, high, '']);
    expect(keysOf(await m.rows({ sortBy: 'value', order: 'desc' }))).toBe('cba_');
    expect(keysOf(await m.rows({ sortBy: 'value', order: 'desc', limit: '2', offset: '2' }))).toBe('a_');
  });

  test('stopwatches sort by what they show, whether stopped, running, overlapping or yet to begin', async () => {
    const m = await load(
      thing({
        stopwatches: [{ id: 'took', isSortable: true, isAccumulated: true, startedWhen: ['A'], stoppedWhen: ['B'] }],
      }),
    );
    const events = { d: 'A10 A10', a: 'A15', e: 'A01 B06 A23', c: 'A09', f: 'A01 B08', b: 'A01 B03' };
    for (const [key, list] of Object.entries(events)) {
      await m.send('New', { key });
      for (const each of list.split(' '))
        await m.send(each[0], { key }, { creationTime: `2026-03-02T${each.slice(1)}:00:00Z` });
    }
    const rows = await m.rows({ sortBy: 'took' });
    expect(rows.map(({ key, took }) => key + took)).toEqual(['aPT0S', 'bPT2H', 'cPT3H', 'dPT4H', 'ePT5H', 'fPT7H']);
    expect(keysOf(await m.rows({ sortBy: 'took', order: 'desc', limit: '3' }))).toBe('fed');
  });

  test('rows go by age unless sorted, hide what is hidden, and refuse a wrong request', async () => {
    const long = metric('long', 'string', 'New/extendedData/long', {
      hidden: true,
      isSortable: true,
      maxStringLength: 9000,
    });
    const m = await load(thing({ metrics: [long], counters: [{ id: 'n', isSortable: true, incrementedWhen: ['A'] }] }));
    const text = Array.from({ length: 5000 }, (_, index) =>
      String.fromCodePoint(0x20000 + ((index * 7919) % 40000)),
    ).join('');
    for (const key of 'cab') await m.send('New', { key, long: text });
    await m.send('A', { key: 'a' });
    expect(await m.rows({ limit: '1', offset: '1' })).toEqual([{ key: 'a', n: '1' }]);
    expect((await m.rows({ includeHidden: 'true' }))[0].long).toBe(text);
    expect([keysOf(await m.rows({ order: 'desc' })), keysOf(await m.rows({ sortBy: 'n' }))]).toEqual(['bac', 'cba']);
    for (const inputs of [
      { sortBy: 'key' },
      { sortBy: 'id; --' },
      { order: 'up' },
      { limit: '-1' },
      { offset: '1e30' },
    ])
      await expect(m.rows(inputs)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  });
}
