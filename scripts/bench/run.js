// Measures Plugbay against its targets and its peers, and exits with 1 if a target is missed.
//   npm run bench [-- --json] [--rounds N] [PART]...
// "heavy:xml,sign" runs only those loads, and "openapi:10000" only that size.
import os from 'node:os';
import { parseArgs } from 'node:util';
import { installPeers } from './parts/contenders.js';
import { health } from './parts/health.js';
import { heavy } from './parts/heavy-loads.js';
import { startUpstream } from './parts/job.js';
import { openapi } from './parts/large-api.js';
import { peer } from './parts/peer.js';
import { printTable, results } from './parts/report.js';
import { reloads } from './parts/reloads.js';
import { sandbox } from './parts/sandbox.js';
import { calls, scale, sql, start, views } from './parts/speed.js';
import { store } from './parts/store.js';
import { tables } from './parts/tables.js';

const PARTS = { peer, calls, views, start, scale, sql, openapi, heavy, sandbox, store, reloads, tables, health };
const PEERS = { peer: ['@ivotoby/openapi-mcp-server', '@octokit/openapi'], calls: ['node-red'], start: ['node-red'] };

const { values: flags, positionals } = parseArgs({
  options: { json: { type: 'boolean' }, rounds: { type: 'string', default: '5' } },
  allowPositionals: true,
});
const wanted = (positionals.length > 0 ? positionals : Object.keys(PARTS)).map((each) => each.split(':'));
for (const [name] of wanted)
  if (!Object.hasOwn(PARTS, name)) throw new Error(`There is no part "${name}". Use ${Object.keys(PARTS).join(', ')}.`);

const machine = {
  cpu: os.cpus()[0].model,
  cores: os.availableParallelism(),
  node: process.version,
  peers: installPeers([...new Set(wanted.flatMap(([name]) => PEERS[name] ?? []))]),
};
const upstream = await startUpstream();
for (const [name, only] of wanted) {
  console.error(`Measuring ${name}...`);
  await PARTS[name]({
    upstream,
    rounds: Number(flags.rounds),
    only: only?.split(','),
  });
}
upstream.close();

if (flags.json) {
  console.log(JSON.stringify({ machine, results }, null, 2));
} else {
  console.log(`${machine.cores} cores of ${machine.cpu}, ${[`Node ${machine.node}`, ...machine.peers].join(', ')}\n`);
  printTable();
}
const missed = results.filter(({ met }) => met === false);
if (missed.length > 0) {
  console.error(`\nMissed ${missed.length} of ${results.filter(({ target }) => target).length} targets.`);
  process.exitCode = 1;
}
