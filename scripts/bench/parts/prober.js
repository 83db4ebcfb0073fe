// A thread that makes one small call after another, so that the load's own work cannot delay the clock.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';

const agent = new http.Agent({ keepAlive: true });
let [longestMs, longestCpuMs, failed, stopping] = [0, 0, 0, false];

/** The time that the host's main thread has run. Unlike the clock, it holds up on a busy machine. */
const mainThreadMs = () =>
  fs.readFileSync(`/proc/${workerData.pid}/task/${workerData.pid}/schedstat`, 'utf8').split(' ')[0] / 1e6;

async function call() {
  const began = performance.now();
  try {
    const [response] = await once(http.request(workerData.url, { method: 'POST', agent }).end('{}'), 'response');
    await response.toArray();
    if (response.statusCode !== 200) failed++;
  } catch {
    failed++;
  }
  return performance.now() - began;
}

for (let n = 0; n < 20; n++) await call();
parentPort.once('message', () => (stopping = true)).postMessage('ready');
while (!stopping) {
  const before = mainThreadMs();
  longestMs = Math.max(longestMs, await call());
  longestCpuMs = Math.max(longestCpuMs, mainThreadMs() - before);
  await sleep(5);
}
parentPort.postMessage({ longestMs, longestCpuMs, failed });
agent.destroy();
