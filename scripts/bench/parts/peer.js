// GitHub's API as MCP tools, side by side with @ivotoby/openapi-mcp-server. The far side is a mock on loopback.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { peerFile, startMcpPeer, startPlugbay } from './contenders.js';
import { interleave, median } from './load.js';
import { connect } from './mcp-client.js';
import { folderOf, untilIdle } from './processes.js';
import { report } from './report.js';
import { compare } from './speed.js';

const CALLERS = 16;
const DOCUMENT = '@octokit/openapi/generated/api.github.com.json';

/** A small answer and a large one. The mock gives the document's own example, of which `proof` is a part. */
export const JOBS = [
  {
    title: 'a user',
    path: '/users/octocat',
    example: 'public-user-default-response',
    inputs: { username: 'octocat' },
    tools: { plugbay: 'github_users_get-by-username_16ac3b', peer: 'users-get-by-username' },
    proof: 'monalisa octocat',
  },
  {
    title: 'a repository',
    path: '/repos/octocat/Hello-World',
    example: 'full-repository-default-response',
    inputs: { owner: 'octocat', repo: 'Hello-World' },
    tools: { plugbay: 'github_repos_get_4ee1b3', peer: 'repos-get' },
    proof: 'This your first repo!',
  },
];

export async function startMock() {
  const { examples } = JSON.parse(fs.readFileSync(peerFile(DOCUMENT))).components;
  const bodies = new Map(JOBS.map(({ path, example }) => [path, Buffer.from(JSON.stringify(examples[example].value))]));
  const mock = http.createServer(({ url }, response) => {
    response.statusCode = bodies.has(url) ? 200 : 404;
    response.setHeader('content-type', 'application/json; charset=utf-8').end(bodies.get(url));
  });
  await once(mock.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(mock, { url: `http://127.0.0.1:${mock.address().port}` });
}

export const githubHome = (url) =>
  folderOf({
    'extensions/github.json': fs.readFileSync(peerFile(DOCUMENT)),
    'plugbay.yaml': JSON.stringify({ connections: { github: { url } } }),
  });

/** A contender that has answered its first call. */
export async function callable(kind, starting) {
  const server = await starting;
  const client = await connect(`${server.url}/mcp?group=github`);
  async function call({ tools, inputs, proof }) {
    const answer = await client.ask('tools/call', { name: tools[kind], arguments: inputs });
    if (!answer.includes(proof)) throw new Error(`A wrong answer from ${kind}: ${answer}`);
  }
  await call(JOBS[0]);
  return { ...server, client, call, stop: () => (client.close(), server.stop()) };
}

export async function callFor(seconds, contender, job) {
  const [cpuBefore, began] = [contender.cpuMs(), performance.now()];
  let calls = 0;
  const caller = async () => {
    for (; performance.now() - began < seconds * 1000; calls++) await contender.call(job);
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
  return {
    perSecond: (calls * 1000) / (performance.now() - began),
    cpuMicros: ((contender.cpuMs() - cpuBefore) * 1000) / calls,
  };
}

const against = (value) => ({ name: 'peer', value });

async function starts(rounds, begin) {
  const cost = (start) => async () => {
    const contender = await start();
    const cpu = { callable: contender.cpuMs(), idle: await untilIdle(contender) };
    await contender.stop();
    return cpu;
  };
  const measures = { first: cost(begin.first), warm: cost(begin.warm), peer: cost(begin.peer) };
  await measures.warm();
  const costs = await interleave(rounds, measures);
  const middle = (name, key) => median(costs[name].map((each) => each[key]));
  for (const [name, atMost] of Object.entries({ first: 2, warm: 1 })) {
    report(`CPU from a ${name} start to callable, GitHub`, middle(name, 'callable'), 'ms', {
      against: against(middle('peer', 'callable')),
      atMost,
      note: `until idle ${middle(name, 'idle')} ms against ${middle('peer', 'idle')} ms`,
    });
  }
}

async function callsAndTools(rounds, plugbay, peer) {
  for (const job of JOBS) {
    const rates = await compare(rounds, {
      plugbay: () => callFor(1, plugbay, job),
      peer: () => callFor(1, peer, job),
    });
    report(`MCP calls, ${job.title}`, rates.plugbay, '/s', { against: against(rates.peer), atLeast: 1.5 });
  }
  const [own, theirs] = [await plugbay.client.listTools(), await peer.client.listTools()];
  report("MCP's list of GitHub's tools", own.bytes / 1000, 'KB', {
    against: against(theirs.bytes / 1000),
    atMost: 2,
    note: `${own.tools.length} tools against ${theirs.tools.length}`,
  });
  const largest = Math.max(...own.tools.map((tool) => Buffer.byteLength(JSON.stringify(tool))));
  report('The largest of those tools', largest / 1000, 'KB', { atMost: 20 });
  await Promise.all([plugbay.stop(), peer.stop()]);
}

export async function peer({ rounds, only = ['starts', 'calls'] }) {
  const mock = await startMock();
  const home = githubHome(mock.url);
  const begin = {
    first: () => callable('plugbay', startPlugbay(githubHome(mock.url))),
    warm: () => callable('plugbay', startPlugbay(home)),
    peer: () => callable('peer', startMcpPeer(peerFile(DOCUMENT), mock.url)),
  };
  if (only.includes('starts')) await starts(rounds, begin);
  if (only.includes('calls')) await callsAndTools(rounds, await begin.warm(), await begin.peer());
  mock.close();
}
