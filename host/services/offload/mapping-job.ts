import { ServiceError, type ErrorCode, type IServiceDescription, type Row } from '../../../sdk/index.js';
import { mappingOfCoded } from '../mapping/cache.js';
import type { CompiledMapping } from '../mapping/compile.js';
import type { MappingContext, MappingStep, TraceStep } from '../mapping/compiled-mapping.js';
import type { InputRow } from '../mapping/rows.js';
import { fromPieces, toPieces, type Piece } from './pieces.js';

/** What a worker is asked. */
export interface MappingJob {
  readonly description: IServiceDescription;
  readonly step: MappingStep;
  /** The inputs; or what was sent, and what was returned. */
  readonly rows: Piece[];
  readonly context: Omit<MappingContext, 'trace'>;
  readonly traced: boolean;
}

/** What it answers: a row, or an error. One with no code is a fault of the host. */
export interface MappingAnswer {
  readonly row?: Piece[];
  readonly error?: { readonly code?: ErrorCode; readonly message: string; readonly stack?: string };
  readonly nulls: readonly string[];
  readonly steps: readonly TraceStep[];
}

/** More than a trace keeps. */
const MOST_STEPS = 1001;

/** One step of a call, on whichever thread. The text of `faultOf` is given as the cell `fault`. */
export function runStep(
  mapping: CompiledMapping,
  step: MappingStep,
  [first = {}, second = {}]: readonly InputRow[],
  context: MappingContext,
  nulls?: Set<string>,
): Row {
  if (step === 'mapIn') return mapping.mapIn(first, context, nulls);
  if (step === 'mapOut') return mapping.mapOut(first as Row, second, context) as Row;
  return { fault: mapping.faultOf(first as Row, second, context) };
}

export async function answerJob({ description, step, rows, context, traced }: MappingJob): Promise<MappingAnswer> {
  const steps: TraceStep[] = [];
  const nulls = new Set<string>();
  const trace = traced ? (each: TraceStep): void => void (steps.length < MOST_STEPS && steps.push(each)) : undefined;
  try {
    const row = runStep(mappingOfCoded(description), step, await fromPieces(rows), { ...context, trace }, nulls);
    return { row: await toPieces([row]), nulls: [...nulls], steps };
  } catch (thrown) {
    const { message, stack } = thrown as Error;
    const code = thrown instanceof ServiceError ? thrown.code : undefined;
    return { error: { code, message, stack }, nulls: [], steps };
  }
}
