import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import pg from 'pg';
import { runDatabaseServer } from './database-server.js';
import { findProgram, freePort } from './programs.js';

const DEBIAN = '/usr/lib/postgresql';
const versions = fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).map((version) => `${DEBIAN}/${version}/bin`) : [];

export const initdb = findProgram('initdb', versions);
export const PASSWORD = 'secret-of-the-test';

/** PostgreSQL refuses to run as root. */
function owner() {
  if (process.getuid() !== 0) return {};
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  return { uid: idOf('-u'), gid: idOf('-g') };
}

export async function sql(url, text) {
  const client = new pg.Client(url);
  client.on('error', () => {});
  await client.connect();
  return client.query(text).finally(() => client.end());
}

/** Starts a cluster of its own, in a temporary folder and on loopback. With `tls`, it offers that certificate. */
export async function startPostgres(tls) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
  const options = { ...owner(), cwd: home };
  if (options.uid !== undefined) fs.chownSync(home, options.uid, options.gid);
  fs.writeFileSync(`${home}/password`, PASSWORD, { mode: 0o644 });
  const settings = ['-U', 'plugbay', '-A', 'password', `--pwfile=${home}/password`, '-E', 'UTF8', '--no-locale', '-N'];
  execFileSync(initdb, ['-D', `${home}/data`, ...settings], { ...options, stdio: 'pipe' });
  for (const [name, pem] of tls
    ? [
        ['server.crt', tls.cert],
        ['server.key', tls.key],
      ]
    : []) {
    fs.writeFileSync(`${home}/data/${name}`, pem, { mode: 0o600 });
    if (options.uid !== undefined) fs.chownSync(`${home}/data/${name}`, options.uid, options.gid);
  }

  const port = await freePort();
  const urlOf = (database) => `postgres://plugbay:${PASSWORD}@127.0.0.1:${port}/${database}`;
  const program = path.join(path.dirname(fs.realpathSync(initdb)), 'postgres');
  const args = ['-D', `${home}/data`, '-F', '-h', '127.0.0.1', '-p', String(port), '-k', '', ...(tls ? ['-l'] : [])];
  const spawnServer = () => spawn(program, args, { ...options, stdio: 'ignore' });
  return runDatabaseServer({ home, spawnServer, haltSignal: 'SIGQUIT', sql, urlOf, firstDatabase: 'postgres' });
}
