import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { field, serviceBundle } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { eventually } from '../support/wait.js';

const { startTestHost } = createRequire(import.meta.url)(path.join(projectRoot, 'dist/host/testing/index.cjs'));

const stampBundle = () =>
  tempFolder(serviceBundle('stamp', 'return (this as any).clock.now();', { references: [field('clock', 'Clock')] }));
const clock = (time, properties = {}) => ({ interface: 'Clock', service: { now: () => time }, properties });

async function start(options) {
  const host = await startTestHost(options);
  afterTest(() => host.close());
  return host;
}

test("a bundle runs against a stand-in, and its answers are made of the test's own objects", async () => {
  const host = await start({
    bundles: stampBundle(),
    provide: [clock('dawn', { 'service.ranking': 1000 }), clock('noon')],
  });
  expect(await host.invoke('stamp')).toStrictEqual({ answer: 'noon' });
  expect((await host.list({ group: 'general' })).map(({ id }) => id)).toStrictEqual(['stamp']);
  await eventually(() => expect(host.log()).toContain('stamp'));
  await expect(host.invoke('zzzzzzzz')).rejects.toMatchObject({
    name: 'ServiceError',
    code: 'SERVICE_NOT_FOUND',
    message: 'There is no service "zzzzzzzz". GET /api/services lists them.',
  });
});

test('a bundle that cannot run is refused with what it lacks', async () => {
  await expect(start({ bundles: stampBundle() })).rejects.toThrow(/add stand-ins with "provide"\.\nstamp: .*Clock/);
});

test('allowBroken gives the host all the same, and refresh picks up a change', async () => {
  const bundles = stampBundle();
  const host = await start({ bundles, allowBroken: true });
  const stamp = () => host.status().bundles.find(({ name }) => name === 'stamp');
  expect(stamp().components[0].state).toBe('waiting');
  for (const [name, text] of Object.entries(serviceBundle('stamp', "return 'mended';")))
    fs.writeFileSync(path.join(bundles, name), text);
  await host.refresh();
  expect(await host.invoke('stamp')).toEqual({ answer: 'mended' });
});

test('a path that does not exist, and a bad setting, are named', async () => {
  await expect(start({ bundles: 'no-such-bundle' })).rejects.toThrow(/no-such-bundle does not exist/);
  await expect(start({ bundles: tempFolder(), config: { lgo: {} } })).rejects.toThrow(/lgo/);
});
