import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { LogLine, LogPage } from '../services/observe/recent-lines.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { indent, paint, printable } from './output.js';

const FOLLOW_EVERY_MS = 500;

function readable({ time, level, msg, stack, ...fields }: LogLine): string {
  const pairs = Object.entries(fields)
    .filter(([key]) => key !== 'bundle' && key !== 'looseFile')
    .map(([key, value]) => ` ${key}=${JSON.stringify(value).replace(/^"([\w.:/@-]+)"$/, '$1')}`);
  // Further lines are indented, so that no text can pass for a line of its own.
  const text = printable(msg).replaceAll('\n', '\n    ');
  const frames = typeof stack === 'string' ? `\n${indent(printable(stack), '    ')}` : '';
  return `${time} ${level.padEnd(5)} ${text}${paint('dim', printable(pairs.join('')) + frames)}`;
}

export function register(program: Command): void {
  clientCommand(program, 'logs <name>', "show the last lines of a bundle or loose file, and of its services' calls")
    .option('--follow', 'go on printing new lines; with --json, one object on each line')
    .action(async (name: string, options: ClientOptions & { follow?: boolean }) => {
      const route = `/api/bundles/${encodeURIComponent(name)}/logs`;
      const { follow, json } = options;
      let after: number | undefined;
      do {
        if (after !== undefined) await sleep(FOLLOW_EVERY_MS);
        const page: LogPage = await ask({ ...options, json: json && !follow }, route, { query: { after } });
        if (json && !follow) return;
        for (const line of page.lines) console.log(json ? JSON.stringify(line) : readable(line));
        after = page.next;
      } while (follow && process.stdout.writable);
    });
}
