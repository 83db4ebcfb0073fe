// Runs the built host once, and keeps the bytecode that it leaves. See host/cli/host-script.ts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';

const BYTECODE = 'dist/host/script.bytecode';
const DOCUMENT = { openapi: '3.0.3', paths: { '/healthz': { get: { operationId: 'health', responses: {} } } } };
const CLIENT = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'build', version: '1' } };

/** Only functions that have run have bytecode, so it goes the usual ways. The one service has no address, and calls nothing. */
async function exercise(url) {
  const post = (route, body) => fetch(url + route, { method: 'POST', body: JSON.stringify(body) });
  await post('/api/services/own_health/invoke', {});
  await post('/mcp', { jsonrpc: '2.0', id: 1, method: 'initialize', params: CLIENT });
  await post('/mcp', { jsonrpc: '2.0', id: 2, method: 'tools/list' });
  await fetch(`${url}/api/bundles`);
}

export async function buildBytecode() {
  fs.rmSync(BYTECODE, { force: true });
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-build-'));
  fs.mkdirSync(path.join(home, 'extensions'));
  fs.writeFileSync(path.join(home, 'extensions/own.json'), JSON.stringify(DOCUMENT));
  const args = [path.resolve('dist/host/cli/main.js'), 'serve', '--port', '0'];
  const host = spawn(process.execPath, args, { cwd: home, stdio: ['ignore', 'pipe', 'ignore'], timeout: 60_000 });
  const exited = once(host, 'exit');
  try {
    for await (const line of readline.createInterface(host.stdout)) {
      await exercise(line.split(' ').at(-1)).finally(() => host.kill());
      break;
    }
    await exited;
    fs.writeFileSync(BYTECODE, fs.readFileSync(path.join(home, 'data/cache/bytecode')));
  } catch (error) {
    console.warn(`The built host did not run here, so its first start will be slower: ${error.message}`);
  } finally {
    await exited;
    fs.rmSync(home, { recursive: true, force: true });
  }
}
