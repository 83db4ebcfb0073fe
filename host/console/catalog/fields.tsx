import type { JSX } from 'preact';
import { useId, useRef } from 'preact/hooks';
import { indented } from '../client/exact-json.js';
import type { ParameterSummary } from '../client/model.js';
import { Control, type ControlProps } from './controls.js';
import {
  cell,
  explicitIn,
  fileIn,
  hasColumns,
  isDocument,
  jsonIn,
  rowsOf,
  type Explicit,
  type FormRow,
  type FormValue,
} from './form-values.js';

/** Sends a null or an empty value in place of a blank field. Empty is offered once a field has been cleared. */
function Instead({
  parameter: { name, type, nullable, mandatory, allowEmpty },
  value,
  onChange,
}: ControlProps): JSX.Element | null {
  const explicit = explicitIn(value);
  const blank = type === 'LIST' && value !== '' ? [] : '';
  const isCleared =
    (value === '' && (type === 'STRING' || type === 'LIST')) || (Array.isArray(value) && value.length === 0);
  const offers: Explicit['sends'][] = [];
  const mayBeEmpty = allowEmpty && (type === 'STRING' || type === 'LIST');
  // A required field cannot be left blank, so there it is offered from the start.
  if (mandatory ? mayBeEmpty && (!value || isCleared || explicit) : isCleared || explicit === 'empty')
    offers.push('empty');
  if (nullable) offers.push('null');
  if (offers.length === 0) return null;
  return (
    <div class="instead">
      {offers.map((sends) => (
        <label key={sends} class="small">
          <input
            type="checkbox"
            checked={explicit === sends}
            onChange={() => onChange(explicit === sends ? blank : { sends })}
          />{' '}
          Send {sends}
          <span class="unseen"> for {name}</span>
        </label>
      ))}
    </div>
  );
}

/** An input that takes a string as it is must be told that `404` is meant as a number. */
function AsJson({ parameter: { name, plainStrings }, value, onChange }: ControlProps): JSX.Element | null {
  if (!plainStrings || explicitIn(value)) return null;
  const json = jsonIn(value);
  return (
    <label class="small instead">
      <input
        type="checkbox"
        checked={json !== undefined}
        onChange={() => onChange(json ?? { json: typeof value === 'string' ? value : '' })}
      />{' '}
      Read as JSON
      <span class="unseen"> for {name}</span>
    </label>
  );
}

/** A document is too long to type from the example that its blank field shows. */
function Example({ parameter, value, onChange }: ControlProps): JSX.Element | null {
  const { name, example } = parameter;
  if (value || example === undefined || !isDocument(parameter)) return null;
  return (
    <button type="button" class="compact" onClick={() => onChange(indented(example))}>
      Use the example<span class="unseen"> for {name}</span>
    </button>
  );
}

function Hint({ parameter: { type, mandatory, default: fallback } }: { parameter: ParameterSummary }): JSX.Element {
  const kind = type === 'BINARY' ? 'file' : type !== 'STRING' && type.toLowerCase();
  const words = [kind, fallback === undefined ? mandatory && 'required' : `default: ${fallback}`];
  return <span class="small">{words.filter(Boolean).join(', ')}</span>;
}

function ScalarField(props: ControlProps): JSX.Element {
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
      <div class="below">
        <Instead {...props} />
        <AsJson {...props} />
        <Example {...props} />
        {description && (
          <p class="small" id={`${id}-about`} dir="auto">
            {description}
          </p>
        )}
      </div>
    </div>
  );
}

function ListField(props: ControlProps): JSX.Element {
  const { parameter, value, onChange } = props;
  const rows = rowsOf(value, parameter);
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
      <Instead {...props} />
    </fieldset>
  );
}

interface FieldsProps {
  parameters: readonly ParameterSummary[];
  row: FormRow;
  onChange: (row: FormRow) => void;
}

/** A field for each parameter. Advanced ones are folded away, unless they are mandatory. */
export function Fields({ parameters, row, onChange }: FieldsProps): JSX.Element {
  // A file arrives some time after it was picked, and other fields may have changed by then.
  const latest = useRef({ row, onChange });
  latest.current = { row, onChange };
  const field = (parameter: ParameterSummary): JSX.Element => {
    const { id } = parameter;
    // An imported upload takes its file's name in an input of its own.
    const nameId = [`${id}.filename`, id === 'value' && 'filename'].find((each) =>
      parameters.some((other) => other.id === each),
    );
    const change = (changed: FormValue | undefined): void => {
      const named = nameId && parameter.type === 'BINARY' && { [nameId]: fileIn(changed)?.fileName };
      latest.current.onChange({ ...latest.current.row, [id]: changed, ...named });
    };
    const Field = hasColumns(parameter) ? ListField : ScalarField;
    return <Field key={id} parameter={parameter} value={cell(row, id)} onChange={change} />;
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
