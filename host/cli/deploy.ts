import fs from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import type { HostStatus } from '../server/schemas/answers.js';
import type { Deployed } from '../services/deploy/deployer.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { CommandError, EXIT } from './exit.js';
import { printable } from './output.js';
import { packFolder } from './pack.js';

interface DeployOptions extends ClientOptions {
  readonly dryRun?: boolean;
  readonly allowBreaking?: boolean;
  readonly sign?: string;
}

const LOOSE_FILE = /\.(?:xml|wsdl|ya?ml|json|sql|graphql|gql|csv|xlsx|properties|[tj]s)$/i;

const routeOf = (kind: 'bundles' | 'files', name: string): string => `/api/${kind}/${encodeURIComponent(name)}`;
const queryOf = ({ dryRun, allowBreaking }: DeployOptions): Record<string, boolean | undefined> => ({
  dryRun,
  allowBreaking,
});

/** A bundle's name may end as a file's does, such as `com.acme.sql`, so then the host is asked. */
async function routeForName(name: string, options: ClientOptions): Promise<string> {
  if (!LOOSE_FILE.test(name)) return routeOf('bundles', name);
  const { bundles } = await ask<HostStatus>({ ...options, json: false }, '/api/bundles').catch(() => ({ bundles: [] }));
  return routeOf(bundles.some((bundle) => bundle.name === name) ? 'bundles' : 'files', name);
}

async function nameInArchive(file: string, bytes: Buffer): Promise<string> {
  const { identify, readArchive, reasonOf } = await import('../framework/index.js');
  const files = await readArchive(bytes, { maxBundleBytes: 2 ** 31 - 1, maxBundleFiles: Infinity }).catch((error) => {
    throw new CommandError(`${file}: ${reasonOf(error)}`);
  });
  return identify({ location: file, path: path.resolve(file), form: 'archive', shipped: false, hash: '', files }).name;
}

/** A file that is only called `openapi.yaml` goes by its folder's name, as it does in the watched folder. */
async function nameOfUpload(file: string): Promise<string> {
  const { nameOfFile } = await import('../config/teams.js');
  const [name, base] = [nameOfFile(path.resolve(file)), path.basename(file)];
  return name === nameOfFile(base) ? base : name + path.extname(base);
}

async function uploadOf(given: string, { sign }: DeployOptions): Promise<{ route: string; body: Uint8Array }> {
  const stats = await fs.stat(given).catch((error: NodeJS.ErrnoException) => {
    throw new CommandError(`${given} cannot be read (${error.code}). Give a bundle's folder, an archive or a file.`);
  });
  if (stats.isDirectory()) {
    const { manifest, archive } = await packFolder(given, sign);
    return { route: routeOf('bundles', manifest.name), body: archive };
  }
  if (sign !== undefined)
    throw new CommandError(`--sign is for a bundle's folder, and ${given} is a file. Leave it out.`, EXIT.usage);
  const { isArchiveName } = await import('../framework/index.js');
  const body = await fs.readFile(given);
  const route = isArchiveName(given)
    ? routeOf('bundles', await nameInArchive(given, body))
    : routeOf('files', await nameOfUpload(given));
  return { route, body };
}

function report(
  { name, version, id, dryRun, changes = [], warnings }: Deployed,
  done: string,
  { json }: ClientOptions,
): void {
  if (json) return;
  for (const { breaking, text } of changes) console.log(printable(`${breaking ? 'breaking' : 'safe    '}  ${text}`));
  for (const warning of warnings) console.error(printable(warning));
  const title = [name, version, id && `(${id})`].filter(Boolean).join(' ');
  console.log(printable(`${title} ${dryRun ? 'passed the dry run. Nothing was changed.' : done}`));
}

export function register(program: Command): void {
  const command = (usage: string, description: string): Command =>
    clientCommand(program, usage, description).option('--dry-run', 'check it, but run and change nothing');
  const allowBreaking = ['--allow-breaking', 'go ahead although it breaks callers'] as const;

  command('deploy <path>', "deploy a bundle's folder, an archive or a loose file, and wait until it is live")
    .option(...allowBreaking)
    .option('--sign <key>', 'sign a folder with a private key from "plugbay keygen"')
    .action(async (given: string, options: DeployOptions) => {
      const { route, body } = await uploadOf(given, options);
      report(
        await ask<Deployed>(options, route, { method: 'PUT', body, query: queryOf(options) }),
        'is live.',
        options,
      );
    });

  command('undeploy <name>', 'remove a bundle or a loose file, once its calls have ended')
    .option(...allowBreaking)
    .action(async (name: string, options: DeployOptions) => {
      const question = { method: 'DELETE', query: queryOf(options) };
      report(await ask<Deployed>(options, await routeForName(name, options), question), 'is removed.', options);
    });

  command('rollback <name> [id]', 'deploy a version from the history, by default the one before').action(
    async (name: string, id: string | undefined, options: DeployOptions) => {
      const route = `${await routeForName(name, options)}/rollback`;
      const question = { body: JSON.stringify({ id }), query: queryOf(options) };
      report(await ask<Deployed>(options, route, question), 'is live.', options);
    },
  );
}
