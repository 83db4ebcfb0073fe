import type { JSX } from 'preact';
import { indented } from '../client/exact-json.js';
import type { Row } from '../client/model.js';
import { counted } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';
import { FileCell, isFile } from './file-cell.js';
import { cell } from './form-values.js';
import { ResultTable } from './result-table.js';
import { columnsOf, wordsOf, type Column } from './table-rows.js';

const LONGEST_INLINE = 200;

function Cell({ row, column }: { row: Row; column: Column }): JSX.Element {
  if (cell(row, column.id) === null) return <span class="nothing">null</span>;
  const value = cell(row, column.id) ?? '';
  if (value.length === 0) return <span class="nothing">{value === '' ? 'empty' : 'no rows'}</span>;
  if (typeof value !== 'string')
    return <ResultTable rows={value} list={column} whole={(each, all) => <Outputs row={each} declared={all} />} />;
  if (isFile(value, column)) return <FileCell base64={value} row={row} column={column} />;
  if (column.type === 'JSON' && value.length > LONGEST_INLINE)
    return <TextBlock label={column.name} text={indented(value)} />;
  if (value.length > LONGEST_INLINE || value.includes('\n')) return <TextBlock label={column.name} text={value} />;
  const words = wordsOf(value, column);
  return (
    <>
      <span class="value">{words}</span> {words !== value && <code class="muted">{value}</code>}
    </>
  );
}

export function Outputs({ row, declared }: { row: Row; declared: readonly Column[] }): JSX.Element {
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
