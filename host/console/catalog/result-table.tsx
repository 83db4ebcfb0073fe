import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Row } from '../client/model.js';
import { Input } from '../parts/forms.js';
import { counted } from '../parts/notices.js';
import { download } from '../parts/text.js';
import { FileCell } from './file-cell.js';
import { cell } from './form-values.js';
import { isFile } from './result-files.js';
import { choiceOf, wordsOf, type Column } from './shown-values.js';
import { columnsOf, csvOf, isNumeric, matcherOf, searchTextOf, sortedPlaces, type Sorting } from './table-rows.js';
import { workbookOf } from './workbook.js';

/** Every row is this high, so the rows in view follow from the scroll position. */
const ROW_PX = 32;
const ROWS_IN_VIEW = 20;
/** Drawn above and below those in view, for quick scrolling and for the Tab key. */
const SPARE_ROWS = 8;
const MEASURED_ROWS = 200;
/** In characters. A column with longer texts takes the room that the others leave, but no less than `LEAST_ROOM`. */
const [WIDEST_COLUMN, LEAST_ROOM] = [40, 20];
const LONGEST_LINE = 300;

function lineOf(row: Row, column: Column): string {
  const value = cell(row, column.id) ?? '';
  return typeof value === 'string' ? wordsOf(value.slice(0, LONGEST_LINE), column) : counted(value.length, 'row');
}

/** In characters, with the padding. Widths are fixed, or they would change with the rows in view. */
function widthOf(column: Column, rows: readonly Row[]): number {
  const step = Math.ceil(rows.length / MEASURED_ROWS);
  const lengths = rows.filter((_, place) => place % step === 0).map((row) => lineOf(row, column).length);
  const content = column.type === 'BINARY' ? 26 : Math.max(...lengths);
  return Math.max(content, column.name.length + 1) + 3;
}

function Line({ row, column }: { row: Row; column: Column }): JSX.Element {
  const value = cell(row, column.id);
  if (typeof value === 'string' && isFile(value, column)) {
    return (
      <td>
        <FileCell base64={value} row={row} column={column} />
      </td>
    );
  }
  const line = lineOf(row, column);
  const tone = choiceOf(value, column)?.tone;
  return (
    <td dir="auto" class={isNumeric(column) ? 'numeric' : undefined} title={line}>
      {value === null ? <span class="nothing">null</span> : tone ? <span class={`badge ${tone}`}>{line}</span> : line}
    </td>
  );
}

function Head(props: { column: Column; sorting?: Sorting; onSort: (sorting?: Sorting) => void }): JSX.Element {
  const { column, sorting, onSort } = props;
  const order = sorting?.column.id !== column.id ? undefined : sorting.descending ? 'descending' : 'ascending';
  const next = order === 'descending' ? undefined : { column, descending: order === 'ascending' };
  return (
    <th scope="col" aria-sort={order} class={isNumeric(column) ? 'numeric' : undefined}>
      <button
        type="button"
        title={[column.name, column.description].filter(Boolean).join(': ')}
        onClick={() => onSort(next)}
      >
        {column.name}
      </button>
    </th>
  );
}

interface Props {
  rows: readonly Row[];
  list: Column;
  /** Shows all of a row that was opened. */
  whole: (row: Row, columns: readonly Column[]) => ComponentChildren;
}

/** A list of any length, with one line for each row. Only the rows in view are drawn. */
export function ResultTable({ rows, list, whole }: Props): JSX.Element {
  const [filter, setFilter] = useState('');
  const [sorting, setSorting] = useState<Sorting>();
  const [topRow, setTopRow] = useState(0);
  const [opened, setOpened] = useState<Row>();
  const [note, setNote] = useState('');
  const [scroller, detail] = [useRef<HTMLDivElement>(null), useRef<HTMLDivElement>(null)];

  const columns = useMemo(() => columnsOf(rows, list.parameters), [rows, list.parameters]);
  const widths = useMemo(() => columns.map((column) => widthOf(column, rows)), [rows, columns]);
  const sorted = useMemo(() => (sorting ? sortedPlaces(rows, sorting) : [...rows.keys()]), [rows, sorting]);
  const searchTexts = useMemo((): string[] => [], [rows, columns]);
  const places = useMemo(() => {
    if (filter.trim() === '') return sorted;
    const matches = matcherOf(filter);
    return sorted.filter((place) => matches((searchTexts[place] ??= searchTextOf(rows[place] as Row, columns))));
  }, [sorted, filter]);
  useLayoutEffect(() => {
    scroller.current?.scrollTo({ top: 0 });
    setTopRow(0);
  }, [places]);
  useLayoutEffect(() => detail.current?.scrollIntoView({ block: 'nearest' }), [opened]);

  const shownRows = (): Row[] => places.map((place) => rows[place] as Row);
  const saveCsv = (): void => {
    const { csv, marked } = csvOf(shownRows(), columns);
    download(`${list.id}.csv`, csv);
    const cause = `The file has an apostrophe in front of ${counted(marked, 'value')} that a spreadsheet would run or alter.`;
    setNote(marked > 0 ? `${cause} The Excel file and the JSON need none.` : '');
  };
  const saveWorkbook = (): void => {
    try {
      download(`${list.id}.xlsx`, workbookOf(shownRows(), columns));
      setNote('');
    } catch (error) {
      setNote((error as Error).message);
    }
  };
  const first = Math.max(0, Math.min(topRow, places.length) - SPARE_ROWS);
  const drawn = places.slice(first, topRow + ROWS_IN_VIEW + SPARE_ROWS);
  const gap = (count: number): JSX.Element => <tr aria-hidden="true" style={{ height: `${count * ROW_PX}px` }} />;
  const numberWidth = String(rows.length).length + 3;
  const width = widths.reduce((sum, each) => sum + (each > WIDEST_COLUMN ? LEAST_ROOM : each), 0);
  // If no column is long, the last one takes the room that is left.
  const stretches = (at: number): boolean =>
    widths.some((each) => each > WIDEST_COLUMN) ? (widths[at] ?? 0) > WIDEST_COLUMN : at === widths.length - 1;
  const openedPlace = opened ? rows.indexOf(opened) : -1;
  return (
    <div class="result-table" style={{ '--row': `${ROW_PX}px`, '--rows': ROWS_IN_VIEW }}>
      <div class="actions">
        {(rows.length > 1 || filter) && (
          <Input
            type="search"
            aria-label={`Filter ${list.name}`}
            placeholder="Filter"
            value={filter}
            onText={setFilter}
          />
        )}
        <span class="small" role="status">
          {places !== sorted && `${places.length.toLocaleString('en')} of ${counted(rows.length, 'row')}`}
        </span>
        <button type="button" class="compact" onClick={saveWorkbook}>
          Download Excel<span class="unseen"> of {list.name}</span>
        </button>
        <button type="button" class="compact" onClick={saveCsv}>
          Download CSV<span class="unseen"> of {list.name}</span>
        </button>
      </div>
      {note && (
        <p class="small" role="status">
          {note}
        </p>
      )}
      <div
        class="scroller"
        tabIndex={0}
        role="group"
        aria-label={list.name}
        ref={scroller}
        onScroll={({ currentTarget }) => setTopRow(Math.max(0, Math.floor(currentTarget.scrollTop / ROW_PX)))}
      >
        <table aria-rowcount={places.length + 1} style={{ minWidth: `${width + numberWidth}ch` }}>
          <colgroup>
            <col style={{ width: `${numberWidth}ch` }} />
            {widths.map((each, at) => (
              <col style={{ width: stretches(at) ? undefined : `${each}ch` }} />
            ))}
          </colgroup>
          <thead>
            <tr aria-rowindex={1}>
              <th scope="col">
                <span class="unseen">Row</span>
              </th>
              {columns.map((column) => (
                <Head column={column} sorting={sorting} onSort={setSorting} />
              ))}
            </tr>
          </thead>
          <tbody>
            {gap(first)}
            {drawn.map((place, index) => {
              const row = rows[place] as Row;
              // A click that ends a selection of text, or saves a file, opens nothing.
              const onClick = ({ target }: MouseEvent): void => {
                if (target instanceof HTMLTableCellElement && getSelection()?.isCollapsed) setOpened(row);
              };
              return (
                <tr key={place} aria-rowindex={first + index + 2} onClick={onClick}>
                  <th scope="row">
                    <button
                      type="button"
                      aria-expanded={row === opened}
                      onClick={() => setOpened(row === opened ? undefined : row)}
                    >
                      <span class="unseen">Row </span>
                      {place + 1}
                    </button>
                  </th>
                  {columns.map((column) => (
                    <Line row={row} column={column} />
                  ))}
                </tr>
              );
            })}
            {gap(places.length - first - drawn.length)}
          </tbody>
        </table>
      </div>
      {opened && openedPlace >= 0 ? (
        <div class="opened" role="group" aria-label={`Row ${openedPlace + 1} of ${list.name}`} ref={detail}>
          <div class="actions">
            <strong>Row {openedPlace + 1}</strong>
            <button type="button" class="compact" onClick={() => setOpened(undefined)}>
              Close<span class="unseen"> row {openedPlace + 1}</span>
            </button>
          </div>
          {whole(opened, columns)}
        </div>
      ) : (
        <p class="small">Press a row to see all of it, or a heading to sort.</p>
      )}
    </div>
  );
}
