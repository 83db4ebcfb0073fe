#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { plugbayPackage } from '../reporting/plugbay-package.js';
import { messageOf } from '../reporting/problems.js';
import * as approve from './approve.js';
import * as audit from './audit.js';
import * as bundles from './bundles.js';
import * as call from './call.js';
import * as check from './check.js';
import * as deploy from './deploy.js';
import * as diff from './diff.js';
import { CommandError, EXIT } from './exit.js';
import * as generate from './generate.js';
import * as groups from './groups.js';
import * as importing from './import.js';
import * as install from './install.js';
import * as history from './history.js';
import * as keygen from './keygen.js';
import * as logs from './logs.js';
import * as scaffold from './new.js';
import { printable } from './output.js';
import * as pack from './pack.js';
import * as search from './search.js';
import * as serve from './serve.js';
import * as services from './services.js';
import * as startStop from './start-stop.js';
import * as types from './types.js';
import * as usage from './usage.js';
import * as view from './view.js';
import * as why from './why.js';

const program = new Command('plugbay')
  .description('A plugin host: drop bundles into a folder, and call their services from one catalog.')
  .version(plugbayPackage.version)
  .showHelpAfterError('(add --help to see what it takes)')
  .exitOverride()
  .addHelpText('after', '\nExit codes: 0 done, 1 it failed, 2 wrong usage, 3 no host answered.');

for (const command of [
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
])
  command.register(program);

// The reader may close the pipe early, as `head` does. That is no failure.
process.stdout.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  } else {
    console.error(`plugbay: ${printable(messageOf(error))}`);
    process.exitCode = error instanceof CommandError ? error.exitCode : EXIT.failed;
  }
}
