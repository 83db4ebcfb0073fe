import type { Command } from 'commander';
import type { Group } from '../services/catalog/catalog.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { table } from './output.js';

export function register(program: Command): void {
  clientCommand(program, 'groups', "list the catalog's groups")
    .option('--locale <tag>', 'the language of names')
    .action(async (options: ClientOptions) => {
      const { groups } = await ask<{ groups: Group[] }>(options, '/api/groups');
      if (options.json) return;
      console.log(
        table(
          ['ID', 'NAME', 'SERVICES'],
          groups.map(({ id, name, serviceCount }) => [id, name, String(serviceCount)]),
        ),
      );
    });
}
