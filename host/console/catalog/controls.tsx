import type { JSX } from 'preact';
import { useContext, useRef, useState } from 'preact/hooks';
import { isSecretInput } from '../../reporting/secret-names.js';
import type { ParameterSummary } from '../client/model.js';
import { base64Of } from '../parts/text.js';
import { ChosenControl } from './chosen-control.js';
import { Support } from './form-support.js';
import { explicitIn, fileIn, heldIn, isDocument, jsonIn, type FormRow, type FormValue } from './form-values.js';
import { MomentControl } from './moment-control.js';
import { exists, partsOf } from './moments.js';

export interface ControlProps {
  parameter: ParameterSummary;
  /** Its path as the host's errors give it, and the values of its row and of those around it. */
  path: string;
  row: FormRow;
  value: FormValue | undefined;
  onChange: (value: FormValue | undefined) => void;
}

/** What every kind of control is given. */
interface Shared {
  id: string;
  required: boolean;
  disabled: boolean;
  part: string;
  'aria-describedby'?: string;
  'aria-invalid'?: boolean;
}
type Typing = Shared & { value: string; onInput: (event: { currentTarget: { value: string } }) => void };

const NUMBER = { inputMode: 'decimal', placeholder: '12.5' } as const;
/** Numbers are typed as text, since a number field rounds long ones. The host checks them. */
const TYPED: Record<string, JSX.InputHTMLAttributes<HTMLInputElement>> = {
  INTEGER: { inputMode: 'numeric', placeholder: '42', pattern: String.raw`\s*[+\-]?\d+\s*`, title: 'A whole number' },
  DECIMAL: NUMBER,
  FLOAT: NUMBER,
  DOUBLE: NUMBER,
  DATE: { type: 'date', max: '9999-12-31' },
  TIME: { type: 'time', step: 1 },
  DURATION: { placeholder: 'P1DT2H' },
};

/** A browser's own field shows nothing for a value that it does not know, such as a date with a zone. */
function fitsOwnField(type: string, text: string): boolean {
  if (text === '') return true;
  if (type === 'DATE') return /^\d{4}-\d\d-\d\d$/.test(text) && exists(`${text}T00:00`);
  if (type === 'TIME') return /^(?:[01]\d|2[0-3])(?::[0-5]\d){1,2}$/.test(text);
  return type !== 'DATETIME' || partsOf(text) !== undefined;
}

function FileControl({ parameter, value, onChange, shared }: ControlProps & { shared: Shared }): JSX.Element {
  const onPick = ({ currentTarget: input }: JSX.TargetedEvent<HTMLInputElement>): void => {
    const file = input.files?.[0];
    // The form cannot be sent until the file has been read.
    input.setCustomValidity(file ? 'The file is still being read.' : '');
    if (!file) return onChange(undefined);
    const take = (base64: string): void => {
      if (input.files?.[0] !== file) return;
      input.setCustomValidity('');
      onChange({ fileName: file.name, base64 });
    };
    base64Of(file).then(take, () => input.setCustomValidity('The file cannot be read. Pick it again.'));
  };
  const { words } = useContext(Support);
  const picked = fileIn(heldIn(value));
  const accept = parameter.mediaType === 'application/octet-stream' ? undefined : parameter.mediaType;
  // A browser lets no script fill a file field, so a row that has moved shows its file by name.
  return picked ? (
    <div class="joined">
      <input {...shared} readOnly value={picked.fileName} />
      <button type="button" onClick={() => onChange(undefined)}>
        {words.remove}
        <span class="unseen"> {picked.fileName}</span>
      </button>
    </div>
  ) : (
    <input key="picker" type="file" accept={accept} onChange={onPick} {...shared} />
  );
}

function SecretControl({ name, typing }: { name: string; typing: Typing }): JSX.Element {
  const { words } = useContext(Support);
  const [revealed, setRevealed] = useState(false);
  // An <input> would drop the line breaks of a pasted key.
  const onPaste = (event: JSX.TargetedClipboardEvent<HTMLInputElement>): void => {
    const pasted = event.clipboardData?.getData('text') ?? '';
    if (!pasted.includes('\n')) return;
    event.preventDefault();
    const { value, selectionStart, selectionEnd } = event.currentTarget;
    typing.onInput({
      currentTarget: { value: value.slice(0, selectionStart ?? 0) + pasted + value.slice(selectionEnd ?? 0) },
    });
  };
  return (
    <div class="joined">
      {typing.value.includes('\n') ? (
        <textarea class={revealed ? 'code' : 'code masked'} rows={4} spellcheck={false} {...typing} />
      ) : (
        <input
          type={revealed ? 'text' : 'password'}
          autocomplete="new-password"
          spellcheck={false}
          onPaste={onPaste}
          {...typing}
        />
      )}
      <button type="button" onClick={() => setRevealed(!revealed)}>
        {revealed ? words.hide : words.show}
        <span class="unseen"> {name}</span>
      </button>
    </div>
  );
}

/** An <input> would drop line breaks, so this is a <textarea>. While the text is one line, Enter submits. */
function TextControl({
  parameter,
  typing,
  placeholder,
}: {
  parameter: ParameterSummary;
  typing: Typing;
  placeholder?: string;
}): JSX.Element {
  const lines = typing.value.split('\n', 14).length;
  const roomy = isDocument(parameter) || lines > 1;
  const onKeyDown = (event: JSX.TargetedKeyboardEvent<HTMLTextAreaElement>): void => {
    if (event.key !== 'Enter' || event.isComposing || event.shiftKey) return;
    if (roomy && !event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    if (!event.repeat) event.currentTarget.form?.requestSubmit();
  };
  return (
    <textarea
      class={roomy ? 'code' : 'line'}
      rows={roomy ? Math.max(lines, 4) : Math.min(Math.ceil(typing.value.length / 60) || 1, 6)}
      placeholder={placeholder ?? (parameter.type === 'LIST' ? '[{"name": "value"}]' : undefined)}
      spellcheck={false}
      autocapitalize="off"
      onKeyDown={onKeyDown}
      {...typing}
    />
  );
}

/** The control for one value, chosen by its parameter. */
export function Control({ id, isInvalid, ...props }: ControlProps & { id: string; isInvalid: boolean }): JSX.Element {
  const { parameter, path, row, value, onChange } = props;
  const { words, choices: mayAsk } = useContext(Support);
  const { type, name, mandatory, description, example } = parameter;
  const isText = useRef(false);
  const shared: Shared = {
    id,
    required: mandatory && parameter.default === undefined,
    disabled: explicitIn(value) !== undefined,
    part: 'control',
    'aria-describedby':
      [isInvalid && `${id}-error`, description && `${id}-about`].filter(Boolean).join(' ') || undefined,
    'aria-invalid': isInvalid || undefined,
  };
  if (type === 'BINARY') return <FileControl {...props} shared={shared} />;
  const held = heldIn(value);
  const typing: Typing = {
    ...shared,
    value: typeof held === 'string' ? held : (jsonIn(held) ?? ''),
    onInput: ({ currentTarget: { value: typed } }) => onChange(jsonIn(value) === undefined ? typed : { json: typed }),
  };
  if (parameter.choicesFrom && mayAsk)
    return (
      <ChosenControl
        parameter={parameter}
        path={path}
        row={row}
        value={typing.value}
        onChange={onChange}
        shared={shared}
      />
    );
  const flags = Object.entries({ true: words.yes, false: words.no }).map(([each, word]) => ({
    value: each,
    name: word,
  }));
  const choices = parameter.choices ?? (type === 'BOOLEAN' ? flags : undefined);
  if (choices) {
    return (
      <select {...typing}>
        <option value="">{choices.find((choice) => choice.value === '')?.name || words.notSet}</option>
        {/* What would be sent is always what is shown. */}
        {typing.value !== '' && !choices.some((choice) => choice.value === typing.value) && (
          <option>{typing.value}</option>
        )}
        {choices.map((choice) => choice.value !== '' && <option value={choice.value}>{choice.name}</option>)}
      </select>
    );
  }
  if (isSecretInput(parameter)) return <SecretControl name={name} typing={typing} />;
  const placeholder = parameter.default ?? example;
  // Once it is a text field it stays one, or it would be swapped under the user's hands.
  isText.current ||= !fitsOwnField(type, typing.value);
  if (isText.current) return <input autocomplete="off" {...typing} />;
  if (type === 'DATETIME')
    return <MomentControl parameter={parameter} value={typing.value} onChange={onChange} shared={shared} />;
  const typed = TYPED[type];
  if (typed)
    return (
      <input
        key={parameter.type}
        autocomplete="off"
        {...typed}
        placeholder={placeholder ?? typed.placeholder}
        {...typing}
      />
    );
  return <TextControl parameter={parameter} typing={typing} placeholder={placeholder} />;
}
