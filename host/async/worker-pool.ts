import { Worker } from 'node:worker_threads';
import { nextTurn } from '../../sdk/index.js';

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

export interface WorkerJob {
  readonly bytes: number;
  /** Aborting ends the job's thread, whatever that is doing. */
  readonly signal: AbortSignal;
  /** Asked once a thread is free, so that jobs which wait hold no copy of their data. */
  readonly message: () => Promise<unknown>;
  /** What `message` puts here is moved to the thread, and not copied. */
  readonly moved?: readonly ArrayBuffer[];
}

const isHeavy = ({ bytes }: WorkerJob): boolean => bytes >= HEAVY_BYTES;

/** Threads that answer each message with one message. They start on need, and stop when idle. */
export class WorkerPool {
  deaths = 0;
  private readonly threads = new Set<Worker>();
  private readonly idle = new Map<Worker, { readonly timer: NodeJS.Timeout; readonly memoryMb: number }>();
  private readonly running = new Set<WorkerJob>();
  private readonly waits = new WeakMap<AbortSignal, number>();
  private readonly queue = new Map<WorkerJob, () => void>();

  constructor(
    private readonly module: string,
    private readonly limits: () => WorkerLimits,
  ) {}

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

  async run(job: WorkerJob): Promise<unknown> {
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
      const message = await job.message();
      signal.throwIfAborted();
      worker = this.take(memoryMb);
      worker.postMessage(message, job.moved);
      const answer = await this.answerOf(worker, aborted);
      if (!isHeavy(job)) this.rest(worker, memoryMb);
      return answer;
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

  private take(memoryMb: number): Worker {
    for (const [worker, rest] of this.idle) {
      this.wake(worker);
      if (rest.memoryMb === memoryMb) return worker;
      void worker.terminate();
    }
    const worker = new Worker(this.module, { execArgv: [], resourceLimits: { maxOldGenerationSizeMb: memoryMb } });
    this.threads.add(worker);
    // An error is the business of the job that it ends, if there is one.
    worker.on('error', () => {});
    worker.once('exit', () => {
      this.threads.delete(worker);
      this.wake(worker);
    });
    return worker;
  }

  private rest(worker: Worker, memoryMb: number): void {
    const stop = (): void => {
      this.wake(worker);
      void worker.terminate();
    };
    this.idle.set(worker, { timer: setTimeout(stop, IDLE_MS).unref(), memoryMb });
    worker.unref();
  }

  private wake(worker: Worker): void {
    clearTimeout(this.idle.get(worker)?.timer);
    this.idle.delete(worker);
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
