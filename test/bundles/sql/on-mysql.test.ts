import { describeRules, MYSQL } from './databases.js';

if (MYSQL.program) describeRules(MYSQL);
else {
  process.stderr.write('Skipping "SQL services on MySQL": PLUGBAY_TEST_MYSQLD is not set.\n');
  test.todo('SQL services on MySQL');
}
