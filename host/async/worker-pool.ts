import { Worker } from 'node:worker_threads';
import { nextTurn, type Exchange, type IWorkerPool, type WorkerJob } from '../../sdk/index.js';

const IDLE_MS = 10_000;
/**
 * Work on this many bytes takes hundreds of megabytes. Only half of the threads take such jobs, and each is ended
 * after one, since WebAssembly's memory never shrinks.
 */
const HEAVY_BYTES = 4 * 1024 * 1024;

export interface WorkerLimits {
  readonly maxWorkers: number;
  readonly maxWorkerMemoryMb: number;
}

/** A thread ended in the middle of a job. */
export class WorkerDeath extends Error {
  constructor(
    message: string,
    readonly outOfMemory: boolean,
  ) {
    super(message);
  }
}

const isHeavy = ({ bytes }: WorkerJob): boolean => bytes >= HEAVY_BYTES;

/** Threads that answer each message with one message. They start on need, and stop when idle. */
export class WorkerPool implements IWorkerPool {
  deaths = 0;
  private readonly threads = new Set<Worker>();
  private readonly idle = new Map<Worker, { readonly timer: NodeJS.Timeout; readonly kind: string }>();
  private readonly running = new Set<WorkerJob>();
  private readonly waits = new WeakMap<AbortSignal, number>();
  private readonly queue = new Map<WorkerJob, () => void>();

  constructor(private readonly limits: () => WorkerLimits) {}

  get size(): number {
    return this.threads.size;
  }

  get waiting(): number {
    return this.queue.size;
  }

  /** How long the last job with this signal waited for a thread; `Infinity` while it still does. */
  waitOf(signal: AbortSignal): number {
    return this.waits.get(signal) ?? 0;
  }

  async run<T>(job: WorkerJob, work: (exchange: Exchange) => Promise<T>): Promise<T> {
    const { signal } = job;
    signal.throwIfAborted();
    let onAbort = (): void => {};
    const aborted = new Promise<never>((_, reject) => (onAbort = () => reject(signal.reason as Error)));
    aborted.catch(() => {});
    signal.addEventListener('abort', onAbort);
    let worker: Worker | undefined;
    try {
      const began = performance.now();
      this.waits.set(signal, Infinity);
      await Promise.race([this.turnOf(job), aborted]);
      this.waits.set(signal, performance.now() - began);
      const memoryMb = this.limits().maxWorkerMemoryMb;
      // Large data took long to make and takes long to copy, so other calls get a turn in between.
      if (isHeavy(job)) await nextTurn();
      const kind = `${memoryMb} ${job.module}`;
      const exchange: Exchange = async (message, moved) => {
        signal.throwIfAborted();
        worker ??= this.take(kind, job.module, memoryMb);
        worker.postMessage(message, moved);
        return this.answerOf(worker, aborted);
      };
      const result = await Promise.race([work(exchange), aborted]);
      if (worker && !isHeavy(job)) this.rest(worker, kind);
      return result;
    } finally {
      signal.removeEventListener('abort', onAbort);
      this.queue.delete(job);
      const leave = (): void => {
        this.running.delete(job);
        this.admit();
      };
      // The next job starts only once this one's memory is free.
      if (worker && !this.idle.has(worker)) void worker.terminate().then(leave, leave);
      else leave();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.threads].map((worker) => worker.terminate()));
  }

  private turnOf(job: WorkerJob): Promise<void> {
    return new Promise((start) => {
      this.queue.set(job, start);
      this.admit();
    });
  }

  private admit(): void {
    for (const [job, start] of this.queue) {
      const { maxWorkers } = this.limits();
      if (this.running.size >= maxWorkers) return;
      if (isHeavy(job) && [...this.running].filter(isHeavy).length >= maxWorkers / 2) continue;
      this.queue.delete(job);
      this.running.add(job);
      start();
    }
  }

  /** An idle thread of this kind, or else a new one, for which an idle one of another kind may have to go. */
  private take(kind: string, module: string, memoryMb: number): Worker {
    const [rested, rest] = [...this.idle].find(([, each]) => each.kind === kind) ?? [...this.idle][0] ?? [];
    if (rested && (rest?.kind === kind || this.size >= this.limits().maxWorkers)) {
      this.wake(rested);
      if (rest?.kind === kind) return rested;
      void rested.terminate();
    }
    const worker = new Worker(module, { execArgv: [], resourceLimits: { maxOldGenerationSizeMb: memoryMb } });
    this.threads.add(worker);
    // An error is the business of the job that it ends, if there is one.
    worker.on('error', () => {});
    worker.once('exit', () => {
      this.threads.delete(worker);
      this.wake(worker);
    });
    return worker;
  }

  private rest(worker: Worker, kind: string): void {
    const stop = (): void => {
      this.wake(worker);
      void worker.terminate();
    };
    this.idle.set(worker, { timer: setTimeout(stop, IDLE_MS).unref(), kind });
    worker.unref();
  }

  private wake(worker: Worker): void {
    clearTimeout(this.idle.get(worker)?.timer);
    if (this.idle.delete(worker)) worker.ref();
  }

  private answerOf(worker: Worker, aborted: Promise<never>): Promise<unknown> {
    let stopListening = (): void => {};
    const answered = new Promise((resolve, reject) => {
      const die = (cause: NodeJS.ErrnoException | number): void => {
        stopListening();
        this.deaths++;
        if (typeof cause === 'number') reject(new WorkerDeath(`it exited with code ${cause}`, false));
        else reject(new WorkerDeath(String(cause?.message), cause?.code === 'ERR_WORKER_OUT_OF_MEMORY'));
      };
      worker.on('message', resolve).on('error', die).on('exit', die);
      stopListening = () => void worker.off('message', resolve).off('error', die).off('exit', die);
    });
    return Promise.race([answered, aborted]).finally(stopListening);
  }
}
