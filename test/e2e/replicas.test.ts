import fs from 'node:fs';
import path from 'node:path';
import { answersWith, httpDescription, serviceBundle } from '../support/bundles.js';
import { tempFolder, zipOf } from '../support/folders.js';
import { send, startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { nginx, startBalancer } from '../support/nginx.js';
import { describeWith } from '../support/programs.js';
import { basic, webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const token = 'ada-0123456789abcdef';
const authorization = `Bearer ${token}`;
const version = (word) =>
  zipOf(
    serviceBundle(
      'live',
      `await new Promise((done) => setTimeout(done, 5)); return text === 'who' ? process.pid : '${word}';`,
    ),
  );

describeWith('nginx', nginx, 'two replicas behind nginx', () => {
  test("fail no call through a bundle update and a rolling restart, and honour each other's cookies", async () => {
    const crm = await webServer(({ headers }) =>
      headers.authorization === basic('ada', 'pw')
        ? {}
        : { status: 401, headers: { 'www-authenticate': 'Basic realm="crm"' } },
    );
    const shared = tempFolder({
      'live.zip': version('v0'),
      'crm.xml': httpDescription('crm', { 'request-url': crm.url }, { more: '<credentials providerId="basic"/>' }),
    });
    const config = {
      log: { level: 'warn' },
      auth: { tokens: [{ token, user: 'ada' }] },
      server: { cookieSecrets: ['0123456789abcdef-shared'], shutdownDelayMs: 200 },
    };
    const start = (port) => startHost({ config, args: ['--extensions', shared, '--port', String(port)] });
    const replicas = await Promise.all([start(0), start(0)]);
    const ports = replicas.map(({ url }) => new URL(url).port);
    const balancer = await startBalancer(ports);
    const invoke = (id, body, { headers, agent } = {}) =>
      send(`${balancer.url}/api/services/${id}/invoke`, { body, agent, headers: { authorization, ...headers } });
    const signedIn = await invoke('crm', { credentials: { username: 'ada', password: 'pw' } });
    const cookie = signedIn.headers['set-cookie'][0].split(';')[0];

    const call = async (agent) => {
      const { status, text, body } = await invoke('live', { inputs: { text: 'who' } }, { agent });
      return status === 200 ? `process ${body.outputs.answer}` : text;
    };
    const pids = replicas.map(({ pid }) => pid);
    const tally = await underLoad(16, call, async (soFar) => {
      fs.writeFileSync(path.join(shared, '.next'), version('v1'));
      fs.renameSync(path.join(shared, '.next'), path.join(shared, 'live.zip'));
      for (const replica of replicas)
        await answersWith({ outputs: (id) => replica.outputs(id, {}, { headers: { authorization } }) }, 'live', 'v1');
      for (const index of [0, 1]) {
        expect(await replicas[index].stop()).toBe(0);
        replicas[index] = await start(ports[index]);
        pids.push(replicas[index].pid);
        await eventually(() => expect(soFar[`process ${pids.at(-1)}`]).toBeGreaterThan(20));
      }
    });
    expect(balancer.errors()).toEqual([]);
    expect(Object.keys(tally).sort()).toEqual(pids.map((pid) => `process ${pid}`).sort());
    for (const replica of replicas) await replica.outputs('crm', {}, { headers: { authorization, cookie } });
  });
});
