// Starts a command that a file names, so that it cannot outlive the host: as it is, or in the sandbox.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import type { Command } from '../../../sdk/index.js';
import { hasStarted, startSandbox } from './bubblewrap.js';
import type { View } from './mounts.js';
import { Usage, type Quotas } from './usage.js';

export interface Started {
  readonly child: ChildProcess;
  /** Ends it at once, with all that it has started. */
  kill(this: void): void;
  /** The bound that it was ended for passing. */
  excess?: string;
}

const SAMPLE_MS = 250;
/** Its input is a pipe from the host, which closes however the host ends. It then kills the process group `$0`. */
const WATCHDOG = 'read _; kill -s KILL -- "-$0"';

/** As a shell does, this passes over what the host's user may not enter or run. */
function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

function find({ command, env }: Command, folder: string): string {
  const folders =
    path.basename(command) === command ? (env.PATH ?? process.env.PATH ?? '').split(path.delimiter) : [''];
  const endings = process.platform === 'win32' ? ['', '.exe'] : [''];
  const places = folders.flatMap((each) => endings.map((ending) => path.resolve(folder, each, command + ending)));
  const found = places.find(isProgram) ?? (command === 'node' ? process.execPath : undefined);
  if (found !== undefined) return found;
  const remedy = command.includes(' ') ? 'List its arguments under "args"' : 'Install it, or give its whole path';
  throw new Error(`there is no program "${command}" that the host may run. ${remedy}.`);
}

async function isScript(file: string): Promise<boolean> {
  const handle = await fs.promises.open(file);
  const { buffer } = await handle.read(Buffer.alloc(2), 0, 2).finally(() => handle.close());
  return buffer.toString() === '#!';
}

export async function startPlain(command: Command, folder: string): Promise<Started> {
  const file = find(command, folder);
  const env = { ...((await isScript(file).catch(() => false)) && { PATH: process.env.PATH }), ...command.env };
  // Windows itself ends the children of a process that has gone.
  const hasGroup = process.platform !== 'win32';
  const child = spawn(file, command.args, { cwd: folder, env, detached: hasGroup });
  if (!hasGroup || child.pid === undefined) {
    await once(child, 'spawn');
    return { child, kill: () => void child.kill('SIGKILL') };
  }
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, String(child.pid)], {
    env: {},
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  watchdog.on('error', () => child.kill('SIGKILL'));
  const kill = (): void => void watchdog.stdin?.destroy();
  child.once('exit', kill);
  return { child, kill };
}

/** `name` is the one under which the configuration sets its bounds. */
export function startConfined(
  name: string,
  { args, env }: Command,
  folder: string,
  view: View,
  quotas: Quotas,
): Started {
  const { child, firstProcess } = startSandbox(name, view, args, { folder, env });
  const started: Started = { child, kill: () => void child.kill('SIGKILL') };
  const end = (excess: string): void => {
    started.excess ??= excess;
    started.kill();
  };
  let [first, usage]: [number?, Usage?] = [];
  void firstProcess.then((id) => (first = id));
  const timer = setInterval(() => {
    try {
      if (!usage && first !== undefined && hasStarted(first))
        usage = new Usage(first, name, view.writable, quotas, end);
      usage?.sample();
    } catch {
      end('could not be measured');
    }
  }, SAMPLE_MS).unref();
  child.once('close', () => {
    clearInterval(timer);
    usage?.close();
  });
  return started;
}
