import type { JSX } from 'preact';
import { useContext, useId, useRef, useState } from 'preact/hooks';
import type { ParameterSummary } from '../client/model.js';
import { ignoreHeldEnter } from '../parts/presses.js';
import { Control, type ControlProps } from './controls.js';
import { AsJson, Example, Hint, Instead } from './field-notes.js';
import { ENGLISH, Support } from './form-support.js';
import {
  cell,
  explicitIn,
  fileIn,
  hasColumns,
  heldIn,
  isFilled,
  isSent,
  rowsOf,
  type FormRow,
  type FormValue,
} from './form-values.js';
import { sectionsOf, splitName } from './sections.js';

const ABOUT_LENGTH = 110;

/** `prefix` is that of the section in which the field stands. */
type FieldProps = ControlProps & { prefix: string };

/** What the host has refused in a field, until its value changes. */
function useError({ path, value }: ControlProps): string | undefined {
  const { errors } = useContext(Support);
  const refused = useRef<{ errors: typeof errors; value: typeof value; message?: string }>();
  if (!refused.current || refused.current.errors !== errors)
    refused.current = { errors, value, message: errors?.find(({ input }) => input === path)?.message };
  return refused.current.value === value ? refused.current.message : undefined;
}

/** A screen reader, which may jump to the field, says its whole name. */
function Name({ parameter, prefix }: FieldProps): JSX.Element {
  const [start, rest] = splitName(parameter, prefix);
  return (
    <>
      {start && <span class="unseen">{start}</span>}
      {rest}
    </>
  );
}

/** A long description shows its start until it is asked for. */
function About({ id, text }: { id?: string; text: string }): JSX.Element | null {
  const { words } = useContext(Support);
  const [isWhole, setWhole] = useState(false);
  if (text === '') return null;
  const isLong = text.length > 1.5 * ABOUT_LENGTH;
  return (
    <p class="small about-field" dir="auto">
      <span id={id}>{isLong && !isWhole ? `${text.slice(0, ABOUT_LENGTH).replace(/\s\S*$/, '')}…` : text}</span>{' '}
      {isLong && (
        <button type="button" class="link" aria-expanded={isWhole} onClick={() => setWhole(!isWhole)}>
          {isWhole ? words.hide : words.more}
        </button>
      )}
    </p>
  );
}

function ScalarField(props: FieldProps): JSX.Element {
  const id = useId();
  const error = useError(props);
  return (
    <div class="field" part="field" data-path={props.path}>
      <div class="label">
        <label for={id} dir="auto" part="label">
          <Name {...props} />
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
        <About id={`${id}-about`} text={props.parameter.description} />
      </div>
    </div>
  );
}

function ListField(props: FieldProps): JSX.Element {
  const { parameter, path, value, onChange } = props;
  const { words } = useContext(Support);
  const rows = explicitIn(value) ? [] : rowsOf(value, parameter);
  const error = useError(props);
  const box = useRef<HTMLFieldSetElement>(null);
  const { name, description, parameters } = parameter;
  const focusSoon = (selector: string): void =>
    queueMicrotask(() => box.current?.querySelector<HTMLElement>(`:scope > ${selector}`)?.focus());
  const add = (): void => {
    onChange([...(explicitIn(value) ? rowsOf(heldIn(value) ?? [], parameter) : rows), {}]);
    focusSoon('.row:nth-last-child(1 of .row) :is(input, textarea, select)');
  };
  const remove = (index: number): void => {
    onChange(rows.toSpliced(index, 1));
    focusSoon('button');
  };
  // The host counts only the rows that it is sent.
  let sent = 0;
  const places = rows.map((row) => (isSent(row, parameters) ? sent++ : ''));
  return (
    <fieldset class="list" ref={box} data-path={path}>
      <legend>
        <Name {...props} /> <Hint parameter={parameter} />
      </legend>
      <About text={description} />
      {error !== undefined && (
        <p class="small error" tabIndex={-1}>
          {error}
        </p>
      )}
      {rows.map((row, index) => (
        <div class="row" role="group" aria-label={`${name}, ${words.row.replace('%', String(index + 1))}`}>
          <Fields
            parameters={parameters}
            within={`${path}[${places[index]}].`}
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

interface FoldProps {
  title: string;
  size: number;
  filled: number;
  hasError: boolean;
  children: () => JSX.Element;
}

/** Its fields are drawn only once they matter, since a large API has hundreds. It says how many are filled in. */
function Fold({ title, size, filled, hasError, children }: FoldProps): JSX.Element {
  const { words } = useContext(Support);
  const [wasOpened, setOpened] = useState(false);
  const isDrawn = useRef(false);
  isDrawn.current ||= wasOpened || filled > 0 || hasError;
  return (
    <details
      class="fold"
      onToggle={() => setOpened(true)}
      // A browser cannot point at a bad value that is folded away.
      onInvalidCapture={({ currentTarget }) => (currentTarget.open = true)}
    >
      <summary>
        {title} ({size}){filled > 0 && <span class="small"> {words.filled.replace('%', String(filled))}</span>}
      </summary>
      {isDrawn.current && children()}
    </details>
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

/** A field for each parameter, in sections by their ids. Advanced ones are folded away, unless they are mandatory. */
export function Fields({ parameters, within = '', outer, row, onChange }: FieldsProps): JSX.Element {
  const { words, errors = [], isPlain } = useContext(Support);
  // A file arrives some time after it was picked, and other fields may have changed by then.
  const latest = useRef({ row, onChange });
  latest.current = { row, onChange };
  const scope = { ...outer, ...Object.fromEntries(parameters.map(({ id }) => [id, undefined])), ...row };
  const field = (parameter: ParameterSummary, prefix: string): JSX.Element => {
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
      <Field
        key={id}
        prefix={prefix}
        parameter={parameter}
        path={within + id}
        row={scope}
        value={cell(row, id)}
        onChange={change}
      />
    );
  };
  const fold = (title: string, members: readonly ParameterSummary[], prefix: string): JSX.Element => {
    const isIn = (path: string): boolean => members.some(({ id }) => `${path}[`.startsWith(`${within}${id}[`));
    return (
      <Fold
        key={`${prefix} fold`}
        title={title}
        size={members.length}
        filled={members.filter((each) => isFilled(cell(row, each.id), each)).length}
        hasError={errors.some(({ input }) => isIn(input))}
      >
        {() => <div class="fields">{fieldsOf(members, prefix, true)}</div>}
      </Fold>
    );
  };
  const fieldsOf = (all: readonly ParameterSummary[], prefix: string, areFolded: boolean): JSX.Element[] =>
    sectionsOf(all, prefix).flatMap((each) => {
      if ('id' in each) return field(each, prefix);
      // Fields that have names of their own need no heading made of ids.
      if (isPlain && each.members.every(({ id, name }) => name !== id))
        return each.members.map((member) => field(member, prefix));
      const title = each.prefix.slice(prefix.length, -1);
      if (areFolded) return fold(title, each.members, each.prefix);
      return (
        <fieldset key={`${each.prefix} section`} class="section">
          <legend>{title}</legend>
          <div class="fields">{fieldsOf(each.members, each.prefix, false)}</div>
        </fieldset>
      );
    });
  const isFolded = ({ advanced, mandatory }: ParameterSummary): boolean => advanced && !mandatory;
  const folded = parameters.filter(isFolded);
  return (
    <div class="fields" onKeyDownCapture={ignoreHeldEnter}>
      {fieldsOf(
        parameters.filter((each) => !isFolded(each)),
        '',
        false,
      )}
      {folded.length > 0 && fold(words.advanced, folded, '')}
    </div>
  );
}
