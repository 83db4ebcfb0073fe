import type { Command } from 'commander';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { EXIT } from './exit.js';
import { printable } from './output.js';

export function register(program: Command): void {
  clientCommand(program, 'approve <name>', 'let through an update that is held back because it breaks callers').action(
    async (name: string, options: ClientOptions) => {
      const route = `/api/bundles/${encodeURIComponent(name)}/approve`;
      const { error } = await ask<{ error?: string }>(options, route, { body: '{}' });
      if (error !== undefined) process.exitCode = EXIT.failed;
      if (options.json) return;
      console.log(
        printable(
          `The update of ${name} is approved, ${error === undefined ? 'and live.' : `but not live.\n${error}`}`,
        ),
      );
    },
  );
}
