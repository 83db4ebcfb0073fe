import { Option, type Command } from 'commander';
import path from 'node:path';
import { formatPosition, SourceError } from '../reporting/problems.js';
import type { CheckReport } from '../authoring/check.js';
import { counted } from '../reporting/words.js';
import { describePermissions } from '../services/permissions/permissions.js';
import { CommandError, EXIT } from './exit.js';
import { printable, printJson } from './output.js';

/** With the number of configurations that were checked. */
type Report = CheckReport & { readonly configurations: number };

const isConfiguration = (file: string): boolean => /^plugbay\b.*\.(ya?ml|json)$/i.test(path.basename(file));

/** Reads a configuration as a host that starts here would, with its variables and secret files. */
async function checkConfiguration(file: string, { errors, warnings }: CheckReport): Promise<void> {
  const { ConfigStore } = await import('../config/store.js');
  const { configWarnings } = await import('../config/warnings.js');
  try {
    warnings.push(
      ...configWarnings(new ConfigStore(file).current).map((text) => new SourceError(file, undefined, text)),
    );
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    errors.push(error);
  }
}

function asJson({ descriptions, bundles, permissions, errors, warnings }: Report): object {
  const plain = ({ file, line, reason }: SourceError): object => ({ file, line, message: reason });
  const findings = { errors: errors.map(plain), warnings: warnings.map(plain) };
  return { descriptions, bundles, permissions: Object.fromEntries(permissions), ...findings };
}

function asText({ descriptions, bundles, files, configurations, permissions, errors, warnings }: Report): string {
  const line = (severity: string, error: SourceError): string =>
    `${formatPosition(error)}: ${severity}: ${error.reason}`;
  const others = Object.entries({ 'other file': files, configuration: configurations })
    .map(([noun, count]) => (count > 0 ? `, ${counted(count, noun)}` : ''))
    .join('');
  const checked = `${counted(descriptions, 'description')}${others} and ${counted(bundles, 'bundle')}`;
  return [
    ...[...permissions].map(([location, asked]) => `${location}: if confined, it needs ${describePermissions(asked)}.`),
    ...warnings.map((warning) => line('warning', warning)),
    ...errors.map((error) => line('error', error)),
    `Checked ${checked}: ${counted(errors.length, 'error')}, ${counted(warnings.length, 'warning')}.`,
  ].join('\n');
}

export const readerOption = (): Option =>
  new Option('--reader <bundle>', 'start this bundle, to read its kind of file; may be repeated').argParser(
    (bundle: string, earlier: string[] | undefined) => [...(earlier ?? []), bundle],
  );

export function register(program: Command): void {
  program
    .command('check')
    .description(
      'find the errors and likely slips in descriptions, API documents, bundles and the configuration, without running them',
    )
    .argument(
      '[paths...]',
      'descriptions, API documents, monitor models, bundles, one-file services, folders of them, or plugbay.yaml',
    )
    .option('--json', 'print the findings as JSON')
    .option('--config <file>', 'check this configuration, whatever its name')
    .addOption(readerOption())
    .action(async (paths: string[], options: { json?: boolean; config?: string; reader?: string[] }) => {
      const configurations = [...paths.filter(isConfiguration), ...(options.config ? [options.config] : [])];
      if (paths.length + configurations.length === 0)
        throw new CommandError('Name what to check, such as extensions or plugbay.yaml.', EXIT.usage);
      const { checkPaths } = await import('../authoring/check.js');
      const found = await checkPaths(
        paths.filter((each) => !isConfiguration(each)),
        { readers: options.reader },
      );
      for (const file of configurations) await checkConfiguration(file, found);
      const report = { ...found, configurations: configurations.length };
      if (options.json) printJson(asJson(report));
      else console.log(printable(asText(report)));
      if (report.errors.length > 0) process.exitCode = 1;
    });
}
