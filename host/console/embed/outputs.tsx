import type { JSX } from 'preact';
import { cell } from '../catalog/form-values.js';
import { farNameOf, isFile, saveFile } from '../catalog/result-files.js';
import { wordsOf } from '../catalog/shown-values.js';
import type { ParameterSummary, Row } from '../client/model.js';
import type { FormWords } from './words.js';

const MOST_ROWS = 500;

interface Props {
  declared: readonly ParameterSummary[];
  row: Row;
  words: FormWords;
}

function Value({ output, row, words }: { output: ParameterSummary } & Omit<Props, 'declared'>): JSX.Element {
  const { id, name, type, parameters } = output;
  const value = cell(row, id) ?? '';
  if (typeof value === 'string') {
    if (type === 'BOOLEAN' && /^(?:true|false)$/.test(value)) return <>{value === 'true' ? words.yes : words.no}</>;
    // Its words for a duration are English only.
    if (!isFile(value, output)) return <>{type === 'DURATION' ? value : wordsOf(value, output)}</>;
    const farName = farNameOf(row, output);
    return (
      <button type="button" class="compact" onClick={() => saveFile(value, row, output)}>
        {words.download}
        <span class={farName ? undefined : 'unseen'}> {farName || name}</span>
      </button>
    );
  }
  const ids = Object.keys(value[0] ?? {});
  const columns = parameters.length > 0 ? parameters : ids.map((each) => ({ ...output, id: each, name: each }));
  return (
    <div class="rows" tabIndex={0} role="group" aria-label={name}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th>{column.name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {value.slice(0, MOST_ROWS).map((each) => (
            <tr>
              {columns.map((column) => (
                <td>
                  <Value output={column} row={each} words={words} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {value.length > MOST_ROWS && (
        <p class="small">
          {MOST_ROWS} / {value.length}
        </p>
      )}
    </div>
  );
}

/** The outputs that have a value, for a page that does not show them in its own way. */
export function Outputs({ declared, row, words }: Props): JSX.Element {
  return (
    <dl part="outputs">
      {declared
        .filter(({ id, advanced }) => !advanced && cell(row, id)?.length)
        .map((output) => (
          <>
            <dt dir="auto">{output.name}</dt>
            <dd dir="auto">
              <Value output={output} row={row} words={words} />
            </dd>
          </>
        ))}
    </dl>
  );
}
