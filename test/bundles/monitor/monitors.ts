import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { Runtime } from '../../../bundles/monitor/runtime.js';
import { openDatabase } from '../../../bundles/monitor/store/open.js';
import { afterTest } from '../../support/cleanup.js';
import { projectRoot, tempFolder } from '../../support/folders.js';
import { describeWith } from '../../support/programs.js';
import { eventText, modelText, thing } from './models.js';
import { initdb, startPostgres } from '../../support/postgres.js';

export const NOON = Date.parse('2026-03-02T12:00:00Z');
export const HOUR = 3_600_000;

export const embeddedIn = (folder) => () => ({
  folder,
  script: fs.readFileSync(path.join(projectRoot, 'bundles/monitor/store/pglite-worker.cjs'), 'utf8'),
  library: createRequire(import.meta.url).resolve('@electric-sql/pglite'),
});

/** Puts an empty embedded store in `folder`. Making one is slow, so one is kept for as long as the installed packages. */
export async function withEmptyStore(folder) {
  const kept = path.join(projectRoot, 'node_modules/.cache/plugbay-empty-store');
  if (!fs.existsSync(kept)) {
    fs.mkdirSync(path.dirname(kept), { recursive: true });
    const draft = fs.mkdtempSync(`${kept}-`);
    const database = await openDatabase(embeddedIn(draft));
    await database.query('SELECT 1');
    await database.close();
    try {
      fs.renameSync(`${draft}/store`, kept);
    } catch (error) {
      // Another test file may have been quicker.
      if (!fs.existsSync(kept)) throw error;
    }
    fs.rmSync(draft, { recursive: true });
  }
  fs.cpSync(kept, path.join(folder, 'store'), { recursive: true });
  return folder;
}

/** The monitor without a host, on a clock that stands still until a test moves it. */
export function monitorOn(
  place,
  clock = { now: NOON },
  folder = place instanceof Function ? place().folder : tempFolder(),
) {
  const logged = [];
  const note = (message) => logged.push(message);
  const log = { debug: note, info: note, warn: note, error: note };
  const runtime = new Runtime({ place, folder: () => folder, log, clock: () => clock.now, changed() {} });
  return {
    runtime,
    clock,
    logged,
    install: (id, ...contexts) => runtime.install(`${id}.monitor.json`, Buffer.from(modelText(id, ...contexts))),
    sendText: async (event) => Number((await runtime.run('monitor.send-event', { event })).delivered),
    send(type, data = { key: 'k' }, more = {}) {
      return this.sendText(eventText(type, data, more));
    },
    list: async (service, inputs = {}) => (await runtime.run(`monitor.${service}`, inputs)).instances,
    failures: async (inputs = {}) => (await runtime.run('monitor.failed-events', inputs)).events,
    passTime(milliseconds) {
      clock.now += milliseconds;
      return runtime.tick();
    },
  };
}

/** Runs `tests` on the embedded store and on a server. Each test gets a model of its own from `load`. */
export function describeStores(tests) {
  const suite = (open) => () => {
    let monitor, close;
    let models = 0;
    beforeAll(async () => {
      const store = await open();
      close = store.close;
      monitor = monitorOn(store.place, undefined, store.folder);
      // It keeps the store open from one test to the next.
      const [key] = thing().metrics;
      await monitor.install('anchor', { id: 'Anchor', metrics: [{ ...key, values: [], defaultValue: "'a'" }] });
      await monitor.failures();
    });
    afterAll(async () => {
      await monitor?.runtime.stop();
      await close?.();
    });
    tests(async (...contexts) => {
      const id = `m${++models}`;
      const remove = () => monitor.runtime.uninstall(`${id}.monitor.json`);
      monitor.clock.now = NOON;
      await monitor.install(id, ...contexts);
      afterTest(remove);
      const rows = (inputs, context = 'Thing') => monitor.list(`${id}.${context}`, inputs);
      const edit = (...next) => monitor.install(id, ...next);
      return { ...monitor, id, rows, edit, remove, row: async () => (await rows())[0] };
    });
  };
  describe(
    'on the embedded store',
    suite(async () => {
      const folder = await withEmptyStore(fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-')));
      return { place: embeddedIn(folder), close: () => fs.rmSync(folder, { recursive: true, force: true }) };
    }),
  );
  describeWith(
    'PostgreSQL',
    initdb,
    'on a PostgreSQL server',
    suite(async () => {
      const server = await startPostgres();
      const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
      const close = () => (fs.rmSync(folder, { recursive: true }), server.stop());
      return { place: await server.newDatabase(), folder, close };
    }),
  );
}
