import type { JSX } from 'preact';
import { useContext, useId, useRef } from 'preact/hooks';
import { indented } from '../client/exact-json.js';
import type { ParameterSummary } from '../client/model.js';
import { Control, type ControlProps } from './controls.js';
import { ENGLISH, Support } from './form-support.js';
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
  const { isPlain } = useContext(Support);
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
  if (offers.length === 0 || (isPlain && !(mandatory && nullable))) return null;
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
  const { isPlain } = useContext(Support);
  if (!plainStrings || isPlain || explicitIn(value)) return null;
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
  const { isPlain } = useContext(Support);
  if (isPlain || value || example === undefined || !isDocument(parameter)) return null;
  return (
    <button type="button" class="compact" onClick={() => onChange(indented(example))}>
      Use the example<span class="unseen"> for {name}</span>
    </button>
  );
}

/** In signs, which need no translation. */
function rangeOf({ minimum, maximum, minLength, maxLength }: ParameterSummary, isPlain?: boolean): string | false {
  const range = (least?: number | string, most?: number | string): string =>
    least === undefined ? `≤ ${most}` : most === undefined ? `≥ ${least}` : `${least} … ${most}`;
  if ((minimum ?? maximum) !== undefined) return range(minimum, maximum);
  return !isPlain && (minLength ?? maxLength) !== undefined && `length ${range(minLength, maxLength)}`;
}

function Hint({ parameter }: { parameter: ParameterSummary }): JSX.Element {
  const { words, isPlain } = useContext(Support);
  const { type, mandatory, default: fallback } = parameter;
  const kind = type === 'BINARY' ? words.file : !isPlain && type !== 'STRING' && type.toLowerCase();
  const need = fallback === undefined ? mandatory && words.required : `${words.default}: ${fallback}`;
  return <span class="small">{[kind, rangeOf(parameter, isPlain), need].filter(Boolean).join(', ')}</span>;
}

/** What the host has refused in a field, until its value changes. */
function useError({ path, value }: ControlProps): string | undefined {
  const { errors } = useContext(Support);
  const refused = useRef({ errors, value });
  if (refused.current.errors !== errors) refused.current = { errors, value };
  return refused.current.value === value ? errors?.find(({ input }) => input === path)?.message : undefined;
}

function ScalarField(props: ControlProps): JSX.Element {
  const id = useId();
  const { name, description } = props.parameter;
  const error = useError(props);
  return (
    <div class="field" part="field">
      <div class="label">
        <label for={id} dir="auto" part="label">
          {name}
        </label>
        <Hint parameter={props.parameter} />
      </div>
      <Control {...props} id={id} isInvalid={error !== undefined} />
      <div class="below">
        {error !== undefined && (
          <p class="small error" id={`${id}-error`}>
            {error}
          </p>
        )}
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
  const { parameter, path, value, onChange } = props;
  const { words } = useContext(Support);
  const rows = rowsOf(value, parameter);
  const error = useError(props);
  const box = useRef<HTMLFieldSetElement>(null);
  const { name, description, parameters } = parameter;
  const focusSoon = (selector: string): void =>
    queueMicrotask(() => box.current?.querySelector<HTMLElement>(`:scope > ${selector}`)?.focus());
  const add = (): void => {
    onChange([...rows, {}]);
    focusSoon('.row:last-of-type :is(input, textarea, select)');
  };
  const remove = (index: number): void => {
    onChange(rows.toSpliced(index, 1));
    focusSoon('button');
  };
  return (
    <fieldset class="list" ref={box}>
      <legend>
        {name} <Hint parameter={parameter} />
      </legend>
      {description && <p class="small">{description}</p>}
      {error !== undefined && (
        <p class="small error" tabIndex={-1}>
          {error}
        </p>
      )}
      {rows.map((row, index) => (
        <div class="row" role="group" aria-label={`${name}, ${words.row.replace('%', String(index + 1))}`}>
          <Fields
            parameters={parameters}
            within={`${path}[${index}].`}
            outer={props.row}
            row={row}
            onChange={(changed) => onChange(rows.with(index, changed))}
          />
          <button
            type="button"
            class="remove"
            aria-label={words.removeRow.replace('%', String(index + 1))}
            onClick={() => remove(index)}
          >
            ×
          </button>
        </div>
      ))}
      <button type="button" class="compact" onClick={add}>
        {words.addRow}
        <span class="unseen">
          {words.addRow === ENGLISH.addRow ? ' to' : ':'} {name}
        </span>
      </button>
      <Instead {...props} />
    </fieldset>
  );
}

interface FieldsProps {
  parameters: readonly ParameterSummary[];
  /** The start of the paths of a row's fields. */
  within?: string;
  /** The values around a row, which its choices may follow too. */
  outer?: FormRow;
  row: FormRow;
  onChange: (row: FormRow) => void;
}

/** A field for each parameter. Advanced ones are folded away, unless they are mandatory. */
export function Fields({ parameters, within = '', outer, row, onChange }: FieldsProps): JSX.Element {
  const { words } = useContext(Support);
  // A file arrives some time after it was picked, and other fields may have changed by then.
  const latest = useRef({ row, onChange });
  latest.current = { row, onChange };
  const scope = { ...outer, ...Object.fromEntries(parameters.map(({ id }) => [id, undefined])), ...row };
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
    return (
      <Field key={id} parameter={parameter} path={within + id} row={scope} value={cell(row, id)} onChange={change} />
    );
  };
  const folded = parameters.filter(({ advanced, mandatory }) => advanced && !mandatory);
  return (
    <div class="fields">
      {parameters.filter((each) => !folded.includes(each)).map(field)}
      {folded.length > 0 && (
        // A browser cannot point at a bad value that is folded away.
        <details onInvalidCapture={({ currentTarget }) => (currentTarget.open = true)}>
          <summary>
            {words.advanced} ({folded.length})
          </summary>
          <div class="fields">{folded.map(field)}</div>
        </details>
      )}
    </div>
  );
}
