import type { Command } from 'commander';
import type { Problem } from '../reporting/problems.js';
import type { BundleStatus } from '../framework/index.js';
import { describePermissions } from '../services/permissions/permissions.js';
import { didYouMean } from '../reporting/suggest.js';
import { linesAbout } from './about.js';
import { CommandError } from './exit.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { indent, paint, printable, printJson, table } from './output.js';

interface HostStatus {
  readonly bundles: BundleStatus[];
  readonly problems: Problem[];
}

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

function settingsOf({ settings = {}, instances = {} }: BundleStatus): string[] {
  const shown = (value: unknown): string => JSON.stringify(value) ?? 'not set';
  const own = Object.entries(settings).map(([id, { secret, value }]) =>
    secret ? `Setting ${id}: secret` : `Setting ${id}${Object.keys(instances).length > 0 ? '' : `: ${shown(value)}`}`,
  );
  return [...own, ...Object.entries(instances).map(([name, setup]) => `Instance ${name}: ${shown(setup)}`)];
}

async function showOne(name: string, options: ClientOptions): Promise<void> {
  const { bundles } = await ask<HostStatus>({ ...options, json: false }, '/api/bundles');
  const bundle = bundles.find((each) => each.name === name);
  if (!bundle) {
    const names = bundles.map((each) => each.name);
    throw new CommandError(
      `There is no bundle "${name}".${didYouMean(name, names) || ' "plugbay bundles" lists them.'}`,
    );
  }
  if (options.json) return printJson(bundle);
  const lines = [...linesAbout(bundle), ...settingsOf(bundle), ...askedOf(bundle), ...troubleOf(bundle)];
  console.log(printable(`${name} ${bundle.version} is ${bundle.state}, in ${bundle.location}`));
  console.log(indent(printable(lines.join('\n'))));
}

async function showAll(options: ClientOptions): Promise<void> {
  const { bundles, problems } = await ask<HostStatus>(options, '/api/bundles');
  if (options.json) return;
  const rows = bundles.map(({ name, version, state, location }) => [name, version, state, location]);
  console.log(table(['NAME', 'VERSION', 'STATE', 'LOCATION'], rows));
  const notes = bundles.map((bundle): [string, string[]] => [bundle.name, [...askedOf(bundle), ...troubleOf(bundle)]]);
  for (const [heading, lines] of [...notes, ['Problems', problems.map(({ message }) => message)] as const]) {
    if (lines.length > 0) console.log(`\n${paint('bold', printable(heading))}\n${indent(printable(lines.join('\n')))}`);
  }
}

export function register(program: Command): void {
  clientCommand(program, 'bundles [name]', 'list bundles, their states and problems, or show one in full').action(
    (name: string | undefined, options: ClientOptions) =>
      name === undefined ? showAll(options) : showOne(name, options),
  );
}
