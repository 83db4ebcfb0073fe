import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ParameterSummary, Row, Value } from '../client/model.js';
import { Scroller } from '../parts/navigation.js';
import { counted } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';
import { cell } from './form-values.js';

type Column = Pick<ParameterSummary, 'id' | 'name' | 'parameters'>;

const ROWS_AT_ONCE = 100;
const LONGEST_INLINE = 200;

/** A list that declares no columns has those of its rows. */
function columnsOf(rows: Row[], declared: readonly Column[]): readonly Column[] {
  if (declared.length > 0) return declared;
  return [...new Set(rows.flatMap((row) => Object.keys(row)))].map((id) => ({ id, name: id, parameters: [] }));
}

function Table({ rows, list }: { rows: Row[]; list: Column }): JSX.Element {
  const [count, setCount] = useState(ROWS_AT_ONCE);
  const shown = rows.slice(0, count);
  const columns = columnsOf(shown, list.parameters);
  return (
    <>
      <Scroller label={list.name}>
        <table>
          <thead>
            <tr>
              {columns.map(({ name }) => (
                <th scope="col">{name}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr>
                {columns.map((column) => (
                  <td dir="auto">
                    <Cell value={cell(row, column.id)} column={column} />
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      {rows.length > count && (
        <button type="button" class="compact" onClick={() => setCount(count * 2)}>
          Show more ({counted(rows.length - count, 'row')} left)
        </button>
      )}
    </>
  );
}

function Cell({ value = '', column }: { value?: Value; column: Column }): JSX.Element {
  if (value.length === 0) return <span class="nothing">{value === '' ? 'empty' : 'no rows'}</span>;
  if (typeof value !== 'string') return <Table rows={value} list={column} />;
  if (value.length > LONGEST_INLINE || value.includes('\n')) return <TextBlock label={column.name} text={value} />;
  return <span class="value">{value}</span>;
}

export function Outputs({ row, declared }: { row: Row; declared: readonly ParameterSummary[] }): JSX.Element {
  const columns = columnsOf([row], declared);
  if (columns.length === 0) return <p class="muted">This service gives no outputs.</p>;
  return (
    <dl class="outputs">
      {columns.map((column) => {
        const value = cell(row, column.id);
        return (
          <div key={column.id}>
            <dt>
              {column.name} {Array.isArray(value) && `· ${counted(value.length, 'row')}`}
            </dt>
            <dd>
              <Cell value={value} column={column} />
            </dd>
          </div>
        );
      })}
    </dl>
  );
}
