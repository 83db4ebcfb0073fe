// Starts contenders and reads what they use. The readings come from /proc, so the benchmark needs Linux.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const running = new Set();
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-bench-'));
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

/** A new folder that holds `files`, until this process ends. */
export function folderOf(files) {
  const root = fs.mkdtempSync(path.join(scratch, 'home-'));
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

export async function request(url, body, agent = false) {
  const outgoing = http.request(url, {
    agent,
    method: body ? 'POST' : 'GET',
    headers: body ? { 'content-type': 'application/json' } : {},
  });
  const [response] = await once(outgoing.end(body && JSON.stringify(body)), 'response');
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
}

async function freePort() {
  const probe = net.createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

function unlessEnded(read, otherwise) {
  try {
    return read();
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return otherwise;
    throw error;
  }
}

/** The sum of `read` over a process and its descendants. A thread or descendant that ends meanwhile counts as nothing. */
function total(pid, read) {
  const childrenOf = (task) => unlessEnded(() => fs.readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8'), '');
  const children = fs.readdirSync(`/proc/${pid}/task`).flatMap((task) => childrenOf(task).match(/\d+/g) ?? []);
  return children.reduce((sum, child) => sum + unlessEnded(() => total(child, read), 0), read(pid));
}

/** With its child processes. */
export const cpuMsOf = (root) =>
  total(root, (pid) => {
    const [user, system] = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
    return (Number(user) + Number(system)) * 10;
  });

/** A contender's CPU time once it has gone idle. A host writes its history and its caches after it is ready. */
export async function untilIdle(contender) {
  let before;
  do {
    before = contender.cpuMs();
    await sleep(1000);
  } while (contender.cpuMs() - before > 30);
  return before;
}

/** Runs `node` with `argsFor(port)` until `/readyz` answers 200. Its output goes to a file, as a service's would. */
export async function launch(argsFor, cwd) {
  const port = await freePort();
  const logFile = path.join(cwd, 'output.log');
  const log = fs.openSync(logFile, 'w');
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name)));
  const began = performance.now();
  const child = spawn(process.execPath, argsFor(port), { cwd, env, stdio: ['ignore', log, log] });
  const exited = once(child, 'exit');
  running.add(child);
  fs.closeSync(log);
  const url = `http://127.0.0.1:${port}`;
  while ((await request(`${url}/readyz`).catch(() => ({}))).status !== 200) {
    if (child.exitCode !== null) throw new Error(`A contender exited:\n${fs.readFileSync(logFile, 'utf8')}`);
    // Answering costs CPU too, so a long start is asked less often.
    await sleep(Math.max(10, (performance.now() - began) / 100));
  }
  return {
    url,
    port,
    pid: child.pid,
    home: cwd,
    logFile,
    startMs: performance.now() - began,
    /** With its child processes. */
    megabytes: () =>
      total(
        child.pid,
        (pid) => Number(/VmRSS:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024,
      ),
    cpuMs: () => cpuMsOf(child.pid),
    /** The most that its own process has ever taken. */
    peakMegabytes: () => /VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024,
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await exited;
      running.delete(child);
    },
  };
}
