import { keepSettings } from '../../../host/framework/live/kept-settings.js';

const entries = (more) => ({
  components: {},
  setups: {},
  values: {},
  secrets: {},
  connections: {},
  credentials: {},
  ...more,
});
const OLD = entries({
  components: { a: { old: 1 } },
  values: { changed: '1', gone: '1' },
  secrets: { changed: '1', gone: '1' },
  connections: { changed: { url: '1' }, gone: { url: '1' } },
});
const NEW = entries({
  components: { a: { renamed: 1 }, added: {} },
  values: { changed: '2', added: '2' },
  secrets: { changed: '2' },
  connections: { changed: { url: '2' } },
});

test('a version keeps the entries that it ran with, but loses a secret or connection that was removed', () => {
  expect(keepSettings(OLD, OLD, NEW, true)).toEqual(
    entries({
      components: { a: { old: 1 } },
      values: { changed: '1', gone: '1', added: '2' },
      secrets: { changed: '1' },
      connections: { changed: { url: '1' } },
    }),
  );
});

test('it follows only those entries that change again by themselves', () => {
  const kept = keepSettings(OLD, OLD, NEW, true);
  const rotated = { ...NEW, secrets: { changed: '3' } };
  expect(keepSettings(kept, NEW, rotated, false)).toEqual({ ...kept, secrets: { changed: '3' } });
  expect(keepSettings(kept, NEW, rotated, true)).toEqual(kept);
});
