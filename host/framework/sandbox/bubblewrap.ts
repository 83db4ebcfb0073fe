import { spawn, type ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import type { Socket } from 'node:net';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { mountsFor, type View } from './mounts.js';
import { syscallFilter } from './syscall-filter.js';
import { CHANNEL_FD } from './wire.js';

const [FILTER_FD, INFO_FD, PASSWD_FD, PLACE_FD] = [4, 5, 6, 7];
/** Some packages ask who they are, and where their home is. */
const PASSWD = 'bundle:x:1000:1000::/tmp:/bin/false\n';

const CONFINEMENT = [
  ...['--unshare-all', '--unshare-user', '--disable-userns', '--cap-drop', 'ALL', '--seccomp', String(FILTER_FD)],
  ...['--die-with-parent', '--new-session', '--clearenv'],
  ...['--uid', '1000', '--gid', '1000', '--hostname', 'sandbox', '--info-fd', String(INFO_FD)],
  ...['--ro-bind-data', String(PASSWD_FD), '/etc/passwd'],
];

/** Why a bundle cannot have its sandbox, with both ways out. */
export const noSandbox = (bundle: string, cause: string): string =>
  `it must run in the sandbox, which cannot be had here: ${cause}. ` +
  'Run the host on Linux with bubblewrap 0.8 or later and user namespaces (see docs/reference/sandbox.md). ' +
  `Or, if you trust the bundle with all that the host has, keep it outside sandbox/ and set bundles.${bundle}.isolation to "process".`;

export interface Sandbox {
  /** bubblewrap itself, which ends when its program does. */
  readonly child: ChildProcess;
  readonly channel: Socket;
  /** The id of the sandbox's first process, as the host sees it. With that one, all the others end. */
  readonly firstProcess: Promise<number | undefined>;
}

function findBubblewrap(): string | undefined {
  const folders = (process.env.PATH ?? '/usr/bin').split(path.delimiter).filter((each) => path.isAbsolute(each));
  return folders.map((folder) => path.join(folder, 'bwrap')).find((file) => fs.existsSync(file));
}

/** Whether the sandbox with this first process has its own root, and runs its program. */
export function hasStarted(firstProcess: number): boolean {
  const root = `/proc/${firstProcess}/root`;
  return fs.existsSync(`${root}/proc/2`) && fs.readFileSync(`${root}/etc/passwd`, 'utf8') === PASSWD;
}

/** For a file's command, which speaks on its standard input and output. */
interface Place {
  readonly folder: string;
  readonly env: Readonly<Record<string, string>>;
}

/** Starts Node with `nodeArguments` in a new sandbox. Throws if this machine can have none. */
export function startSandbox(bundle: string, view: View, nodeArguments: readonly string[], place?: Place): Sandbox {
  const refuse = (cause: string): never => {
    throw new Error(noSandbox(bundle, cause));
  };
  if (process.platform !== 'linux') refuse(`this system is ${process.platform}`);
  const filter = syscallFilter() ?? refuse(`it needs an x64 or arm64 processor, and this is ${process.arch}`);
  const program = findBubblewrap() ?? refuse('"bwrap" is not on the PATH');
  // The environment goes through a pipe, since any user of the machine can read a command line.
  const placed = place ? ['--args', String(PLACE_FD)] : [];
  const child = spawn(
    program,
    [...CONFINEMENT, ...placed, ...mountsFor(view, place?.folder), '--', process.execPath, ...nodeArguments],
    {
      // The sandbox can read the environment of its first process, which is bubblewrap's.
      env: {},
      cwd: '/',
      // Ctrl-C must not reach it, since calls in flight finish first.
      detached: true,
      stdio: place ? Array<'pipe'>(PLACE_FD + 1).fill('pipe') : ['ignore', ...Array<'pipe'>(PASSWD_FD).fill('pipe')],
    },
  );
  // Whatever breaks a pipe also ends the process, and that is what gets reported.
  child.on('error', () => {});
  const pipe = (fd: number): Socket => (child.stdio.at(fd) as Socket).on('error', () => {});
  pipe(FILTER_FD).end(filter);
  pipe(PASSWD_FD).end(PASSWD);
  if (place) {
    const settings = Object.entries(place.env).flatMap((pair) => ['--setenv', ...pair]);
    pipe(PLACE_FD).end(settings.map((each) => `${each}\0`).join(''));
    pipe(CHANNEL_FD).destroy();
  }
  const firstProcess = json(pipe(INFO_FD)).then(
    (info) => (info as { 'child-pid'?: number })['child-pid'],
    () => undefined,
  );
  return { child, channel: pipe(CHANNEL_FD), firstProcess };
}
