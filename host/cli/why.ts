import type { Command } from 'commander';
import type { Diagnosis } from '../framework/index.js';
import type { Explanation } from '../services/observe/why.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { indent, paint, paintState, printable, table } from './output.js';

function tree({ kind, name, state, detail, causes }: Diagnosis): string[] {
  const head = `${kind} ${paint('bold', printable(name))}: ${paintState(state)}`;
  const words = printable(detail)
    .split('\n')
    .map((line) => (causes.length > 0 ? '│  ' : '   ') + line);
  const branches = causes.flatMap((cause, index) => {
    const [first, rest] = index === causes.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return tree(cause).map((line, at) => (at === 0 ? first : rest) + line);
  });
  return [head, ...words, ...branches];
}

export function register(program: Command): void {
  clientCommand(program, 'why <name>', 'explain the state of a bundle, component or service').action(
    async (name: string, options: ClientOptions) => {
      const { subjects, failures } = await ask<Explanation>(options, `/api/why/${encodeURIComponent(name)}`);
      if (options.json) return;
      console.log(subjects.map((subject) => tree(subject).join('\n')).join('\n\n'));
      if (failures.length === 0) return;
      const rows = failures.map(({ time, user, stage, farOrigin = '', code, transportStatus, cause }) => {
        return [time, user, stage, farOrigin, [code, transportStatus].filter(Boolean).join(' '), cause];
      });
      console.log(
        `\nLatest failed calls:\n${indent(table(['TIME', 'USER', 'STAGE', 'FAR ORIGIN', 'CODE', 'CAUSE'], rows))}`,
      );
    },
  );
}
