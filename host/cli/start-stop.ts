import type { Command } from 'commander';
import type { BundleStatus } from '../framework/index.js';
import { troubleOf } from './bundles.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { EXIT } from './exit.js';
import { paintState, printable } from './output.js';

const ACTIONS = {
  start: 'start a stopped bundle, or try a failed one again',
  stop: 'stop a bundle until it is started, also after a restart',
};

export function register(program: Command): void {
  for (const [action, description] of Object.entries(ACTIONS)) {
    clientCommand(program, `${action} <bundle>`, description).action(async (name: string, options: ClientOptions) => {
      const status = await ask<BundleStatus>(options, `/api/bundles/${encodeURIComponent(name)}/${action}`, {
        body: '{}',
      });
      if (action === 'start' && (status.state !== 'active' || status.error !== undefined))
        process.exitCode = EXIT.failed;
      if (options.json) return;
      console.log(
        [`${printable(status.name)} is ${paintState(status.state)}.`, ...troubleOf(status).map(printable)].join('\n'),
      );
    });
  }
}
