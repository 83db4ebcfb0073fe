// A command in a file is code. This says whether it may run, and what it can see if its file is confined.
import { createHmac, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import type { Readable, Writable } from 'node:stream';
import type { Command, Program, RunningProgram } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import {
  isInside,
  isSingleFileName,
  locationOf,
  makeBundleFolder,
  SandboxLog,
  startConfined,
  startPlain,
  statOf,
  type BundleSource,
  type FileVersion,
  type Reader,
  type Started,
} from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { maskerFor } from '../invocation/masking.js';
import type { Confinement } from '../permissions/confinement.js';
import type { Parties } from '../permissions/parties.js';
import { readEnvFile, type EnvFile } from './env-file.js';

export interface ProgramMeans {
  readonly folders: readonly string[];
  readonly dataFolder: string;
  readonly parties: Parties;
  readonly log: Log;
  /** The newest configuration. */
  config(): Config;
  confinementOf(version: FileVersion): Confinement | undefined;
}

/** A command whose paths are whole. */
type Placed = Command & { readonly cwd: string };

const GRACE_MS = 2000;
const [LAST_LINES, LONGEST_LINE] = [12, 300];
/** A shorter value of the environment may be an ordinary word. */
const SHORTEST_MASKED = 8;

export class Programs {
  private readonly key = randomBytes(32);
  private readonly unpacked = new WeakMap<BundleSource, Promise<string>>();
  /** With each, whether it would still be started as it was. */
  private readonly running = new Map<RunningProgram, () => boolean>();
  private emptied?: Promise<string>;
  private isClosed = false;

  constructor(private readonly means: ProgramMeans) {}

  of(version: FileVersion, reader: Reader, command: Command, isDryRun: boolean): Program {
    const id = this.idOf(version, reader, command);
    const isAsAllowed = (): boolean => {
      try {
        return this.idOf(version, reader, command) === id;
      } catch {
        return false;
      }
    };
    const start = async (): Promise<RunningProgram> => {
      if (isDryRun || this.isClosed) throw new Error('only a running host starts a command.');
      if (!isAsAllowed()) throw new Error('the configuration no longer lets its command run as it did.');
      const running = this.follow(...(await this.start(version, command)), version, command);
      this.running.set(running, isAsAllowed);
      void running.ended.then(() => this.running.delete(running));
      if (this.isClosed) running.stop();
      return running;
    };
    return { id, start };
  }

  /** Stops those that the configuration now confines otherwise, or forbids. */
  review(): void {
    for (const [running, isAsAllowed] of this.running) if (!isAsAllowed()) running.stop();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const each of this.running.keys()) each.stop();
    await Promise.all([...this.running.keys()].map(({ ended }) => ended));
  }

  /** Throws where a one-file service would be refused. With `trustedKeys`, no loose file gets this far. */
  private idOf(version: FileVersion, reader: Reader, command: Command): string {
    const config = this.means.config();
    const { file, generation, setup } = version;
    const own = this.means.confinementOf(version);
    if (this.means.parties.ofBundle(reader.instance.sender, config))
      throw new Error('its reader is confined, and so may run no command.');
    const team = generation ? undefined : config.teams.of({ kind: 'file', name: file.location });
    if (team !== undefined && config.data.teams[team]?.keys?.length)
      throw new Error(`a command is code, and teams.${team}.keys is set. Put this file in a signed bundle.`);
    const texts = [
      command.command,
      command.cwd,
      command.envFile,
      ...command.args,
      ...Object.entries(command.env).flat(),
    ];
    if (texts.some((each) => each?.includes('\0'))) throw new Error('its command holds a NUL character. Remove that.');
    if (own && !['node', process.execPath].includes(command.command)) {
      const remedy = 'Install the server beside this file, and give "node" and its script.';
      throw new Error(`it is confined, and the sandbox has no "${command.command}". ${remedy}`);
    }
    const bounds = own && [own.party, quotasOf(config, own)];
    const facts = JSON.stringify([file.location, generation?.source.hash, setup.name, command, bounds]);
    return createHmac('sha256', this.key).update(facts).digest('hex');
  }

  private async start(version: FileVersion, written: Command): Promise<[Started, EnvFile | undefined]> {
    const { dataFolder, folders } = this.means;
    const { file, generation, setup } = version;
    const top = generation && (await this.folderOf(generation.source));
    const folder = path.dirname(top === undefined ? file.path : path.join(top, path.relative(file.root, file.path)));
    const own = this.means.confinementOf(version);
    const command = placedIn(folder, written);
    if (own && !isInside(top ?? folder, command.cwd))
      throw new Error('it is confined, and its "cwd" leaves its own folder. Give one inside that.');
    if (!statOf(command.cwd)?.isDirectory()) throw new Error('its "cwd" is no folder. Correct or remove that.');
    const readable = own && (top === undefined ? this.ownFiles(version, command, own) : [top]);
    const envFile = command.envFile === undefined ? undefined : await readEnvFile(command.envFile, readable);
    const listed = { ...envFile?.variables, ...command.env };
    if (!own || !readable) return [await startPlain({ ...command, env: listed }, command.cwd), envFile];
    const view = {
      readable,
      writable: makeBundleFolder(dataFolder, own.who.name, generation ? setup.name : path.basename(file.path)),
      borrowed: [],
      hidden: [process.cwd(), dataFolder, ...folders],
    };
    const env = { HOME: view.writable, ...listed };
    const quotas = quotasOf(this.means.config(), own);
    return [startConfined(own.who.name, { ...command, env }, command.cwd, view, quotas), envFile];
  }

  /** A confined file in a folder of its own sees that. One that lies among others' sees only the scripts that it names. */
  private ownFiles({ file }: FileVersion, { args, cwd }: Placed, own: Confinement): string[] {
    const { parties } = this.means;
    const folder = path.dirname(file.path);
    const sandbox = parties.sandboxOf(file.location);
    if (sandbox !== undefined && path.resolve(sandbox) !== folder) return [folder];
    const isOwn = (each: string): boolean =>
      sandbox !== undefined || parties.ofFile(locationOf(each), this.means.config())?.party === own.party;
    const scripts = args
      .map((each) => path.resolve(cwd, each))
      .filter((each) => path.dirname(each) === folder && /\.[cm]?js$/.test(each) && !isSingleFileName(each))
      .filter((each) => statOf(each)?.isFile() && isOwn(each));
    const packages = sandbox === undefined ? [] : [path.join(folder, 'node_modules')].filter((each) => statOf(each));
    return [...scripts, ...packages].filter((each) => isInside(fs.realpathSync(folder), fs.realpathSync(each)));
  }

  /** An archive is unpacked. So is a signed folder, where a file may have changed since it was checked. */
  private folderOf(source: BundleSource): Promise<string> {
    if (source.form === 'folder' && !source.verified) return Promise.resolve(source.path);
    return memo(this.unpacked, source, async () => {
      const folder = path.join(await this.scratch(), source.hash.slice(0, 16));
      for (const [name, bytes] of statOf(folder) ? [] : source.files) {
        await fs.promises.mkdir(path.dirname(path.join(folder, name)), { recursive: true });
        await fs.promises.writeFile(path.join(folder, name), bytes, { mode: 0o755 });
      }
      return folder;
    });
  }

  /** What an earlier start has unpacked is not used again. */
  private scratch(): Promise<string> {
    const folder = path.resolve(this.means.dataFolder, 'programs');
    return (this.emptied ??= fs.promises.rm(folder, { recursive: true, force: true }).then(() => folder));
  }

  private follow(
    started: Started,
    envFile: EnvFile | undefined,
    { file }: FileVersion,
    { env }: Command,
  ): RunningProgram {
    const { child, kill } = started;
    const [stdin, stdout, stderr] = child.stdio as unknown as [Writable, Readable, Readable];
    const log = this.means.log.child({ looseFile: file.location });
    // The log has one line at a time, and a value such as a private key has several.
    const values = [env, envFile?.variables ?? {}].flatMap((each) => Object.values(each));
    const mask = maskerFor(
      values.flatMap((value) => value.split(/\r?\n/)).filter(({ length }) => length >= SHORTEST_MASKED),
    );
    let lastLines: string[] = [];
    new SandboxLog(log).follow(stderr, (line) => {
      log.debug(mask(line));
      if (/^\s+at |^\s*$/.test(line)) return;
      lastLines = [...lastLines, mask(line).trim().slice(0, LONGEST_LINE)].slice(-LAST_LINES);
    });
    // Whatever breaks the pipe also ends the process, and that is what gets reported.
    stdin.on('error', () => {});
    // Something that it has started may have left its group, and hold the pipes open.
    child.once('exit', () => setTimeout(() => [stdout.destroy(), stderr.destroy()], GRACE_MS).unref());
    const ended = once(child, 'close')
      .catch(() => {})
      .then(() => {
        const how = child.signalCode ? `was ended by ${child.signalCode}` : `ended with the code ${child.exitCode}`;
        return { cause: started.excess ?? how, lastWords: lastLines.join(' ') };
      });
    const stop = (): void => {
      stdin.end();
      const timer = setTimeout(kill, GRACE_MS);
      void ended.then(() => clearTimeout(timer));
    };
    return { stdin, stdout, ended, stop, isOutdated: () => envFile?.hasChanged() ?? false };
  }
}

/** A server may take a relative path from anywhere, such as from its own script, so it is given the whole one. */
function placedIn(folder: string, { command, args, env, envFile, cwd = '.' }: Command): Placed {
  const fill = (text: string): string => text.split('${workspaceFolder}').join(folder);
  return {
    command: fill(command),
    args: args.map(fill),
    env: Object.fromEntries(Object.entries(env).map(([name, value]) => [name, fill(value)])),
    cwd: path.resolve(folder, fill(cwd)),
    envFile: envFile === undefined ? undefined : path.resolve(folder, fill(envFile)),
  };
}

function quotasOf(config: Config, { who }: Confinement): Parameters<typeof startConfined>[4] {
  const { maxMemoryMb, maxProcesses, maxDataMb } = config.bundle(who.name);
  return { maxMemoryMb, maxProcesses, maxDataMb };
}
