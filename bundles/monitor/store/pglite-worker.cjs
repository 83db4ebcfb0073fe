// The embedded store's thread. It is started from its text, so it is plain CommonJS and needs no other file of the bundle.
const { once } = require('node:events');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const { parentPort, Worker, workerData } = require('node:worker_threads');

const { PGlite, protocol } = require(workerData.library);
const { NodeFS } = createRequire(workerData.library)('@electric-sql/pglite/nodefs');
const { serialize } = protocol;

// Nothing gathers statistics here, and every statement is written for an index, so the planner is left no other choice.
const SETTINGS = [
  'enable_seqscan=off',
  'enable_bitmapscan=off',
  'enable_sort=off',
  'shared_buffers=32MB',
  'max_wal_size=64MB',
  'min_wal_size=32MB',
  // PGlite turns syncing off, and its fdatasync does nothing.
  'fsync=on',
  'wal_sync_method=fsync',
];
const startParams = [...PGlite.defaultStartParams, ...SETTINGS.flatMap((setting) => ['-c', setting])];

/** Windows can sync neither a folder, nor a file that is open only for reading. */
function sync(descriptor) {
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    if (process.platform !== 'win32' || error.code !== 'EPERM') throw error;
  }
}

function syncPath(place) {
  const descriptor = fs.openSync(place, fs.statSync(place).isFile() ? 'r+' : 'r');
  sync(descriptor);
  fs.closeSync(descriptor);
}

/** PGlite's files, with the fsync that Emscripten's file system for Node leaves out. */
class SyncingFiles extends NodeFS {
  async init(database, options) {
    const { emscriptenOpts } = await super.init(database, options);
    const addSync = ({ NODEFS }) => void (NODEFS.stream_ops.fsync = ({ nfd }) => sync(nfd) ?? 0);
    return { emscriptenOpts: { ...emscriptenOpts, preRun: [...emscriptenOpts.preRun, addSync] } };
  }
}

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
    for (const name of ['', ...fs.readdirSync(draft, { recursive: true })]) syncPath(path.join(draft, name));
    fs.renameSync(draft, folder);
    syncPath(path.dirname(folder));
  }
  return PGlite.create({ fs: new SyncingFiles(folder), startParams });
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
