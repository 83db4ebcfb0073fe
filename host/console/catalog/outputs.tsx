import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { indented } from '../client/exact-json.js';
import type { ParameterSummary, Row } from '../client/model.js';
import { Scroller } from '../parts/navigation.js';
import { counted } from '../parts/notices.js';
import { download, TextBlock } from '../parts/text.js';
import { cell } from './form-values.js';

type Column = Pick<ParameterSummary, 'id' | 'name' | 'parameters'> &
  Partial<Pick<ParameterSummary, 'type' | 'mediaType'>>;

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
                    <Cell row={row} column={column} />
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

/** A file is only ever saved, and never shown: the page must not run what a far side sent. */
function FileCell({ base64, row, column }: { base64: string; row: Row; column: Column }): JSX.Element {
  const given = cell(row, 'mediaType');
  const mediaType = typeof given === 'string' && given !== '' ? given : (column.mediaType ?? '');
  const ending = /^\w+\/(pdf|png|jpeg|gif|webp|zip|csv|json|xml)\b/i.exec(mediaType)?.[1] ?? 'bin';
  const size = Math.floor((base64.replace(/=+$/, '').length * 3) / 4);
  const save = (): void =>
    download(
      `${column.id}.${ending}`,
      Uint8Array.from(atob(base64), (each) => each.charCodeAt(0)),
    );
  return (
    <button type="button" class="compact" onClick={save}>
      Download<span class="unseen"> {column.name}</span> ({counted(size, 'byte')})
    </button>
  );
}

function Cell({ row, column }: { row: Row; column: Column }): JSX.Element {
  const value = cell(row, column.id) ?? '';
  if (value.length === 0) return <span class="nothing">{value === '' ? 'empty' : 'no rows'}</span>;
  if (typeof value !== 'string') return <Table rows={value} list={column} />;
  if (column.type === 'BINARY' && !/[^A-Za-z0-9+/=]/.test(value))
    return <FileCell base64={value} row={row} column={column} />;
  if (column.type === 'JSON' && value.length > LONGEST_INLINE)
    return <TextBlock label={column.name} text={indented(value)} />;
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
              <Cell row={row} column={column} />
            </dd>
          </div>
        );
      })}
    </dl>
  );
}
