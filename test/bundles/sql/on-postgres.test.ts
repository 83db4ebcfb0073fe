import { describeRules, POSTGRES } from './databases.js';

describeRules(POSTGRES);
