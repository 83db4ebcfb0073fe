import path from 'node:path';
import { jest } from '@jest/globals';
import { WorkerPool } from '../../host/async/worker-pool.js';
import { afterTest } from '../support/cleanup.js';
import { tempFolder } from '../support/folders.js';
import { eventually } from '../support/wait.js';

const SCRIPT = `const { parentPort, threadId } = require('node:worker_threads');
parentPort.on('message', (order) => (order === 'exit' ? process.exit(3) : parentPort.postMessage(threadId)));`;

function start() {
  const module = path.join(tempFolder({ 'worker.cjs': SCRIPT }), 'worker.cjs');
  const pool = new WorkerPool(() => ({ maxWorkers: 1, maxWorkerMemoryMb: 64 }));
  afterTest(() => pool.close());
  const run = (order, bytes = 1) =>
    pool.run({ module, bytes, signal: new AbortController().signal }, (exchange) => exchange(order));
  return { pool, run };
}

test('a thread starts on need, is used again, and stops when idle', async () => {
  const { pool, run } = start();
  expect(pool.size).toBe(0);
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  try {
    expect(await run('a')).toBe(await run('b'));
    expect(pool.size).toBe(1);
    jest.advanceTimersByTime(10_000);
  } finally {
    jest.useRealTimers();
  }
  await eventually(() => expect(pool.size).toBe(0));
});

test('a thread that exits fails only its own job, and one that did heavy work is not used again', async () => {
  const { pool, run } = start();
  const [dead, heavy, next] = await Promise.allSettled([run('exit'), run('a', 5_000_000), run('b')]);
  expect(dead.reason.message).toBe('it exited with code 3');
  expect(next.value).toBeGreaterThan(heavy.value);
  expect(pool.deaths).toBe(1);
});

test('jobs of different scripts share the threads, and each gets its own script', async () => {
  const { pool, run } = start();
  const module = path.join(
    tempFolder({ 'other.cjs': SCRIPT.replace('postMessage(threadId)', "postMessage('other')") }),
    'other.cjs',
  );
  const other = () => pool.run({ module, bytes: 1, signal: new AbortController().signal }, (exchange) => exchange(''));
  expect(await Promise.all([run('a'), other(), run('b')])).toEqual([expect.any(Number), 'other', expect.any(Number)]);
  await eventually(() => expect(pool.size).toBe(1));
});
