import { once } from 'node:events';
import {
  InvalidInputError,
  ServiceError,
  TimeSlice,
  type ExactRow,
  type IServiceManager,
  type ServiceCall,
  type ServiceResult,
  type StepReport,
} from 'plugbay/sdk';
import { causeOf, type Scope } from '../expressions/compile.js';
import type { Shape } from '../expressions/values.js';
import { inOurNames } from '../model/input-errors.js';
import { inputsOf, planReader } from '../model/plan.js';
import { compileProgram, type Compiled, type Invocation, type Program, type Step } from './program.js';

const MOST_NAMED = 10;
/** Less than this needs no room from the host. */
const SMALL_BYTES = 256 * 1024;
/** Their words tell the caller to come back, which must not be said while something stands. */
const PASSING = new Set(['RATE_LIMITED', 'OVERLOADED', 'CREDENTIALS_REQUIRED', 'CONNECT_REQUIRED']);

const programOf = planReader(compileProgram);

/** A call that has been made: a step, or one row of it. */
interface Done {
  readonly label: string;
  readonly step: Step<Compiled>;
  /** As its undo sees it. */
  readonly scope: Scope;
}

/** One call of a service of steps. */
export class Run {
  private readonly program: Program;
  private readonly done: Done[] = [];
  private readonly reports = new Map<string, StepReport>();
  private readonly slice = new TimeSlice();
  private scope: Scope;
  private bytes = 0;
  /** What is being worked on, for the message if it fails. */
  private label = '';
  /** The call that failed may have changed something. */
  private isInDoubt = false;

  constructor(
    private readonly call: ServiceCall,
    private readonly manager: IServiceManager,
  ) {
    this.program = programOf(call);
    const { id, email = null, org = null, groups } = call.user;
    this.scope = {
      given: { inputs: inputsOf(call), user: { id, email, org, groups: JSON.stringify(groups) }, steps: {} },
    };
  }

  async result(): Promise<ServiceResult> {
    const { steps, outputs, readsUser } = this.program;
    try {
      for (const step of steps) {
        await this.take(step).catch((error: unknown) => {
          this.report(step, () => ({ outcome: error instanceof ServiceError ? error.code : 'TRANSPORT_FAILED' }));
          throw error;
        });
      }
      this.label = 'the outputs';
      const shapes = this.call.description.outbound.parameters;
      const wanted = outputs.map(({ expression }, index) => ({ expression, target: shapes[index] as Shape }));
      const values = await this.valuesFor(wanted, this.scope, this.call.signal);
      const pairs = Object.entries(values).map(([id, value]) => [id, value ?? null]);
      return { parameters: Object.fromEntries(pairs) as ExactRow, readsUser };
    } catch (error) {
      throw this.verdict(error, await this.undoAll());
    }
  }

  private report({ id }: Step<Compiled>, change: (before: StepReport) => Partial<StepReport>): void {
    if (!this.call.reportStep) return;
    const before = this.reports.get(id) ?? { id, outcome: 'RUNNING', calls: 0, undone: 0, standing: 0 };
    const report = { ...before, ...change(before) };
    this.reports.set(id, report);
    this.call.reportStep(report);
  }

  private evaluate<T>({ line }: Compiled, work: () => T): T {
    try {
      return work();
    } catch (error) {
      const remedy =
        (error as { code?: string }).code === 'no_such_key' ? ' If it may be absent, test it with has().' : '';
      throw new ServiceError(
        'MAPPING_FAILED',
        `${this.program.file}:${line}: the expression failed: ${causeOf(error)}.${remedy}`,
      );
    }
  }

  /** Many expressions, or services that answer from memory, must not keep all other calls and the deadline waiting. */
  private async giveWay(signal?: AbortSignal): Promise<void> {
    if (!this.slice.isOver) return;
    await this.slice.pause();
    signal?.throwIfAborted();
  }

  private async valuesFor(
    wanted: Invocation<Compiled>['inputs'],
    scope: Scope,
    signal?: AbortSignal,
  ): Promise<Record<string, unknown>> {
    const pairs: [string, unknown][] = [];
    for (const { target, expression } of wanted) {
      await this.giveWay(signal);
      pairs.push([target.id, this.evaluate(expression, () => expression.exact(scope, target))]);
    }
    return Object.fromEntries(pairs);
  }

  private withResult(scope: Scope, id: string, result: ExactRow | ExactRow[]): Scope {
    return { ...scope, given: { ...scope.given, steps: { ...(scope.given.steps as ExactRow), [id]: result } } };
  }

  /** The scope for each row. A list that is only named keeps its rows as they are spelt. */
  private rowsOf({ id, maxRows }: Step<Compiled>, list: Compiled): Scope[] {
    const { scope } = this;
    const named = list.columns && list.shape;
    const rows = this.evaluate(list, () => {
      const found = (named ? list.exact(scope, named) : list.value(scope)) ?? [];
      if (!Array.isArray(found)) throw new TypeError('it gives no list');
      return found as unknown[];
    });
    if (rows.length > maxRows)
      throw new InvalidInputError(
        `The step "${id}" would run for ${rows.length} rows. Give it at most ${maxRows}, or raise its maxRows.`,
      );
    return rows.map((row) =>
      named ? { given: { ...scope.given, row: row as ExactRow } } : { ...scope, computed: { row } },
    );
  }

  private async take(step: Step<Compiled>): Promise<void> {
    const { id, forEach } = step;
    this.label = `the step "${id}"`;
    this.report(step, () => ({ outcome: 'RUNNING' }));
    const results: ExactRow[] = [];
    for (const [index, scope] of (forEach ? this.rowsOf(step, forEach) : [this.scope]).entries()) {
      if (forEach) this.label = `row ${index + 1} of the step "${id}"`;
      await this.giveWay(this.call.signal);
      if (this.holds(step.condition, scope)) results.push(await this.invoke(step, scope));
    }
    this.report(step, ({ calls }) => ({ outcome: calls > 0 ? 'OK' : 'SKIPPED' }));
    const result = forEach ? results : results[0];
    if (result) this.scope = this.withResult(this.scope, id, result);
  }

  private holds(condition: Compiled | undefined, scope: Scope): boolean {
    if (!condition) return true;
    return this.evaluate(condition, () => {
      const value = condition.value(scope) ?? false;
      if (typeof value !== 'boolean') throw new TypeError('it gives neither true nor false');
      return value;
    });
  }

  private async invoke(step: Step<Compiled>, scope: Scope): Promise<ExactRow> {
    const inputs = await this.valuesFor(step.inputs, scope, this.call.signal);
    this.call.signal.throwIfAborted();
    const outputs = await this.manager.invokeExactly(step.service, inputs, this.call).catch((error: unknown) => {
      this.isInDoubt = (error as ServiceError).mayHaveChanged !== false;
      throw inOurNames(error, (theirs) => {
        const [top, ours] = step.inputs.find(({ target }) => target.id === theirs)?.expression.path ?? [];
        return top === 'inputs' ? ours : undefined;
      });
    });
    this.done.push({ label: this.label, step, scope: this.withResult(scope, step.id, outputs) });
    this.report(step, ({ calls }) => ({ calls: calls + 1 }));
    const line = this.program.trusting.get(step.id);
    if (line !== undefined && outputs.truncated === 'true')
      throw new ServiceError(
        'MAPPING_FAILED',
        `${this.program.file}:${line}: ${this.label} gave only some of its rows. Ask it for fewer, ` +
          'or read its "truncated" in an expression, such as an output.',
      );
    if ((this.bytes += JSON.stringify(outputs).length) > SMALL_BYTES) await this.reserve();
    return outputs;
  }

  /** The deadline ends the wait, so that there is time left to undo. */
  private async reserve(): Promise<void> {
    const { signal } = this.call;
    if (!signal.aborted) await Promise.race([this.call.reserveBytes(this.bytes), once(signal, 'abort')]);
    signal.throwIfAborted();
  }

  /** Undoes each call once, last first, and goes on past one that fails. It gives a sentence for each that stands. */
  private async undoAll(): Promise<string[]> {
    const standing: string[] = [];
    for (const { label, step, scope } of this.done.toReversed()) {
      const { undo, onlyReads } = step;
      const before = standing.length;
      try {
        if (undo)
          await this.manager.invokeExactly(undo.service, await this.valuesFor(undo.inputs, scope), this.call, {
            undoes: true,
          });
        else if (!onlyReads) standing.push(`${label} stands, since it has no undo`);
      } catch (error) {
        const { code = 'TIMEOUT', message } = error as Partial<ServiceError>;
        this.call.trace(`undo of ${label}`, String(message));
        standing.push(`${label} may stand, since its undo failed as ${code}`);
      }
      if (standing.length > before) this.report(step, (report) => ({ standing: report.standing + 1 }));
      else if (undo) this.report(step, ({ undone }) => ({ undone: undone + 1 }));
    }
    return standing.reverse();
  }

  private verdict(thrown: unknown, standing: readonly string[]): ServiceError {
    const error = thrown instanceof ServiceError ? thrown : new ServiceError('TRANSPORT_FAILED', String(thrown));
    const { code, message, transportStatus, retryAfterMs } = error;
    if (standing.length === 0 && !this.isInDoubt)
      return new ServiceError(code, message, { ...error, steps: undefined, mayHaveChanged: false });
    const cause = PASSING.has(code) || retryAfterMs !== undefined ? '.' : `: ${message}`;
    const more = standing.length > MOST_NAMED ? [`${standing.length - MOST_NAMED} more stand too`] : [];
    const left = [
      ...standing.slice(0, MOST_NAMED),
      ...more,
      ...(this.isInDoubt ? [`${this.label} may have changed something`] : []),
    ];
    return new ServiceError(
      'INCOMPLETE',
      `It stopped at ${this.label}, as ${code}${cause} Not all was undone: ${left.join('; ')}.`,
      {
        transportStatus,
        mayHaveChanged: true,
      },
    );
  }
}
