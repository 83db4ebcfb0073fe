import type { Command } from 'commander';
import type { Caller } from '../services/contracts/usage.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { table } from './output.js';

export function register(program: Command): void {
  clientCommand(program, 'usage <id>', 'show who calls a service').action(
    async (id: string, options: ClientOptions) => {
      const { callers } = await ask<{ callers: Caller[] }>(options, `/api/services/${encodeURIComponent(id)}/usage`);
      if (options.json) return;
      const rows = callers.map(({ user, calls, failures, lastAt }) => [user, String(calls), String(failures), lastAt]);
      console.log(rows.length > 0 ? table(['USER', 'CALLS', 'FAILURES', 'LAST'], rows) : 'Nobody has called it.');
    },
  );
}
