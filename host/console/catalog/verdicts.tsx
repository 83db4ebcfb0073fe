import type { JSX } from 'preact';
import type { Row } from '../client/model.js';
import { cell } from './form-values.js';
import { choiceOf, type Column } from './shown-values.js';

/** A value that its description marks as bad news, or as a doubt. */
export interface Verdict {
  readonly tone: 'bad' | 'warn';
  readonly title: string;
  readonly reason: string;
}

const MOST_SHOWN = 10;

const textIn = (row: Row, id = ''): string => {
  const value = cell(row, id);
  return typeof value === 'string' ? value : '';
};
const hasTones = ({ choices, parameters }: Column): boolean =>
  choices?.some(({ tone }) => tone) === true || parameters.some(hasTones);

/** Those in outputs and their lists, the bad ones first. A row is named by its first column. */
export function verdictsIn(outputs: Row, declared: readonly Column[]): Verdict[] {
  const inRow = (row: Row, columns: readonly Column[], first?: Column): Verdict[] =>
    columns.filter(hasTones).flatMap((column) => {
      const { id, parameters } = column;
      const value = cell(row, id);
      if (Array.isArray(value)) return value.flatMap((each) => inRow(each, parameters, parameters[0]));
      const { tone, name } = choiceOf(value, column) ?? {};
      const title = [name, first !== column && textIn(row, first?.id)].filter(Boolean).join(': ');
      return tone ? [{ tone, title, reason: textIn(row, 'reason') }] : [];
    });
  return inRow(outputs, declared).sort((a, b) => Number(a.tone === 'warn') - Number(b.tone === 'warn'));
}

export function Verdicts({ verdicts }: { verdicts: readonly Verdict[] }): JSX.Element {
  return (
    <>
      {verdicts.slice(0, MOST_SHOWN).map(({ tone, title, reason }) => (
        <div class={`notice verdict ${tone}`} role="alert">
          <strong dir="auto">{title}</strong>
          {reason && <p dir="auto">{reason}</p>}
        </div>
      ))}
      {verdicts.length > MOST_SHOWN && <p class="small">… +{verdicts.length - MOST_SHOWN}</p>}
    </>
  );
}
