import type { Command } from 'commander';
import type { Difference } from '../authoring/diff.js';
import { describePermission, eachOf } from '../services/permissions/permissions.js';
import { readerOption } from './check.js';
import { EXIT } from './exit.js';
import { paint, printable, printJson } from './output.js';

export function printDifference({ changes, permissions, notCompared }: Difference): void {
  const breaking = changes.filter((change) => change.breaking);
  for (const { text } of breaking) console.log(`${paint('red', 'breaking')}  ${printable(text)}`);
  for (const { text } of changes.filter((change) => !change.breaking)) console.log(`safe      ${printable(text)}`);
  for (const each of eachOf(permissions))
    console.log(`${paint('yellow', 'asks')}      if confined, it now needs ${printable(describePermission(each))}`);
  for (const place of notCompared) {
    console.log(
      `${paint('yellow', 'unknown')}   ${printable(place)} makes services by code, or from a database or a server, and those cannot be compared`,
    );
  }
  const scope = notCompared.length > 0 ? ' in what could be compared' : '';
  console.log(
    `${breaking.length === 0 ? 'No change breaks' : breaking.length === 1 ? '1 change breaks' : `${breaking.length} changes break`} callers${scope}.`,
  );
}

async function diff(before: string, after: string, options: { json?: boolean; reader?: string[] }): Promise<void> {
  const { diffPaths } = await import('../authoring/diff.js');
  const { changes, permissions, notCompared } = await diffPaths(before, after, options.reader);
  if (changes.some((change) => change.breaking)) process.exitCode = EXIT.failed;
  (options.json ? printJson : printDifference)({ changes, permissions, notCompared });
}

export function register(program: Command): void {
  program
    .command('diff')
    .description('show what a new version changes for callers, and exit with 1 if it breaks them')
    .argument('<old>', 'a bundle, a description, an API document, or a folder of them')
    .argument('<new>', 'its next version')
    .option('--json', 'print the changes as JSON')
    .addOption(readerOption())
    .action(diff);
}
