import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { afterTest } from './cleanup.js';
import { projectRoot, tempFolder } from './folders.js';
import { send } from './host.js';
import { findProgram, freePort } from './programs.js';
import { eventually } from './wait.js';

export const nginx = findProgram('nginx');

/** Runs nginx on the configuration that the docs give, with only its addresses changed. */
export async function startBalancer(ports) {
  const [home, port] = [tempFolder(), await freePort()];
  const site = fs
    .readFileSync(path.join(projectRoot, 'docs/deploy/nginx.conf'), 'utf8')
    .replace(/10\.0\.0\.(\d):8080/g, (_, n) => `127.0.0.1:${ports[n - 1]}`)
    .replace('listen 80;', `listen 127.0.0.1:${port};`);
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${home}/${kind};`,
  );
  fs.writeFileSync(
    path.join(home, 'nginx.conf'),
    `daemon off; master_process off; pid ${home}/pid; events {}\nhttp { access_log off; ${folders.join(' ')}\n${site} }`,
  );
  const child = spawn(nginx, ['-p', home, '-c', 'nginx.conf', '-e', path.join(home, 'error.log')], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  afterTest(() => (child.kill('SIGKILL'), exited));
  const url = `http://127.0.0.1:${port}`;
  await eventually(async () => expect((await send(`${url}/readyz`)).status).toBe(200));
  const errors = () =>
    fs
      .readFileSync(path.join(home, 'error.log'), 'utf8')
      .split('\n')
      .filter((line) => line && !line.includes('Connection refused'));
  return { url, errors };
}
