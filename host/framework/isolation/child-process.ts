import { fork, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import { ServiceError } from '../../../sdk/index.js';
import { formatDuration } from '../../async/deadline.js';
import type { Log } from '../../reporting/log.js';
import { Channel, type Endpoint, type Message } from './channel.js';
import type { ChildOperations } from './protocol.js';

export interface ChildLimits {
  readonly maxMemoryMb: number;
  /** How long its event loop may be blocked before it counts as spinning. */
  readonly maxBlockMs: number;
}

export interface ChildProcessOptions extends ChildLimits {
  readonly bundle: string;
  readonly module: string;
  readonly log: Log;
  readonly handle: Endpoint['handle'];
}

const PING_MS = 500;

/** One child process, from its start to its end, which may come at any moment. */
export class BundleProcess {
  readonly channel: Channel;
  /** Resolves with the cause, in words. */
  readonly ended: Promise<string>;
  private readonly child: ChildProcess;
  private verdict?: { readonly cause: string; readonly spinning?: boolean };
  private watchdog?: NodeJS.Timeout;
  private gone = false;

  constructor(private readonly options: ChildProcessOptions) {
    const { bundle, module, maxMemoryMb, log, handle } = options;
    const child = (this.child = fork(module, [bundle, String(process.pid)], {
      execArgv: [`--max-old-space-size=${maxMemoryMb}`],
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    }));
    // A message to a child that has just gone is lost, and its call fails when the exit is seen.
    this.channel = new Channel({ send: (message) => void child.send(message, () => {}), handle });
    child.on('message', (message: Message) => this.channel.receive(message));
    for (const input of [child.stdout, child.stderr]) {
      if (input) createInterface({ input }).on('line', (line) => this.printed(line, log));
    }
    this.ended = new Promise((resolve) => {
      const end = (fallback: string): void => {
        this.gone = true;
        clearInterval(this.watchdog);
        const { cause = fallback, spinning } = this.verdict ?? {};
        const message = `The process of bundle "${bundle}" ${cause}.`;
        this.channel.close(() => new ServiceError(spinning ? 'TIMEOUT' : 'TRANSPORT_FAILED', message));
        resolve(cause);
      };
      child.on('error', (error) => end(`could not run (${error.message})`));
      child.on('exit', (code, signal) => {
        // V8 aborts when the heap is full, and its last words may still be in the pipe.
        if (signal === 'SIGABRT' || code === 134) this.verdict ??= { cause: this.outOfMemory() };
        end(signal ? `was ended by ${signal}` : `exited with code ${code}`);
      });
    });
    this.ask('ping').then(
      () => this.watch(),
      () => {},
    );
  }

  ask<Name extends keyof ChildOperations>(
    operation: Name,
    ...args: Parameters<ChildOperations[Name]>
  ): Promise<Awaited<ReturnType<ChildOperations[Name]>>> {
    return this.channel.call({ operation }, args) as Promise<Awaited<ReturnType<ChildOperations[Name]>>>;
  }

  async kill(cause: string, spinning = false): Promise<void> {
    this.verdict ??= { cause, spinning };
    this.child.kill('SIGKILL');
    await this.ended;
  }

  /** Counts ticks rather than time, so that a host which was itself held up does not blame the child. */
  private watch(): void {
    const { bundle, maxBlockMs } = this.options;
    let unanswered = 0;
    if (this.gone) return;
    this.watchdog = setInterval(() => {
      if (unanswered++ === 0)
        this.ask('ping').then(
          () => (unanswered = 0),
          () => {},
        );
      if ((unanswered - 1) * PING_MS < maxBlockMs) return;
      const remedy = `look for an endless loop, or raise bundles.${bundle}.maxBlockMs`;
      void this.kill(`did not respond for ${formatDuration(maxBlockMs)} and was ended; ${remedy}`, true);
    }, PING_MS);
  }

  private outOfMemory(): string {
    const { bundle, maxMemoryMb } = this.options;
    return `aborted, as it does when its heap of ${maxMemoryMb} MB is full; look for a leak, or raise bundles.${bundle}.maxMemoryMb`;
  }

  private printed(line: string, log: Log): void {
    // What follows is V8's own stack, which says nothing about the bundle.
    if (line.includes('<--- Last few GCs --->')) this.verdict ??= { cause: this.outOfMemory() };
    if (!this.verdict && line.trim() !== '') log.info(line);
  }
}
