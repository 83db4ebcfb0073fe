import { describeRules, MARIADB } from './databases.js';

describeRules(MARIADB);
