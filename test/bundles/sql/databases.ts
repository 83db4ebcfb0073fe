// Every rule, against PostgreSQL alone and behind PgBouncer, MariaDB and MySQL, through a started host.
import * as mysql from '../../support/mysql.js';
import * as postgres from '../../support/postgres.js';
import { pgbouncer, startPooledPostgres } from '../../support/pgbouncer.js';
import { describeWith, findProgram } from '../../support/programs.js';
import { makeCertificates } from '../certificates.js';
import { calculationRules } from './rules/calculations.js';
import { connectionRules } from './rules/connections.js';
import { fileRules } from './rules/files.js';
import { hclRules } from './rules/hcl.js';
import { integrityRules } from './rules/integrity.js';
import { manualRules } from './rules/manual.js';
import { readingRules } from './rules/reading.js';
import { upheavalRules } from './rules/upheaval.js';
import { valueRules } from './rules/values.js';
import { shareHost } from './shared-host.js';

const openssl = findProgram('openssl');

export const POSTGRES = {
  title: 'PostgreSQL',
  isPostgres: true,
  program: postgres.initdb,
  start: postgres.startPostgres,
  sql: postgres.sql,
  sleep: (seconds) => `select pg_sleep(${seconds})::text as done`,
  numbers: (last) => `select generate_series(1, ${last}) as n`,
  sessions:
    'select pid as id, query as text from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
};
export const PGBOUNCER = {
  ...POSTGRES,
  title: 'PostgreSQL behind PgBouncer',
  isPooled: true,
  program: postgres.initdb && pgbouncer,
  start: startPooledPostgres,
  // The idle ones are the pooler's own.
  sessions: `${POSTGRES.sessions} and state <> 'idle'`,
};
export const MARIADB = {
  title: 'MariaDB',
  isPostgres: false,
  program: mysql.mariadbd,
  start: mysql.startMariadb,
  sql: mysql.sql,
  sleep: (seconds) => `select sleep(${seconds}) as done`,
  numbers: (last) => `select seq as n from seq_1_to_${last}`,
  sessions:
    'select id, info as text from information_schema.processlist where db = database() and id <> connection_id()',
};
export const MYSQL = {
  title: 'MySQL',
  isMysql: true,
  isPostgres: false,
  program: mysql.mysqld,
  start: mysql.startMysql,
  sql: mysql.sql,
  sleep: (seconds) => `select sleep(${seconds}) as done`,
  numbers: (last) =>
    `with recursive seq (n) as (select 1 union all select n + 1 from seq where n < ${last})
      select /*+ SET_VAR(cte_max_recursion_depth = 100M) */ n from seq`,
  sessions:
    'select id, info as text from information_schema.processlist where db = database() and id <> connection_id()',
};

export function describeRules(kind) {
  describeWith(`${kind.title} or openssl`, openssl && kind.program, `SQL services on ${kind.title}`, () => {
    const database = {
      ...kind,
      /** What follows an INSERT to give its new id, as the manual says. */
      returningId: kind.isMysql ? ';\nselect last_insert_id() as id' : ' returning id',
      hostWith: shareHost(),
      /** A new database with `schema`, and if there are `files`, a host whose connection `shop` leads to it. */
      async open({ schema, files, connection, config, start = database.hostWith }) {
        const url = await database.server.newDatabase();
        const rows = async (text) => (await kind.sql(url, text)).rows;
        if (schema) await rows(schema);
        const host =
          files && (await start({ files, config: { connections: { shop: { url, ...connection } }, ...config } }));
        return { host, url, rows, sessions: () => rows(kind.sessions) };
      },
    };
    beforeAll(async () => {
      database.certificates = makeCertificates(openssl);
      database.server = await kind.start(database.certificates.server);
    });
    afterAll(() => database.server?.stop());
    const all = [
      fileRules,
      readingRules,
      valueRules,
      calculationRules,
      integrityRules,
      hclRules,
      upheavalRules,
      // Its last test sets egress rules, which a host lifts only after five seconds.
      connectionRules,
      manualRules,
    ];
    for (const rules of all) rules(database);
  });
}
