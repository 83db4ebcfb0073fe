import * as approve from './approve.js';
import * as audit from './audit.js';
import * as bundles from './bundles.js';
import * as call from './call.js';
import * as check from './check.js';
import * as deploy from './deploy.js';
import * as diff from './diff.js';
import * as generate from './generate.js';
import * as groups from './groups.js';
import * as importing from './import.js';
import * as install from './install.js';
import * as history from './history.js';
import * as keygen from './keygen.js';
import * as logs from './logs.js';
import * as scaffold from './new.js';
import * as pack from './pack.js';
import * as search from './search.js';
import * as serve from './serve.js';
import * as services from './services.js';
import * as startStop from './start-stop.js';
import * as types from './types.js';
import * as usage from './usage.js';
import * as view from './view.js';
import * as why from './why.js';

/** In the order of the help. */
export const COMMANDS = [
  serve,
  groups,
  services,
  call,
  view,
  types,
  bundles,
  why,
  usage,
  audit,
  history,
  logs,
  deploy,
  approve,
  startStop,
  search,
  install,
  scaffold,
  check,
  diff,
  pack,
  keygen,
  generate,
  importing,
];
