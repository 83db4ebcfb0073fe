import path from 'node:path';
import { ServiceError, type IServiceDescription, type Row } from '../../../sdk/index.js';
import { WorkerDeath, WorkerPool, type WorkerLimits } from '../../async/worker-pool.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import type { CompiledMapping } from '../mapping/compile.js';
import type { MappingContext, MappingStep } from '../mapping/compiled-mapping.js';
import { cell, setCell, type InputRow } from '../mapping/rows.js';
import { runStep, type MappingAnswer, type MappingJob } from './mapping-job.js';
import { fromPieces, sizeOf, toPieces } from './pieces.js';

const MODULE = path.join(plugbayPackage.folder, 'dist/host/services/offload/worker-main.js');
/** The slowest linear mappings take about 25 ms for this much. */
const INLINE_BYTES = 128 * 1024;
/** The same for a mapping that may search the whole document for each of its nodes. */
const INLINE_BYTES_IF_SEARCHING = 16 * 1024;

/** What a mapping is run for. */
export interface MappingTask {
  readonly description: IServiceDescription;
  readonly mapping: CompiledMapping;
  readonly context: MappingContext;
  readonly signal: AbortSignal;
  readonly nulls?: Set<string>;
}

/** The cells that are not read stay behind, but their names do not: a trace offers the nearest. */
function withOnly(names: ReadonlySet<string>, given: InputRow): InputRow {
  const row: InputRow = {};
  for (const name of Object.keys(given)) setCell(row, name, names.has(name) ? (given[name] ?? null) : '');
  return row;
}

const pick = (names: readonly string[], from: Readonly<Record<string, string>>): Record<string, string> =>
  Object.fromEntries(Object.entries(from).filter(([name]) => names.includes(name)));

/** Runs a small mapping at once, and a large one in a thread, where the call's deadline can end it. */
export class Mapper {
  readonly workers: WorkerPool;

  constructor(private readonly limits: () => WorkerLimits) {
    this.workers = new WorkerPool(limits);
  }

  /** `writes` is about how many bytes it may write, if that can be far more than it reads. */
  run(task: MappingTask, step: MappingStep, rows: readonly InputRow[], writes = 0): Row | Promise<Row> {
    const work = task.mapping.work[step];
    if (work) {
      const most = work.searches ? INLINE_BYTES_IF_SEARCHING : INLINE_BYTES;
      if (writes > 2 * most) return this.inWorker(task, step, rows, writes);
      let size = 0;
      for (const row of rows) size += sizeOf(row, most);
      const read = size > most ? rows.map((row) => withOnly(work.reads, row)) : [];
      if (read.some((row) => sizeOf(row, most) > most)) return this.inWorker(task, step, read);
    }
    return runStep(task.mapping, step, rows, task.context, task.nulls);
  }

  async inWorker(task: MappingTask, step: MappingStep, rows: readonly InputRow[], writes = 0): Promise<Row> {
    const { description, mapping, context, signal, nulls } = task;
    const { user, values, secrets, connections = {}, trace, keepsNulls } = context;
    const moved: ArrayBuffer[] = [];
    const message = async (): Promise<MappingJob> => ({
      description,
      step,
      rows: await toPieces(rows, moved),
      traced: trace !== undefined,
      context: {
        // A bundle may have made the user, with members that cannot be copied.
        user: {
          id: user.id,
          email: user.email,
          groups: [...user.groups],
          admin: user.admin,
          anonymous: user.anonymous,
        },
        keepsNulls,
        settings: context.settings,
        values: pick(mapping.needs.valueNames, values),
        secrets: pick(mapping.needs.secretNames, secrets),
        connections: Object.fromEntries(
          mapping.needs.connectionNames.map((name) => [name, { url: cell(connections, name)?.url }]),
        ),
      },
    });
    const bytes = rows.reduce((sum, row) => sum + sizeOf(row, 64 * INLINE_BYTES), writes);
    // The message is made once a thread is free, so that jobs which wait hold no copy of their data.
    const job = this.workers.run({ module: MODULE, bytes, signal }, async (exchange) =>
      exchange(await message(), moved),
    );
    const answer = (await job.catch((error: unknown) => {
      throw error instanceof WorkerDeath ? this.explain(error, description) : error;
    })) as MappingAnswer;

    for (const each of answer.steps) trace?.(each);
    for (const name of answer.nulls) nulls?.add(name);
    const { error, row = [] } = answer;
    if (error?.code) throw new ServiceError(error.code, error.message);
    if (error) throw Object.assign(new Error(error.message), { stack: error.stack });
    return (await fromPieces(row))[0] as Row;
  }

  /** The error for a deadline that has passed while a call waited for a thread, or after it had waited longer than `fairMs`. */
  lackOfWorker(serviceId: string, signal: AbortSignal, fairMs: number): ServiceError | undefined {
    if (this.workers.waitOf(signal) <= fairMs) return undefined;
    const detail = `The mapping of "${serviceId}" waited too long for a thread.`;
    return new ServiceError('OVERLOADED', `${detail} Send fewer at once, or raise limits.maxWorkers.`);
  }

  private explain({ outOfMemory, message }: WorkerDeath, { id }: IServiceDescription): ServiceError {
    const cause = outOfMemory
      ? `needs more than ${this.limits().maxWorkerMemoryMb} MB. Ask for less, or raise limits.maxWorkerMemoryMb`
      : `lost its thread: ${message}`;
    return new ServiceError('MAPPING_FAILED', `The mapping of "${id}" ${cause}.`);
  }
}
