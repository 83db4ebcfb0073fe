// Makes releases of several files each, by `git checkout`, `rsync` and a swap of `..data`, while 32 clients call.
// It prints a line of JSON for each way, and fails if any call does.
//
//     node scripts/bench/releases.js [RELEASES] [--freeze] [--busy]
//
// With --freeze the host is frozen while a release is written, so that no pause of the writer splits one in two.
// With --busy a spinning process is started for each core.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { compileInternals } from '../internals.js';
import { median } from './parts/load.js';
import { folderOf, launch, request } from './parts/processes.js';
import { BREAKAGES, releaseFiles, SERVICES } from './parts/release-files.js';

const CLIENTS = 32;
const BROKEN_EVERY = 3;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { freeze: { type: 'boolean' }, busy: { type: 'boolean' } },
});
const count = Number(positionals[0] ?? 200);
const main = fileURLToPath(new URL('../../dist/host/cli/main.js', import.meta.url));
const run = (cwd, program, ...args) => promisify(execFile)(program, args, { cwd });

/** Each way prepares `home` with the first of `trees`, and gives the function that releases another. */
const WAYS = {
  async 'git checkout'(home, trees) {
    const git = (...args) => run(home, 'git', '-c', 'user.name=bench', '-c', 'user.email=bench@example.com', ...args);
    await git('init', '-q');
    for (const [n, tree] of trees.entries()) {
      await git('--work-tree', tree, 'add', '-A');
      await git('commit', '-q', '--no-gpg-sign', '-m', `Release ${n}`);
      await git('tag', `r${n}`);
    }
    await git('checkout', '-q', '-f', 'r0');
    return (n) => git('checkout', '-q', `r${n}`);
  },
  async rsync(home, trees) {
    const release = (n) =>
      run(
        home,
        'rsync',
        '-r',
        '--checksum',
        '--delete',
        '--exclude=/data',
        '--exclude=/output.log',
        `${trees[n]}/`,
        '.',
      );
    await release(0);
    return release;
  },
  async '..data swap'(home, trees) {
    // As Kubernetes does it, with one volume for the configuration and one for the folder.
    const swap = (n) => {
      for (const [volume, content] of [
        [home, trees[n]],
        [`${home}/extensions`, `${trees[n]}/extensions`],
      ]) {
        fs.symlinkSync(content, `${volume}/..data_tmp`);
        fs.renameSync(`${volume}/..data_tmp`, `${volume}/..data`);
      }
    };
    fs.mkdirSync(`${home}/extensions`);
    swap(0);
    fs.symlinkSync('..data/plugbay.yaml', `${home}/plugbay.yaml`);
    for (const name of fs.readdirSync(`${trees[0]}/extensions`))
      fs.symlinkSync(`..data/${name}`, path.join(home, 'extensions', name));
    return swap;
  },
};

async function until(check, what) {
  for (const end = Date.now() + 60_000; !(await check()); await sleep(10))
    if (Date.now() > end) throw new Error(`It took too long for ${what}.`);
}

async function measure(way, firstBreakage, farSides) {
  const breakages = Array.from({ length: count + 1 }, (_, n) =>
    n % BROKEN_EVERY === 2 ? BREAKAGES[(firstBreakage + (n - 2) / BROKEN_EVERY) % BREAKAGES.length] : undefined,
  );
  const trees = breakages.map((breakage, n) => folderOf(releaseFiles(n, breakage, farSides)));
  const home = folderOf({});
  const release = await WAYS[way](home, trees);
  const host = await launch((port) => [main, 'serve', '--port', String(port)], home);
  const agent = new http.Agent({ keepAlive: true });
  const call = (id) => request(`${host.url}/api/services/${id}/invoke`, { inputs: {} }, agent);
  const [failures, times] = [[], []];
  let [calls, isOver] = [0, false];
  const clients = Array.from({ length: CLIENTS }, async (_, client) => {
    for (; !isOver; calls++) {
      const { status, text } = await call(SERVICES[client % SERVICES.length]).catch((error) => ({
        text: error.message,
      }));
      if (status !== 200) failures.push(text);
    }
  });
  for (let n = 1; n <= count; n++) {
    if (values.freeze) process.kill(host.pid, 'SIGSTOP');
    await release(n);
    if (values.freeze) process.kill(host.pid, 'SIGCONT');
    const began = performance.now();
    if (breakages[n]) {
      await until(
        async () => (await request(`${host.url}/api/bundles`)).text.includes(`broken${n}`),
        `release ${n} to be refused`,
      );
      continue;
    }
    for (const id of SERVICES)
      await until(async () => (await call(id)).text.includes(`"v${n}"`), `${id} to give v${n}`);
    times.push(performance.now() - began);
  }
  isOver = true;
  await Promise.all(clients);
  agent.destroy();
  await host.stop();
  const broken = breakages.filter(Boolean).length;
  console.log(
    JSON.stringify({
      way,
      releases: count,
      broken,
      calls,
      failed: failures.length,
      medianMs: Math.round(median(times)),
    }),
  );
  for (const text of [...new Set(failures)].slice(0, 3)) console.error(text);
  if (mixed.size > 0) console.error(`The API was asked for ${[...mixed].join(', ')}.`);
  mixed.clear();
  if (failures.length > 0) process.exitCode = 1;
}

const { sql, startPostgres } = await import(compileInternals('postgres', ['test/support/postgres.ts']));
const postgres = await startPostgres();
const mixed = new Set();
// It answers only a path that is of the same release as the address.
const api = http.createServer(({ url }, response) => {
  const [, version, own] = url.split('/');
  if (version !== own) mixed.add(url);
  response.writeHead(version === own ? 200 : 500, { 'content-type': 'application/json' }).end(`{"answer":"${own}"}`);
});
const spinners = Array.from({ length: values.busy ? os.availableParallelism() : 0 }, () =>
  spawn(process.execPath, ['-e', 'for (;;);']),
);
process.on('exit', () => spinners.forEach((each) => each.kill()));
try {
  await once(api.listen(0, '127.0.0.1'), 'listening');
  const farSides = { database: await postgres.newDatabase(), api: `http://127.0.0.1:${api.address().port}` };
  const tables = Array.from(
    { length: count + 1 },
    (_, n) => `create schema s${n}; create table s${n}.t${n} as select 'v${n}' answer`,
  );
  await sql(farSides.database, tables.join(';'));
  for (const [index, way] of Object.keys(WAYS).entries()) await measure(way, index * 3, farSides);
} finally {
  await postgres.stop();
}
process.exit();
