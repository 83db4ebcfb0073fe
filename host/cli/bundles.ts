import type { Command } from 'commander';
import type { Problem } from '../reporting/problems.js';
import type { BundleStatus } from '../framework/index.js';
import { describePermissions } from '../services/permissions/permissions.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { indent, paint, printable, table } from './output.js';

/** What is wrong with a bundle, each thing once. */
export function troubleOf({ error, reason, components }: BundleStatus): string[] {
  const waiting = components.filter(({ state }) => state === 'waiting' && reason === undefined);
  return [reason, error, ...waiting.map((each) => `Component "${each.name}": ${each.reason}`)].filter(
    (text) => text !== undefined,
  );
}

function askedOf({ confined, permissions = {} }: BundleStatus): string[] {
  const asked = describePermissions(permissions);
  return confined ? [`It is confined, and asks for ${asked || 'nothing'}.`] : [];
}

export function register(program: Command): void {
  clientCommand(program, 'bundles', 'list bundles, their states and problems').action(
    async (options: ClientOptions) => {
      const { bundles, problems } = await ask<{ bundles: BundleStatus[]; problems: Problem[] }>(
        options,
        '/api/bundles',
      );
      if (options.json) return;
      const rows = bundles.map(({ name, version, state, location }) => [name, version, state, location]);
      console.log(table(['NAME', 'VERSION', 'STATE', 'LOCATION'], rows));
      const notes = bundles.map((bundle): [string, string[]] => [
        bundle.name,
        [...askedOf(bundle), ...troubleOf(bundle)],
      ]);
      for (const [heading, lines] of [...notes, ['Problems', problems.map(({ message }) => message)] as const]) {
        if (lines.length > 0)
          console.log(`\n${paint('bold', printable(heading))}\n${indent(printable(lines.join('\n')))}`);
      }
    },
  );
}
