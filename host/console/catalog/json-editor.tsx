import type { JSX } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ParameterSummary } from '../client/model.js';
import type { FormRow } from './form-values.js';
import { rowOfText, textOfRow, type Hidden } from './json-inputs.js';

interface Props {
  parameters: readonly ParameterSummary[];
  row: FormRow;
  onChange: (row: FormRow) => void;
}

/** `row` is the last that the text has stood for. */
interface Draft {
  readonly row: FormRow;
  readonly text: string;
  readonly hidden?: Hidden;
  readonly fault?: string;
}

function draftOf(parameters: readonly ParameterSummary[], row: FormRow): Draft {
  try {
    return { row, ...textOfRow(parameters, row) };
  } catch (error) {
    return { row, text: '', fault: `${(error as Error).message} Mend that under Fields.` };
  }
}

/** All the inputs as one text. While that has a fault, the form cannot be sent. */
export function JsonEditor({ parameters, row, onChange }: Props): JSX.Element {
  const id = useId();
  const [typed, setTyped] = useState<Draft>();
  const draft = typed?.row === row ? typed : draftOf(parameters, row);
  const { text, hidden, fault } = draft;
  const box = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => box.current?.setCustomValidity(fault ?? ''), [fault]);
  const onText = (changed: string): void => {
    if (!hidden) return;
    try {
      const read = rowOfText(parameters, changed, hidden);
      setTyped({ row: read, text: changed, hidden });
      onChange(read);
    } catch (error) {
      setTyped({ row, text: changed, hidden, fault: (error as Error).message });
    }
  };
  return (
    <div class="field">
      <label for={id}>Inputs as JSON</label>
      <textarea
        id={id}
        ref={box}
        class="code"
        rows={Math.max(10, text.split('\n', 24).length)}
        spellcheck={false}
        autocapitalize="off"
        aria-invalid={fault !== undefined}
        aria-describedby={`${id}-note`}
        value={text}
        onInput={({ currentTarget }) => onText(currentTarget.value)}
      />
      <p id={`${id}-note`} class={fault === undefined ? 'small' : 'small error'}>
        {fault ?? 'The fields follow this text. Objects may be nested, or their names joined by dots.'}
      </p>
    </div>
  );
}
