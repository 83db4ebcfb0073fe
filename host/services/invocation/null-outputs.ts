// Interceptors are promised outputs that are text or lists, so the nulls that a typed caller gets travel beside those.
import type { Row } from '../../../sdk/index.js';
import { cell, setCell, type InputRow } from '../mapping/rows.js';

/** Just the null cells of a row, and the lists that lead to more. Nothing if it has none. */
export function nullsIn(row: InputRow): InputRow | undefined {
  let nulls: InputRow | undefined;
  for (const [name, value] of Object.entries(row)) {
    if (typeof value === 'string') continue;
    const inRows = value?.map(nullsIn);
    if (!inRows || inRows.some(Boolean)) setCell((nulls ??= {}), name, inRows?.map((each) => each ?? {}) ?? null);
  }
  return nulls;
}

/** `row` with its `nulls` again, wherever it is still empty and its list is as long as it was. */
export function withNulls(row: Row, nulls: InputRow): InputRow {
  const restored: InputRow = { ...row };
  for (const [name, value] of Object.entries(row)) {
    const was = cell(nulls, name);
    if (was === null && value === '') setCell(restored, name, null);
    else if (Array.isArray(was) && Array.isArray(value) && was.length === value.length)
      setCell(
        restored,
        name,
        value.map((each, at) => withNulls(each, was[at] ?? {})),
      );
  }
  return restored;
}
