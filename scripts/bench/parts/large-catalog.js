// What a large host's catalog costs in many languages, and its metrics once every service has been called.
import { once } from 'node:events';
import http from 'node:http';
import { Worker } from 'node:worker_threads';
import { INPUTS } from './job.js';
import { median } from './load.js';
import { request } from './processes.js';
import { report } from './report.js';

const LANGUAGES = ['en', 'de', 'fr', 'it', 'es', 'nl', 'sv', 'pl', 'ja'];

async function succeed(url, body, agent) {
  const { status, text } = await request(url, body, agent);
  if (status !== 200) throw new Error(`${url} answered ${status}: ${text}`);
  return text;
}

export async function languages(host) {
  const agent = new http.Agent({ keepAlive: true });
  async function pageIn(locales) {
    const times = [];
    for (let at = 0; at < 90; at++) {
      const began = performance.now();
      await succeed(`${host.url}/api/services?group=general&locale=${locales[at % locales.length]}`, undefined, agent);
      times.push(performance.now() - began);
    }
    return median(times);
  }
  const against = { name: 'in one', value: await pageIn(['en']) };
  report('Listing that group in nine languages by turns', await pageIn(LANGUAGES), 'ms', { against });
  agent.destroy();
}

/** The host's services are `s0` and on. */
export async function metrics(host, services) {
  const agent = new http.Agent({ keepAlive: true });
  let next = 0;
  const caller = async () => {
    while (next < services) await succeed(`${host.url}/api/services/s${next++}/invoke`, INPUTS, agent);
  };
  await Promise.all(Array.from({ length: 16 }, caller));
  const scrape = () => succeed(`${host.url}/metrics`, undefined, agent);
  const { length } = await scrape();
  const workerData = { url: `${host.url}/api/services/b0/invoke`, pid: host.pid };
  const prober = new Worker(new URL('./prober.js', import.meta.url), { workerData });
  await once(prober, 'message');
  for (let count = 0; count < 5; count++) await scrape();
  prober.postMessage('stop');
  const [{ longestMs }] = await once(prober, 'message');
  const title = `/metrics with ${services} called services`;
  report(title, length / 1e6, 'MB');
  report(`${title}: longest other call`, longestMs, 'ms', { atMost: 150 });
  agent.destroy();
}
