import type { Command } from 'commander';
import type { SourceError } from '../reporting/problems.js';
import type { CheckReport } from '../authoring/check.js';

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function asJson({ descriptions, bundles, errors, warnings }: CheckReport): string {
  const plain = ({ file, line, reason }: SourceError): object => ({ file, line, message: reason });
  return JSON.stringify({ descriptions, bundles, errors: errors.map(plain), warnings: warnings.map(plain) }, null, 2);
}

function asText({ descriptions, bundles, files, errors, warnings }: CheckReport): string {
  const line = (severity: string, { file, line, reason }: SourceError): string =>
    `${file}${line === undefined ? '' : `:${line}`}: ${severity}: ${reason}`;
  const others = files > 0 ? `, ${counted(files, 'other file')}` : '';
  const checked = `${counted(descriptions, 'description')}${others} and ${counted(bundles, 'bundle')}`;
  return [
    ...warnings.map((warning) => line('warning', warning)),
    ...errors.map((error) => line('error', error)),
    `Checked ${checked}: ${counted(errors.length, 'error')}, ${counted(warnings.length, 'warning')}.`,
  ].join('\n');
}

export function register(program: Command): void {
  program
    .command('check')
    .description('find the errors and likely slips in descriptions, API documents and bundles, without running them')
    .argument(
      '<paths...>',
      'descriptions, API documents, monitor models, bundles, one-file services, or folders of them',
    )
    .option('--json', 'print the findings as JSON')
    .action(async (paths: string[], options: { json?: boolean }) => {
      const { checkPaths } = await import('../authoring/check.js');
      const report = await checkPaths(paths);
      process.stdout.write(`${options.json ? asJson(report) : asText(report)}\n`);
      if (report.errors.length > 0) process.exitCode = 1;
    });
}
