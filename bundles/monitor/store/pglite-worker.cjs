// The embedded store's thread. It is started from its text, so it is plain CommonJS and needs no other file of the bundle.
const { once } = require('node:events');
const fs = require('node:fs');
const { parentPort, Worker, workerData } = require('node:worker_threads');

const { PGlite, protocol } = require(workerData.library);
const { serialize } = protocol;

// Nothing gathers statistics here, and every statement is written for an index, so the planner is left no other choice.
const SETTINGS = [
  'enable_seqscan=off',
  'enable_bitmapscan=off',
  'enable_sort=off',
  'shared_buffers=32MB',
  'max_wal_size=64MB',
  'min_wal_size=32MB',
];
const startParams = [...PGlite.defaultStartParams, ...SETTINGS.flatMap((setting) => ['-c', setting])];

async function open({ folder, isNew, script }) {
  if (isNew) {
    // Beside its place, so that a kill leaves no half-made store; and by another thread, whose memory ends with it.
    const draft = `${folder}.new`;
    fs.rmSync(draft, { recursive: true, force: true });
    const maker = new Worker(script, { eval: true, workerData: { ...workerData, folder: draft, isNew: false } });
    maker.postMessage({ values: [] });
    const [{ error }] = await once(maker, 'message');
    await maker.terminate();
    if (error !== undefined) throw new Error(error);
    fs.renameSync(draft, folder);
  }
  return PGlite.create(folder, { startParams });
}

const opening = open(workerData);
/** Statement names, by their SQL. */
const prepared = new Map();
let statements = 0;

async function rowsOf(database, ...requests) {
  const { messages } = await database.execProtocol(Buffer.concat(requests), { syncToFs: false });
  return messages.filter(({ name }) => name === 'dataRow').map(({ fields }) => fields);
}

// PGlite's own query() plans each statement anew, in several exchanges.
async function execute(database, text, values) {
  if (values.length === 0) return rowsOf(database, serialize.query(text));
  try {
    if (!prepared.has(text)) {
      const name = `s${++statements}`;
      await rowsOf(database, serialize.parse({ name, text }));
      prepared.set(text, name);
    }
    return await rowsOf(database, serialize.bind({ statement: prepared.get(text), values }), serialize.execute());
  } finally {
    await rowsOf(database, serialize.sync());
  }
}

// The other side sends one request at a time; one with no SQL closes the store.
// An error that is not PostgreSQL's own ends the thread.
parentPort.on('message', async ({ sql, values }) => {
  const database = await opening;
  try {
    parentPort.postMessage({
      rows: sql === undefined ? ((await database.close()) ?? []) : await execute(database, sql, values),
    });
  } catch (error) {
    if (error.severity !== 'ERROR') throw error;
    parentPort.postMessage({ error: error.message });
  }
});
