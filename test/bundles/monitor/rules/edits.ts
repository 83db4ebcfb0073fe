import { afterTest } from '../../../support/cleanup.js';
import { keyFrom, metric, modelText, thing } from '../models.js';

const note = (more) => metric('note', 'string', 'New/extendedData/note', more);
const spare = (more) => metric('spare', 'string', 'A/extendedData/spare', more);
const base = (more) => thing({ metrics: [note(), spare()], ...more });

export function editRules(load) {
  test('an edit that adds things keeps all instances, which get the new defaults', async () => {
    const m = await load(base());
    await m.send('New', { key: 'old', note: 'kept' });
    const tier = metric('tier', 'string', 'B/extendedData/tier', { defaultValue: `"it's \\ b"`, isSortable: true });
    const grown = base({
      metrics: [tier, note({ maxStringLength: 4, hidden: false }), spare()],
      counters: [{ id: 'n', isSortable: true, incrementedWhen: ['B'] }],
      stopwatches: [{ id: 's', isSortable: true, startedWhen: ['C'] }],
      contexts: [{ id: 'Part', metrics: [{ id: 'p', type: 'integer', isPartOfKey: true, defaultValue: 1 }] }],
    });
    await m.edit(grown);
    await m.send('New', { key: 'new' });
    await m.send('B', { key: 'new', tier: 'a' });
    await m.edit({ ...grown, name: 'Renamed' });
    expect(await m.rows({ sortBy: 'tier' })).toEqual([
      { key: 'new', tier: 'a', note: '', spare: '', n: '1', s: 'PT0S' },
      { key: 'old', tier: "it's \\ b", note: 'kept', spare: '', n: '0', s: 'PT0S' },
    ]);
    await m.send('B', { key: 'old' });
    expect(await m.row()).toMatchObject({ tier: '', n: '1' });
  });

  test.each([
    ['the metric "note" is removed', base({ metrics: [spare()] })],
    ['changes its type from string to integer', base({ metrics: [note({ type: 'integer' }), spare()] })],
    ['becomes a counter', base({ metrics: [spare()], counters: [{ id: 'note' }] })],
    ['the key changes from (key) to (key, note)', base({ metrics: [note({ isPartOfKey: true }), spare()] })],
    ['longer than its new maxStringLength', base({ metrics: [note({ maxStringLength: 3 }), spare()] })],
    ['becomes required', base({ metrics: [note(), spare({ valueRequired: true, defaultValue: "''" })] })],
    ['the context is removed', base({ id: 'Renamed' })],
    [
      'the parent changes',
      {
        id: 'Top',
        metrics: [keyFrom('x', { values: [], defaultValue: "'a'" })],
        contexts: [
          { id: 'Thing', metrics: base().metrics.map((each) => ({ ...each, values: [], defaultValue: "''" })) },
        ],
      },
    ],
  ])('an edit is refused where %s, and the old model keeps running', async (reason, edited) => {
    const m = await load(base());
    await m.send('New', { key: 'k', note: 'kept' });
    await expect(m.edit(edited)).rejects.toThrow(reason);
    expect(await m.send('A', { key: 'k', spare: 'still' })).toBe(1);
    expect(await m.rows()).toEqual([{ key: 'k', note: 'kept', spare: 'still' }]);
  });

  test('a context with no instances may change freely', async () => {
    const m = await load(base());
    await m.edit(thing({ metrics: [note({ type: 'integer' })] }));
    await m.send('New', { key: 'k', note: '01' });
    expect(await m.rows()).toEqual([{ key: 'k', note: '1' }]);
  });

  test('removing a model deletes nothing, and does not forget what its data means', async () => {
    const m = await load(base());
    await m.send('New', { key: 'k', note: 'kept' });
    await m.remove();
    await expect(m.rows()).rejects.toMatchObject({ code: 'SERVICE_NOT_FOUND' });
    await expect(m.edit(thing())).rejects.toThrow('would lose or reinterpret');
    await m.edit(base());
    expect(await m.row()).toMatchObject({ note: 'kept' });
  });

  test('a second file with the same model is refused, and the first can still be removed', async () => {
    const m = await load(base());
    const copy = m.runtime.install('copy.monitor.json', Buffer.from(modelText(m.id, base())));
    await expect(copy).rejects.toThrow(`${m.id}.monitor.json already has the model`);
    await m.remove();
    await m.passTime(5000);
    await expect(m.rows()).rejects.toMatchObject({ code: 'SERVICE_NOT_FOUND' });
  });

  test('no event is lost or doubled while a file is renamed', async () => {
    const context = base({ counters: [{ id: 'n', incrementedWhen: ['New'] }] });
    const m = await load(context);
    // The host offers the new name, removes the old one, and offers the new one again.
    const offer = () => m.runtime.install('renamed.monitor.json', Buffer.from(modelText(m.id, context)));
    afterTest(() => m.runtime.uninstall('renamed.monitor.json'));
    await expect(offer()).rejects.toThrow('already has the model');
    for (const step of [m.remove, offer, () => m.passTime(5000)]) {
      await step();
      expect(await m.send('New')).toBe(1);
    }
    expect(await m.row()).toMatchObject({ n: '3' });
  });
}
