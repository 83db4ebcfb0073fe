import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import mysql from 'mysql2/promise';
import { runDatabaseServer } from './database-server.js';
import { findProgram, freePort } from './programs.js';

export const mariadbd = findProgram('mariadbd');
/** Debian has no MySQL, and its `mysqld` is MariaDB. So MySQL is tested only where this variable names the program. */
export const mysqld = process.env.PLUGBAY_TEST_MYSQLD;
const PASSWORD = 'secret-of-the-test';

export async function sql(url, text) {
  const client = await mysql.createConnection({ uri: url, multipleStatements: true });
  client.on('error', () => {});
  return client
    .query(text)
    .then(([rows]) => ({ rows }))
    .finally(() => client.end());
}

/** Starts a server of its own, in a temporary folder and on loopback. With `tls`, it offers that certificate. */
async function startServer({ program, install, flags, query = '' }, tls) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
  const shared = [
    '--no-defaults',
    `--datadir=${home}/data`,
    '--innodb-flush-log-at-trx-commit=2',
    ...flags,
    ...(process.getuid() === 0 ? ['--user=root'] : []),
  ];
  // Setting up a server's files takes seconds, so those of an earlier one are copied while that is there.
  if (fs.existsSync(install.untouched ?? '')) fs.cpSync(install.untouched, `${home}/data`, { recursive: true });
  else {
    execFileSync(install.program, [...shared, install.flag], { stdio: 'pipe' });
    fs.cpSync(`${home}/data`, (install.untouched = `${home}/untouched`), { recursive: true });
  }
  const login = `CREATE USER IF NOT EXISTS plugbay IDENTIFIED BY '${PASSWORD}';\nGRANT ALL ON *.* TO plugbay WITH GRANT OPTION;\n`;
  fs.writeFileSync(`${home}/init.sql`, login);
  const port = await freePort();
  const args = [...shared, '--bind-address=127.0.0.1', `--port=${port}`, '--skip-name-resolve'];
  args.push(`--socket=${home}/socket`, `--init-file=${home}/init.sql`, '--character-set-server=utf8mb4');
  for (const part of tls ? ['cert', 'key'] : []) {
    fs.writeFileSync(`${home}/${part}.pem`, tls[part]);
    args.push(`--ssl-${part}=${home}/${part}.pem`);
  }

  const urlOf = (database) => `mysql://plugbay:${PASSWORD}@127.0.0.1:${port}/${database}${query}`;
  const spawnServer = () => spawn(program, args, { stdio: 'ignore' });
  return runDatabaseServer({ home, spawnServer, haltSignal: 'SIGKILL', sql, urlOf, firstDatabase: 'mysql' });
}

const MARIADB = {
  program: mariadbd,
  install: { program: 'mariadb-install-db', flag: '--skip-test-db' },
  flags: ['--innodb-log-file-size=8M'],
};
const MYSQL = {
  program: mysqld,
  install: { program: mysqld, flag: '--initialize-insecure' },
  flags: ['--skip-log-bin', '--loose-mysqlx=OFF', '--innodb-flush-method=nosync', '--innodb-redo-log-capacity=8M'],
  query: '?allowPublicKeyRetrieval=true',
};

export const startMariadb = (tls) => startServer(MARIADB, tls);
export const startMysql = (tls) => startServer(MYSQL, tls);
