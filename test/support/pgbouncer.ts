import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { runDatabaseServer } from './database-server.js';
import { PASSWORD, sql, startPostgres } from './postgres.js';
import { findProgram, freePort } from './programs.js';

export const pgbouncer = findProgram('pgbouncer');

/** PgBouncer in transaction mode, for the PostgreSQL at a port of loopback. With `tls`, it offers that certificate. */
export async function startPgbouncer(serverPort, tls) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
  fs.chmodSync(home, 0o755);
  const port = await freePort();
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'plain',
    auth_file: `${home}/users`,
    pool_mode: 'transaction',
    // Fewer than a host has sessions, so that they are shared.
    default_pool_size: 4,
    server_idle_timeout: 5,
    server_login_retry: 0.1,
  };
  for (const part of tls ? ['cert', 'key'] : []) {
    fs.writeFileSync((settings[`client_tls_${part}_file`] = `${home}/${part}.pem`), tls[part]);
    settings.client_tls_sslmode = 'allow';
  }
  const lines = Object.entries(settings).map(([key, value]) => `${key} = ${value}\n`);
  fs.writeFileSync(`${home}/users`, `"plugbay" "${PASSWORD}"\n`);
  fs.writeFileSync(`${home}/ini`, `[databases]\n* = host=127.0.0.1 port=${serverPort}\n[pgbouncer]\n${lines.join('')}`);
  const args = [...(process.getuid() === 0 ? ['-u', 'postgres'] : []), `${home}/ini`];
  return runDatabaseServer({
    home,
    spawnServer: () => spawn(pgbouncer, args, { stdio: 'ignore' }),
    haltSignal: 'SIGKILL',
    sql,
    urlOf: (database) => `postgres://plugbay:${PASSWORD}@127.0.0.1:${port}/${database}`,
    firstDatabase: 'postgres',
  });
}

/** A PostgreSQL that is reached only through PgBouncer. */
export async function startPooledPostgres(tls) {
  const server = await startPostgres(tls);
  const pooler = await startPgbouncer(server.port, tls);
  return { ...pooler, stop: () => pooler.stop().then(server.stop) };
}
