// What `plugbay serve` needs of the host. The build makes one script of it, which host-script.ts loads.
export { logFault, writeAtomically } from '../framework/index.js';
export { RunningHost } from '../running-host.js';
