import { fork, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Message } from './channel.js';
import { LIFELINE_FD, nodeFlagsFor } from './protocol.js';

/** What a started child reports to the `BundleProcess` that owns it. */
export interface ChildEvents {
  receive(message: Message): void;
  printed(line: string): void;
  /** It has done what it may not, and must be ended. */
  breached(cause: string): void;
}

/** A child that has been started, in one way or another. */
export interface Launched {
  readonly child: ChildProcess;
  send(message: Message): void;
  kill(): void;
  /** Called once it has first answered, and before it is given the bundle. */
  prepare?(): Promise<void>;
  /** Called a few times a second from then on. */
  sample?(): void;
  /** Why it ended without ever answering, if that is known. */
  whyStillborn?(): Promise<string>;
}

export type Launch = (events: ChildEvents) => Launched;

/** Starts a plain child process, which has all that the host has. */
export function launchProcess(bundle: string, module: string, maxMemoryMb: number): Launch {
  return (events) => {
    const child = fork(module, [bundle], {
      execArgv: nodeFlagsFor(maxMemoryMb),
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'pipe', 'ipc', 'pipe'],
    });
    child.stdio[LIFELINE_FD]?.on('error', () => {});
    child.on('message', (message: Message) => events.receive(message));
    for (const input of [child.stdout, child.stderr]) {
      if (input) createInterface({ input }).on('line', (line) => events.printed(line));
    }
    return {
      child,
      // A message to a child that has just gone is lost, and its call fails when the exit is seen.
      send: (message) => void child.send(message, () => {}),
      kill: () => void child.kill('SIGKILL'),
    };
  };
}
