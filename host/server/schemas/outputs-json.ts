import type { IServiceParameter } from '../../../sdk/index.js';
import type { InputRow } from '../../services/mapping/rows.js';
import { inBatches } from '../../services/offload/pieces.js';
import { typedJson, typedText } from './typed-outputs.js';

const TEXT_STEP = 64 * 1024;

/** The JSON string for a text that is given in parts. */
export function* stringJson(parts: Iterable<string>): Generator<string> {
  yield '"';
  for (const part of parts) yield* escaped(part);
  yield '"';
}

function* escaped(text: string): Generator<string> {
  for (let start = 0, end; start < text.length; start = end) {
    end = start + TEXT_STEP;
    // The halves of a surrogate pair stay together.
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield JSON.stringify(text.slice(start, end)).slice(1, -1);
  }
}

function* listPieces(rows: readonly InputRow[], columns?: readonly IServiceParameter[]): Generator<string> {
  let separator = '';
  yield '[';
  for (const batch of inBatches(rows)) {
    yield separator;
    separator = ',';
    if (!Array.isArray(batch)) yield* outputsJson(batch, columns);
    else yield columns ? batch.map((row) => typedJson(columns, row)).join() : JSON.stringify(batch).slice(1, -1);
  }
  yield ']';
}

/** The JSON of large outputs, in pieces that are each quick to make. With `declared`, values have their types. */
export function* outputsJson(row: InputRow, declared?: readonly IServiceParameter[]): Generator<string> {
  let separator = '';
  yield '{';
  for (const [name, value] of Object.entries(row)) {
    yield `${separator}${JSON.stringify(name)}:`;
    separator = ',';
    const output = declared?.find(({ id }) => id === name);
    if (typeof value !== 'string') {
      yield* value === null ? ['null'] : listPieces(value, declared && (output?.parameters ?? []));
      continue;
    }
    const typed = output && typedText(output, value);
    yield* typed === undefined ? stringJson([value]) : [typed];
  }
  yield '}';
}

/** The same for the whole answer to a call. */
export function* answerJson(
  outputs: InputRow,
  declared?: readonly IServiceParameter[],
  trace?: object,
): Generator<string> {
  yield '{"outputs":';
  yield* outputsJson(outputs, declared);
  yield trace ? `,"trace":${JSON.stringify(trace)}}` : '}';
}
