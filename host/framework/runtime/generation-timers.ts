import timers from 'node:timers';
import promised from 'node:timers/promises';
import { promisify } from 'node:util';

type Handle = NodeJS.Timeout | NodeJS.Immediate;
type Callback = (...args: unknown[]) => unknown;
type Start = (callback: Callback, ...args: unknown[]) => Handle;
type WaitOptions = { signal?: AbortSignal; ref?: boolean } | undefined;

/** Node's timer functions for one generation: they report its throws, and end when it does. */
export class GenerationTimers {
  /** Stands for `node:timers`, and supplies the globals. */
  readonly callbacks: Record<string, unknown>;
  /** Stands for `node:timers/promises`. */
  readonly promises: Record<string, unknown>;
  private readonly pending = new Map<Handle, (handle: never) => void>();
  private readonly waits = new Set<AbortController>();
  private disposed = false;

  constructor(private readonly onError: (error: unknown) => void) {
    const sleep = (ms?: number, value?: unknown, options?: WaitOptions): Promise<unknown> =>
      this.wait(options, (own) => promised.setTimeout(ms, value, own));
    const turn = (value?: unknown, options?: WaitOptions): Promise<unknown> =>
      this.wait(options, (own) => promised.setImmediate(value, own));
    this.promises = {
      setTimeout: sleep,
      setImmediate: turn,
      async *setInterval(ms?: number, value?: unknown, options?: WaitOptions) {
        for (;;) yield await sleep(ms, value, options);
      },
      scheduler: { wait: (ms: number, options?: WaitOptions) => sleep(ms, undefined, options), yield: () => turn() },
    };
    this.callbacks = {
      setTimeout: Object.assign(this.starter(timers.setTimeout as Start, timers.clearTimeout, false), {
        [promisify.custom]: sleep,
      }),
      setImmediate: Object.assign(this.starter(timers.setImmediate, timers.clearImmediate, false), {
        [promisify.custom]: turn,
      }),
      setInterval: this.starter(timers.setInterval as Start, timers.clearInterval, true),
      clearTimeout: this.clearer(timers.clearTimeout),
      clearInterval: this.clearer(timers.clearInterval),
      clearImmediate: this.clearer(timers.clearImmediate),
      promises: this.promises,
    };
  }

  dispose(): void {
    this.disposed = true;
    for (const [handle, clear] of this.pending) clear(handle as never);
    for (const wait of this.waits) wait.abort();
    this.pending.clear();
  }

  private starter(start: Start, clear: (handle: never) => void, repeats: boolean): Start {
    return (callback, ...rest) => {
      // Node words the complaint about a callback that is none.
      if (typeof callback !== 'function') return start(callback, ...rest);
      const handle = start(
        (...args) => {
          if (!repeats) this.pending.delete(handle);
          // refresh() can revive a timer that has left `pending`.
          if (this.disposed) return;
          try {
            const result = callback.apply(handle, args);
            if (result instanceof Promise) result.catch(this.onError);
          } catch (error) {
            this.onError(error);
          }
        },
        ...rest,
      );
      if (this.disposed) clear(handle as never);
      else this.pending.set(handle, clear);
      return handle;
    };
  }

  private clearer(clear: (handle: never) => void): (handle: Handle | number) => void {
    return (handle) => {
      const known =
        typeof handle === 'object' ? handle : [...this.pending.keys()].find((each) => Number(each) === Number(handle));
      if (known) this.pending.delete(known);
      clear(handle as never);
    };
  }

  /** After disposal the promise never settles, which ends a `for (;;) await sleep()` loop without an error. */
  private wait(options: WaitOptions, start: (options: WaitOptions) => Promise<unknown>): Promise<unknown> {
    const never = (): Promise<never> => new Promise(() => undefined);
    if (this.disposed) return never();
    const theirs = options?.signal;
    if (theirs?.aborted) return start(options);
    const own = new AbortController();
    const abort = (): void => own.abort(theirs?.reason);
    theirs?.addEventListener('abort', abort);
    this.waits.add(own);
    return start({ ...options, signal: own.signal }).finally(() => {
      theirs?.removeEventListener('abort', abort);
      this.waits.delete(own);
      return this.disposed ? never() : undefined;
    });
  }
}
