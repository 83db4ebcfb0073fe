import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ONE_PRESS } from './presses.js';

interface FieldProps {
  /** That of its control. */
  id: string;
  label: string;
  hint?: string;
  children?: ComponentChildren;
}

/** A control with its label above it, and a hint below. */
export function Field({ id, label, hint, children }: FieldProps): JSX.Element {
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children}
      {hint && <p class="small">{hint}</p>}
    </div>
  );
}

type InputProps = JSX.InputHTMLAttributes<HTMLInputElement> & { onText: (text: string) => void };

/** Most inputs take names and addresses, which the browser should neither complete nor correct. */
export function Input({ onText, ...rest }: InputProps): JSX.Element {
  return (
    <input autocomplete="off" spellcheck={false} onInput={(event) => onText(event.currentTarget.value)} {...rest} />
  );
}

export function TextField({ label, hint, ...input }: FieldProps & InputProps): JSX.Element {
  return (
    <Field id={input.id} label={label} hint={hint}>
      <Input {...input} />
    </Field>
  );
}

interface SelectProps extends JSX.SelectHTMLAttributes<HTMLSelectElement> {
  /** Values, each with its words if those differ. */
  options: readonly (string | readonly [value: string, words: string])[];
  /** The words for an empty value, if one may be picked. */
  none?: string;
  onPick: (value: string) => void;
}

export function Select({ options, none, onPick, ...rest }: SelectProps): JSX.Element {
  const pairs = options.map((option) => (typeof option === 'string' ? [option, option] : option));
  return (
    <select onChange={({ currentTarget }) => onPick(currentTarget.value)} {...rest}>
      {none && <option value="">{none}</option>}
      {pairs.map(([value, words]) => (
        <option value={value}>{words}</option>
      ))}
    </select>
  );
}

type ButtonProps = JSX.ButtonHTMLAttributes<HTMLButtonElement>;

interface CallProps extends ButtonProps {
  call: { readonly busy?: boolean; clear(this: void): void };
  words: string;
  stop?: string;
  /** Then it says, after Cancel, that the call may have happened. */
  mayWrite?: boolean;
}

/** Submits a form that makes a call, and has Cancel beside it for as long as that runs. */
export function CallButton({ call, words, stop = 'Cancel', mayWrite, ...rest }: CallProps): JSX.Element {
  const [wasCancelled, setCancelled] = useState(false);
  if (call.busy && wasCancelled) setCancelled(false);
  const cancel = (): void => {
    call.clear();
    setCancelled(mayWrite === true);
  };
  return (
    <>
      <button aria-disabled={call.busy} {...ONE_PRESS} {...rest}>
        {call.busy ? 'Calling…' : words}
      </button>
      {call.busy && <ActionButton onPress={cancel}>{stop}</ActionButton>}
      {wasCancelled && !call.busy && (
        <span class="small error" role="alert">
          It may have happened all the same. Check that before you repeat it.
        </span>
      )}
    </>
  );
}

type ActionProps = ButtonProps & { busy?: boolean; onPress: () => void };

/** It ignores a press while it is busy, and the second click of a double-click, which must not repeat or undo the first. */
export function ActionButton({ busy, onPress, ...rest }: ActionProps): JSX.Element {
  return (
    <button type="button" aria-disabled={busy} onClick={({ detail }) => detail > 1 || busy || onPress()} {...rest} />
  );
}
