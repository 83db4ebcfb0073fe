import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { indented } from '../client/exact-json.js';
import type { Row } from '../client/model.js';
import { counted } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';
import { FileCell } from './file-cell.js';
import { cell } from './form-values.js';
import { isFile } from './result-files.js';
import { ResultTable } from './result-table.js';
import { sectionsOf, splitName } from './sections.js';
import { wordsOf, type Column } from './shown-values.js';
import { columnsOf } from './table-rows.js';

const LONGEST_INLINE = 200;
/** Past this many, the outputs that have no value are left out until they are asked for. */
const MOST_BLANKS = 5;
const MOST_UNFOLDED = 30;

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

function Section({ row, columns, prefix }: { row: Row; columns: readonly Column[]; prefix: string }): JSX.Element {
  const parts = sectionsOf(columns, prefix);
  const own = parts.filter((part) => 'id' in part);
  return (
    <>
      {own.length > 0 && (
        <dl class="outputs">
          {own.map((column) => {
            const value = cell(row, column.id);
            return (
              <div key={column.id}>
                <dt title={column.description || undefined}>
                  {splitName(column, prefix)[1]} {Array.isArray(value) && `· ${counted(value.length, 'row')}`}
                </dt>
                <dd>
                  <Cell row={row} column={column} />
                </dd>
              </div>
            );
          })}
        </dl>
      )}
      {parts.map(
        (part) =>
          'members' in part && (
            <details key={part.prefix} class="fold" open={columns.length <= MOST_UNFOLDED}>
              <summary>
                {part.prefix.slice(prefix.length, -1)} ({part.members.length})
              </summary>
              <div>
                <Section row={row} columns={part.members} prefix={part.prefix} />
              </div>
            </details>
          ),
      )}
    </>
  );
}

export function Outputs({ row, declared }: { row: Row; declared: readonly Column[] }): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const columns = columnsOf([row], declared);
  if (columns.length === 0) return <p class="muted">This service gives no outputs.</p>;
  const filled = columns.filter(({ id }) => cell(row, id)?.length);
  const blanks = columns.length - filled.length;
  const leavesOut = blanks > MOST_BLANKS && !showsAll;
  return (
    <>
      <Section row={row} columns={leavesOut ? filled : columns} prefix="" />
      {blanks > MOST_BLANKS && (
        <button type="button" class="compact blanks" onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? 'Hide' : 'Show'} {blanks} outputs with no value
        </button>
      )}
    </>
  );
}
