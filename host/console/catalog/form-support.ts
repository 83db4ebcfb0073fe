// What the fields of a form need of the page around them. The console and <plugbay-form> each give their own.
import { createContext } from 'preact';
import type { InputError } from '../../../sdk/index.js';
import type { ChoiceList } from '../client/model.js';

/** A form's own words. `%` stands for a name or a number. */
export const ENGLISH = {
  required: 'required',
  default: 'default',
  file: 'file',
  notSet: 'Not set',
  yes: 'true',
  no: 'false',
  advanced: 'Advanced',
  addRow: 'Add a row',
  removeRow: 'Remove row %',
  row: 'row %',
  remove: 'Remove',
  show: 'Show',
  hide: 'Hide',
  search: 'Search the choices of %',
  retry: 'Try again',
  sendEmpty: 'Send empty',
  sendNull: 'Send null',
  zone: 'Time zone of %',
  noZone: 'No zone',
  more: 'More',
  filled: '% filled in',
};
export type Words = typeof ENGLISH;

export interface FormSupport {
  readonly words: Words;
  /** It is for people who know nothing of types, nulls or JSON. */
  readonly isPlain?: boolean;
  /** What the host found wrong with the values that were last sent. */
  readonly errors?: readonly InputError[];
  /** Without this, an input that has `choicesFrom` is typed in. */
  readonly choices?: (input: string, query: Record<string, string>, signal: AbortSignal) => Promise<ChoiceList>;
}

export const Support = createContext<FormSupport>({ words: ENGLISH });

/** A page on plain http has no `crypto.randomUUID`. */
export const newKey = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('');

function unfold(element: HTMLElement): void {
  for (let fold = element.closest('details'); fold; fold = fold.parentElement?.closest('details') ?? null)
    fold.open = true;
}

/** Moves to the first field that the host has refused, and says whether there is one. */
export function focusFirstError(form: HTMLElement | null): boolean {
  const invalid = [...(form?.querySelectorAll<HTMLElement>('[aria-invalid=true], .list > .error') ?? [])];
  invalid.forEach(unfold);
  invalid[0]?.focus();
  return invalid.length > 0;
}

/** Moves to the field with a path such as `lines[2].count`. */
export function focusField(form: HTMLElement | null, path: string): void {
  const field = form?.querySelector<HTMLElement>(`[data-path="${CSS.escape(path)}"]`);
  if (!field) return;
  unfold(field);
  field.scrollIntoView({ block: 'center' });
  field
    .querySelector<HTMLElement>(':is([part=control], .list > .error, button):not(:disabled)')
    ?.focus({ preventScroll: true });
}
