/** Work that would hold up other calls if it ran on the host's own thread. */
export interface WorkerJob {
  /** The path of the script that the thread runs. It answers each message with one message. */
  readonly module: string;
  /** The size of the work. From 4 MB, only half of the threads take it, and the thread is ended after it. */
  readonly bytes: number;
  /** Aborting ends the job's thread, whatever that is doing. */
  readonly signal: AbortSignal;
}

/** Sends a message to the thread, and gives its answer. What is in `moved` is handed over, and not copied. */
export type Exchange = (message: unknown, moved?: readonly ArrayBuffer[]) => Promise<unknown>;

/** Provided by the host: its threads, of which there are `limits.maxWorkers`. An isolated bundle has as many of its own. */
export interface IWorkerPool {
  /** Waits for a free thread, and lends it to `work`. */
  run<T>(job: WorkerJob, work: (exchange: Exchange) => Promise<T>): Promise<T>;
}
