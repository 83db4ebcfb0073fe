import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { ParameterSummary, Row } from '../client/model.js';
import { cell, hasColumns, isDocument, isSecret, rowsOf } from './form-values.js';

interface Props<T> {
  parameter: ParameterSummary;
  value: T;
  onChange: (value: T) => void;
}

const NUMBER = { inputMode: 'decimal', placeholder: '12.5' } as const;
/** Numbers are typed as text, since a number field rounds long ones. The host checks them. */
const TYPED: Record<string, JSX.InputHTMLAttributes<HTMLInputElement>> = {
  INTEGER: { inputMode: 'numeric', placeholder: '42', pattern: String.raw`\s*[+\-]?\d+\s*`, title: 'A whole number' },
  DECIMAL: NUMBER,
  FLOAT: NUMBER,
  DOUBLE: NUMBER,
  DATE: { type: 'date' },
  TIME: { type: 'time', step: 1 },
  DATETIME: { type: 'datetime-local', step: 1 },
  DURATION: { placeholder: 'P1DT2H' },
};

function Control({ parameter, value, onChange, id }: Props<string> & { id: string }): JSX.Element {
  const [revealed, setRevealed] = useState(false);
  const { type, name, mandatory, description } = parameter;
  const shared = {
    id,
    value,
    required: mandatory,
    'aria-describedby': description ? `${id}-about` : undefined,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => onChange(currentTarget.value),
  };
  if (type === 'BOOLEAN') {
    return (
      <select {...shared}>
        <option value="">Not set</option>
        <option>true</option>
        <option>false</option>
      </select>
    );
  }
  if (TYPED[type]) return <input autocomplete="off" {...TYPED[type]} {...shared} />;
  if (isSecret(parameter)) {
    return (
      <div class="joined">
        <input type={revealed ? 'text' : 'password'} autocomplete="new-password" spellcheck={false} {...shared} />
        <button type="button" onClick={() => setRevealed(!revealed)}>
          {revealed ? 'Hide' : 'Show'}
          <span class="unseen"> {name}</span>
        </button>
      </div>
    );
  }
  // An <input> would drop line breaks, so this is a <textarea>. While the text is one line, Enter submits.
  const lines = value.split('\n', 14).length;
  const roomy = type === 'LIST' || isDocument(parameter) || lines > 1;
  const onKeyDown = (event: JSX.TargetedKeyboardEvent<HTMLTextAreaElement>): void => {
    if (event.key !== 'Enter' || event.isComposing || event.shiftKey) return;
    if (roomy && !event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    event.currentTarget.form?.requestSubmit();
  };
  return (
    <textarea
      class={roomy ? 'code' : 'line'}
      rows={roomy ? Math.max(lines, 4) : Math.min(Math.ceil(value.length / 60) || 1, 6)}
      placeholder={type === 'LIST' ? '[{"name": "value"}]' : undefined}
      spellcheck={false}
      autocapitalize="off"
      onKeyDown={onKeyDown}
      {...shared}
    />
  );
}

function Hint({ parameter: { type, mandatory } }: { parameter: ParameterSummary }): JSX.Element {
  const words = [type !== 'STRING' && type.toLowerCase(), mandatory && 'required'];
  return <span class="small">{words.filter(Boolean).join(', ')}</span>;
}

function ScalarField(props: Props<string>): JSX.Element {
  const id = useId();
  const { name, description } = props.parameter;
  return (
    <div class="field">
      <div class="label">
        <label for={id} dir="auto">
          {name}
        </label>
        <Hint parameter={props.parameter} />
      </div>
      <Control {...props} id={id} />
      {description && (
        <p class="small" id={`${id}-about`} dir="auto">
          {description}
        </p>
      )}
    </div>
  );
}

function ListField({ parameter, value: rows, onChange }: Props<Row[]>): JSX.Element {
  const id = useId();
  const { name, description, parameters } = parameter;
  const focusSoon = (selector: string): void =>
    queueMicrotask(() => document.getElementById(id)?.querySelector<HTMLElement>(`:scope > ${selector}`)?.focus());
  const add = (): void => {
    onChange([...rows, {}]);
    focusSoon('.row:last-of-type :is(input, textarea, select)');
  };
  const remove = (index: number): void => {
    onChange(rows.toSpliced(index, 1));
    focusSoon('button');
  };
  return (
    <fieldset class="list" id={id}>
      <legend>
        {name} <Hint parameter={parameter} />
      </legend>
      {description && <p class="small">{description}</p>}
      {rows.map((row, index) => (
        <div class="row" role="group" aria-label={`${name}, row ${index + 1}`}>
          <Fields parameters={parameters} row={row} onChange={(changed) => onChange(rows.with(index, changed))} />
          <button type="button" class="remove" aria-label={`Remove row ${index + 1}`} onClick={() => remove(index)}>
            ×
          </button>
        </div>
      ))}
      <button type="button" class="compact" onClick={add}>
        Add a row<span class="unseen"> to {name}</span>
      </button>
    </fieldset>
  );
}

interface FieldsProps {
  parameters: readonly ParameterSummary[];
  row: Row;
  onChange: (row: Row) => void;
}

/** A field for each parameter. Advanced ones are folded away, unless they are mandatory. */
export function Fields({ parameters, row, onChange }: FieldsProps): JSX.Element {
  const field = (parameter: ParameterSummary): JSX.Element => {
    const { id } = parameter;
    const value = cell(row, id);
    const shared = { parameter, onChange: (changed: string | Row[]) => onChange({ ...row, [id]: changed }) };
    return hasColumns(parameter) ? (
      <ListField key={id} {...shared} value={rowsOf(row, parameter)} />
    ) : (
      <ScalarField key={id} {...shared} value={typeof value === 'string' ? value : ''} />
    );
  };
  const folded = parameters.filter(({ advanced, mandatory }) => advanced && !mandatory);
  return (
    <div class="fields">
      {parameters.filter((each) => !folded.includes(each)).map(field)}
      {folded.length > 0 && (
        // A browser cannot point at a bad value that is folded away.
        <details onInvalidCapture={({ currentTarget }) => (currentTarget.open = true)}>
          <summary>Advanced ({folded.length})</summary>
          <div class="fields">{folded.map(field)}</div>
        </details>
      )}
    </div>
  );
}
