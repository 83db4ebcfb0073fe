import { describeRules, PGBOUNCER } from './databases.js';

describeRules(PGBOUNCER);
