#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { plugbayPackage } from '../reporting/plugbay-package.js';
import { messageOf } from '../reporting/problems.js';
import { CommandError, EXIT } from './exit.js';
import { printable } from './output.js';
import * as serve from './serve.js';

const program = new Command('plugbay')
  .description('A plugin host: drop bundles into a folder, and call their services from one catalog.')
  .version(plugbayPackage.version)
  .showHelpAfterError('(add --help to see what it takes)')
  .exitOverride()
  .addHelpText('after', '\nExit codes: 0 done, 1 it failed, 2 wrong usage, 3 no host answered.');

// A host would load the other commands for nothing, and keep them in memory.
const commands = process.argv[2] === 'serve' ? [serve] : (await import('./commands.js')).COMMANDS;
for (const command of commands) command.register(program);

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
