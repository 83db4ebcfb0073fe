import type { Command } from 'commander';
import type { PastVersion } from '../framework/index.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { table } from './output.js';

export function register(program: Command): void {
  clientCommand(program, 'history <name>', 'list the kept versions of a bundle or a loose file').action(
    async (name: string, options: ClientOptions) => {
      const { versions } = await ask<{ versions: PastVersion[] }>(
        options,
        `/api/bundles/${encodeURIComponent(name)}/history`,
      );
      if (options.json) return;
      const rows = versions.map(({ id, version, at, by = '', running }) => [id, version, at, by, running ? 'yes' : '']);
      console.log(
        rows.length > 0 ? table(['ID', 'VERSION', 'WENT LIVE', 'BY', 'RUNNING'], rows) : 'No version of it is kept.',
      );
    },
  );
}
