import { ServiceError } from '../../../sdk/index.js';
import { formatDuration } from '../../async/deadline.js';
import type { Log } from '../../reporting/log.js';
import type { Quotas } from '../sandbox/usage.js';
import { Channel, type Endpoint } from './channel.js';
import type { Launch, Launched } from './launch.js';
import type { ChildOperations } from './protocol.js';

export interface ChildLimits extends Quotas {
  /** How long its event loop may be blocked before it counts as spinning. */
  readonly maxBlockMs: number;
}

export interface ChildProcessOptions extends ChildLimits {
  readonly bundle: string;
  readonly launch: Launch;
  readonly log: Log;
  readonly handle: Endpoint['handle'];
}

const TICK_MS = 250;
/** A child that has no work is asked whether it still answers only once in so many ticks. */
const IDLE_TICKS = 120;
const MOST_UNANSWERED = 100_000;

const watchers = new Set<() => void>();
let clock: NodeJS.Timeout | undefined;

/** One timer serves all children, so that the host wakes no more often for fifty than for one. Returns its own undo. */
function onEachTick(watcher: () => void): () => void {
  watchers.add(watcher);
  clock ??= setInterval(() => watchers.forEach((each) => each()), TICK_MS);
  return () => {
    if (!watchers.delete(watcher) || watchers.size > 0) return;
    clearInterval(clock);
    clock = undefined;
  };
}

/** One child process, from its start to its end, which may come at any moment. */
export class BundleProcess {
  readonly channel: Channel;
  /** Resolves with the cause, in words. */
  readonly ended: Promise<string>;
  /** Resolves once it answers and is being watched. */
  readonly started: Promise<void>;
  private readonly launched: Launched;
  private verdict?: { readonly cause: string; readonly spinning?: boolean };
  private stopWatching?: () => void;
  private gone = false;

  constructor(private readonly options: ChildProcessOptions) {
    const { bundle, launch, log, handle } = options;
    this.channel = new Channel({ send: (message) => this.launched.send(message), handle });
    this.launched = launch({
      receive: (message) => this.channel.receive(message),
      printed: (line) => this.printed(line, log),
      breached: (cause) => void this.kill(`was ended, since it ${cause}`),
    });
    const { child } = this.launched;
    this.ended = new Promise((resolve) => {
      const end = (fallback: string): void => {
        this.gone = true;
        this.stopWatching?.();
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
    this.started = this.start();
  }

  ask<Name extends keyof ChildOperations>(
    operation: Name,
    ...args: Parameters<ChildOperations[Name]>
  ): Promise<Awaited<ReturnType<ChildOperations[Name]>>> {
    return this.channel.call({ operation }, args) as Promise<Awaited<ReturnType<ChildOperations[Name]>>>;
  }

  async kill(cause: string, spinning = false): Promise<void> {
    this.verdict ??= { cause, spinning };
    if (!this.gone) this.launched.kill();
    await this.ended;
  }

  private async start(): Promise<void> {
    try {
      await this.ask('ping');
    } catch (error) {
      const why = this.verdict ? undefined : await this.launched.whyStillborn?.();
      throw why === undefined ? error : new Error(why);
    }
    await this.launched.prepare?.();
    if (!this.gone) this.watch();
  }

  /** Counts ticks rather than time, so that a host which was itself held up does not blame the child. */
  private watch(): void {
    const { bundle, maxBlockMs } = this.options;
    let [idle, unanswered] = [0, 0];
    this.stopWatching = onEachTick(() => {
      this.launched.sample?.();
      if (this.channel.unanswered === 0 && ++idle < IDLE_TICKS) return;
      idle = 0;
      if (this.channel.unanswered > MOST_UNANSWERED)
        void this.kill(`was ended, since it left ${MOST_UNANSWERED} calls unanswered`);
      if (unanswered++ === 0) {
        const answered = (): number => (unanswered = 0);
        this.ask('ping').then(answered, answered);
      }
      if ((unanswered - 1) * TICK_MS < maxBlockMs) return;
      const remedy = `look for an endless loop, or raise bundles.${bundle}.maxBlockMs`;
      void this.kill(`did not respond for ${formatDuration(maxBlockMs)} and was ended; ${remedy}`, true);
    });
  }

  private outOfMemory(): string {
    const { bundle, maxMemoryMb } = this.options;
    return `aborted, as it does when its heap is full at the limit of ${maxMemoryMb} MB; look for a leak, or raise bundles.${bundle}.maxMemoryMb`;
  }

  private printed(line: string, log: Log): void {
    // What follows is V8's own stack, which says nothing about the bundle.
    if (line.includes('<--- Last few GCs --->')) this.verdict ??= { cause: this.outOfMemory() };
    if (!this.verdict && line.trim() !== '') log.info(line);
  }
}
