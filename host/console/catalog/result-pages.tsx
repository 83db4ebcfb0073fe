import type { JSX } from 'preact';
import type { Row, ServiceDetail } from '../client/model.js';
import { cell, type FormRow } from './form-values.js';

interface Props {
  service: ServiceDetail;
  /** The values that gave `outputs`. */
  called: FormRow;
  outputs: Row;
  onTurn: (values: FormRow) => void;
}

const countIn = (value: unknown): number => (typeof value === 'string' ? Number(value) : 0);

/** Turns the pages of a service that only reads, takes `limit` and `offset`, and gives one list and its `total`. */
export function ResultPages({ service, called, outputs, onTurn }: Props): JSX.Element | null {
  const [rows, otherList] = Object.values(outputs).filter((value) => typeof value !== 'string');
  const takes = (id: string): boolean => service.inputs.some((input) => input.id === id);
  if (service.effect !== 'read' || !takes('limit') || !takes('offset') || !rows || otherList) return null;
  const [total, offset] = [countIn(cell(outputs, 'total')), countIn(cell(called, 'offset'))];
  if (!(total > rows.length)) return null;
  const size = countIn(cell(called, 'limit')) || rows.length;
  const turn = (label: string, to: number, isPossible: boolean): JSX.Element => (
    <button
      type="button"
      class="compact"
      aria-disabled={!isPossible}
      // The last page may be shorter than the others, so the first turn notes the size.
      onClick={() => isPossible && onTurn({ ...called, offset: String(to), limit: size > 0 ? String(size) : '' })}
    >
      {label}
    </button>
  );
  const [from, to, all] = [offset + 1, offset + rows.length, total].map((each) => each.toLocaleString('en'));
  return (
    <nav class="actions" aria-label="Pages of the result">
      {turn('Previous rows', size > 0 ? Math.max(0, offset - size) : 0, offset > 0)}
      {turn('Next rows', offset + rows.length, rows.length > 0 && offset + rows.length < total)}
      <strong>{rows.length > 0 ? `Rows ${from} to ${to} of ${all}` : `None of ${all} rows`}</strong>
      <span class="small">Sorting, filtering and downloads cover this page.</span>
    </nav>
  );
}
