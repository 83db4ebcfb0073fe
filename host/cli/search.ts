import type { Command } from 'commander';
import type { Found } from '../authoring/registry/registry.js';
import { messageOf } from '../reporting/problems.js';
import { EXIT } from './exit.js';
import { extensionsOption, registryOption } from './install.js';
import { printable, printJson, table } from './output.js';

interface Options {
  readonly extensions: string;
  readonly registry?: string;
  readonly json?: boolean;
}

/** One question that fails leaves the answers to the others. */
function report(error: unknown): [] {
  console.error(`plugbay: ${printable(messageOf(error))}`);
  process.exitCode = EXIT.failed;
  return [];
}

async function search(words: string[], options: Options): Promise<void> {
  const { Registry } = await import('../authoring/registry/registry.js');
  const found = await Registry.use(options.registry, async (registry): Promise<Found[][]> =>
    Promise.all((await registry.addresses()).map((url) => registry.search(words, url).catch(report))),
  );
  const bundles = found.flat().map(({ name, version, description = '' }) => ({ name, version, description }));
  if (options.json) return printJson({ bundles });
  const rows = bundles.map(({ name, version, description }) => [name, version, description.slice(0, 100)]);
  if (rows.length > 0) console.log(table(['NAME', 'VERSION', 'DESCRIPTION'], rows));
  else if (!process.exitCode) console.log('No bundle was found. Try other words, or sign in with "npm login".');
}

async function outdated(options: Options): Promise<void> {
  const { updatesFor } = await import('../authoring/registry/updates.js');
  const { Registry } = await import('../authoring/registry/registry.js');
  const bundles = await Registry.use(options.registry, (registry) => updatesFor(options.extensions, registry, report));
  if (options.json) return printJson({ bundles });
  const rows = bundles.map(({ name, installed, wanted, latest, note = '' }) => [name, installed, wanted, latest, note]);
  if (rows.length > 0) console.log(table(['NAME', 'INSTALLED', 'WANTED', 'LATEST', 'NOTE'], rows));
  else if (!process.exitCode) console.log('No bundle from a registry has a newer version.');
}

export function register(program: Command): void {
  program
    .command('search')
    .description('find bundles in an npm registry')
    .argument('[words...]', 'what to look for')
    .addOption(registryOption())
    .option('--json', 'print them as JSON')
    .action(search);
  program
    .command('outdated')
    .description('list the installed bundles that have a newer version in their registry')
    .addOption(extensionsOption())
    .addOption(registryOption())
    .option('--json', 'print them as JSON')
    .action(outdated);
}
