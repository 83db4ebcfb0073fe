import fs from 'node:fs/promises';
import path from 'node:path';
import { Option, type Command } from 'commander';
import type { Arrival, InstallOptions } from '../authoring/registry/plan.js';
import type { Company } from '../authoring/registry/terms.js';
import { didYouMean } from '../reporting/suggest.js';
import { describePermissions } from '../services/permissions/permissions.js';
import { linesAbout } from './about.js';
import { printDifference } from './diff.js';
import { CommandError } from './exit.js';
import { indent, paint, printable } from './output.js';

export const extensionsOption = (): Option =>
  new Option('--extensions <dir>', 'the folder that the host watches').default('extensions');
export const registryOption = (): Option =>
  new Option('--registry <url>', 'the npm registry (default: the one that npm is set up for)');

const titleOf = ({ manifest }: Arrival): string => printable(`${manifest.name} ${manifest.version.text}`);

async function show(arrival: Arrival, isConfined: boolean, company: Company): Promise<string | undefined> {
  const { termsOf } = await import('../authoring/registry/terms.js');
  const { manifest, signer, deprecated, replaces, difference } = arrival;
  const { permissions, settings, lostSettings, lines } = termsOf(arrival, isConfined, company);
  const names = settings.map((each) => {
    const notes = [each.mandatory && 'required', each.secret && 'secret'].filter(Boolean).join(', ');
    return each.id + (notes && ` (${notes})`);
  });
  const facts = [
    ...linesAbout({ ...manifest.about, signer }),
    `Permissions: ${isConfined ? describePermissions(permissions) || 'none' : 'everything, since it is trusted'}`,
    `Settings: ${names.join(', ') || 'none'}`,
    ...lostSettings.map((id) => `The setting "${id}" is gone. This version waits while the configuration gives it.`),
    ...(deprecated ? [`Deprecated: ${deprecated.slice(0, 500)}`] : []),
  ];
  console.log(
    paint('bold', titleOf(arrival)) + printable(replaces[0] ? `, in place of ${replaces[0].version.text}` : ''),
  );
  console.log(indent(printable(facts.map((fact) => fact.replace(/\s+/g, ' ')).join('\n'))));
  if (difference) printDifference(difference);
  else if (replaces.length > 0) console.log('The installed version is broken, so the two cannot be compared.');
  return lines;
}

/** Says so if `work` finds that the folder cannot be written. */
async function writing(folder: string, work: () => Promise<void>): Promise<void> {
  await work().catch((error: NodeJS.ErrnoException) => {
    throw new CommandError(
      `${folder} cannot be written (${error.code}). Check its rights and its room, or give another with --extensions.`,
    );
  });
}

async function write(arrivals: readonly Arrival[], extensions: string): Promise<void> {
  const { withStaged } = await import('../services/deploy/staging.js');
  const files = arrivals.map(({ file }) => file);
  const outdated = arrivals.flatMap(({ replaces }) => replaces.map(({ source }) => source.path));
  const writes = new Map<string, Uint8Array | null>([
    ...arrivals.map(({ file, bytes }) => [file, bytes] as const),
    ...outdated.filter((file) => !files.includes(file)).map((file) => [file, null] as const),
  ]);
  const folder = path.dirname(files[0] ?? '');
  await writing(extensions, async () => {
    await fs.mkdir(folder, { recursive: true });
    // Each file moves by itself, so a folder that refuses one must show before the first.
    for (const file of writes.keys()) await fs.access(path.dirname(file), fs.constants.W_OK);
    await withStaged(folder, writes, (putInPlace) => putInPlace());
  });
}

async function install(
  wanted: string[],
  options: InstallOptions & { registry?: string; allowBreaking?: boolean },
): Promise<void> {
  const { installedIn, manifestsOf } = await import('../authoring/registry/installed.js');
  const { noteFor } = await import('../authoring/registry/terms.js');
  const { planInstall } = await import('../authoring/registry/plan.js');
  const { Registry } = await import('../authoring/registry/registry.js');
  const { locationOf } = await import('../framework/index.js');
  const installed = await installedIn(options.extensions);
  const planned = await Registry.use(options.registry, (registry) => planInstall(wanted, installed, registry, options));
  const isThere = ({ file, source, replaces: [running, other] }: Arrival): boolean =>
    running?.source.path === file && running.source.hash === source.hash && !other;
  for (const arrival of planned.filter(isThere)) console.log(`${titleOf(arrival)} is installed already.`);
  const arrivals = planned.filter((each) => !isThere(each));
  if (arrivals.length === 0) return;
  const lines: (string | undefined)[] = [];
  const coming = arrivals.map(({ manifest }) => ({ name: manifest.name, manifest }));
  const company: Company = [manifestsOf(installed), manifestsOf([...coming, ...installed])];
  for (const arrival of arrivals) lines.push(await show(arrival, !options.trusted, company));
  for (const { name, isSandboxed } of installed)
    if (isSandboxed && !coming.some((each) => each.name === name)) lines.push(noteFor(name, company));
  if (!options.allowBreaking && arrivals.some(({ difference }) => difference?.changes.some(({ breaking }) => breaking)))
    throw new CommandError(
      'Nothing was installed, since that would break callers. To go ahead all the same, add --allow-breaking.',
    );
  await write(arrivals, options.extensions);
  for (const arrival of arrivals) console.log(`Installed ${titleOf(arrival)} as ${locationOf(arrival.file)}.`);
  const needed = lines.filter((each) => each !== undefined).join('\n');
  if (needed) console.log(`\nTo let it run, put these lines in the configuration:\nbundles:\n${printable(needed)}`);
}

async function uninstall(names: string[], { extensions }: { extensions: string }): Promise<void> {
  const { installedIn, manifestsOf, whyStranded } = await import('../authoring/registry/installed.js');
  const installed = await installedIn(extensions);
  const own = installed.filter(({ source }) => !source.shipped);
  const leaving = own.filter(({ name }) => names.includes(name));
  const unknown = names.find((name) => !leaving.some((each) => each.name === name));
  if (unknown !== undefined) {
    const remedy =
      didYouMean(
        unknown,
        own.map(({ name }) => name),
      ) || ' Check the name and --extensions.';
    throw new CommandError(`${extensions} has no bundle "${unknown}".${remedy}`);
  }
  const { location } = leaving.find(({ source }) => source.form !== 'archive')?.source ?? {};
  if (location !== undefined)
    throw new CommandError(`${location} is no archive, and may be the only copy of its source. Remove it yourself.`);
  const why = whyStranded(manifestsOf(installed), manifestsOf(installed.filter((each) => !leaving.includes(each))));
  if (why !== undefined) throw new CommandError(`${why} Name that bundle too, or keep both.`);
  // The copy that runs goes last, so that no other runs in between.
  for (const { source } of leaving.toReversed()) {
    await writing(extensions, () => fs.rm(source.path));
    console.log(printable(`Removed ${source.location}.`));
  }
  console.log('Its lines in the configuration, its data and its history are kept.');
}

export function register(program: Command): void {
  program
    .command('install')
    .description(
      'check a bundle from an npm registry or a file, and put it in the sandbox with the bundles that it needs',
    )
    .argument('<bundles...>', 'NAME, NAME@RANGE or NAME@TAG, or an archive')
    .addOption(extensionsOption())
    .addOption(registryOption())
    .option('--trusted', 'put it outside the sandbox, where it can read every secret')
    .option('--allow-breaking', 'upgrade even if that breaks callers')
    .action(install);
  program
    .command('uninstall')
    .description("remove a bundle's archive from the watched folder")
    .argument('<names...>', 'the names of the bundles')
    .addOption(extensionsOption())
    .action(uninstall);
}
