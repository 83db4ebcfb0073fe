import type { Command } from 'commander';
import type { AuditEvent, AuditPage } from '../services/audit/audit.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { table } from './output.js';

type Filters = Partial<Record<'user' | 'subject' | 'action' | 'since' | 'before' | 'limit', string>>;

function rowOf({ at, user, action, subject, outcome, via, address, keys, removed, leftOut }: AuditEvent): string[] {
  const notes = [address, keys?.join(', '), removed && 'removed', leftOut && `${leftOut} more were left out`];
  return [at, user, action, subject, outcome, [via, ...notes].filter(Boolean).join(', ')];
}

export function register(program: Command): void {
  clientCommand(program, 'audit', 'show who did what, newest first')
    .option('--user <id>', 'only what this user did')
    .option('--subject <name>', 'only this service, bundle, file or connection')
    .option('--action <action>', 'call, refusal, deploy, rollback, approve, start, stop, connect or configure')
    .option('--since <time>', 'such as 2026-01-31 or 2026-01-31T13:45:00Z')
    .option('--limit <count>', 'the size of a page; 100 unless given')
    .option('--before <next>', 'the page after the one that gave this')
    .action(async (options: ClientOptions & Filters) => {
      const { user, subject, action, since, before, limit } = options;
      const { events, next } = await ask<AuditPage>(options, '/api/audit', {
        query: { user, subject, action, since, before, limit },
      });
      if (options.json) return;
      console.log(
        events.length > 0
          ? table(['AT', 'USER', 'ACTION', 'SUBJECT', 'OUTCOME', 'VIA'], events.map(rowOf))
          : 'There is no such event.',
      );
      if (next !== undefined) console.log(`For earlier events, add --before ${next}`);
    });
}
