// What stands around a field's control.
import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import { indented } from '../client/exact-json.js';
import type { ParameterSummary } from '../client/model.js';
import type { ControlProps } from './controls.js';
import { Support } from './form-support.js';
import { explicitIn, heldIn, isDocument, isFilled, jsonIn, type Explicit } from './form-values.js';

/** Sends a null or an empty value in place of what a field holds. */
export function Instead({ parameter, value, onChange }: ControlProps): JSX.Element | null {
  const { name, type, nullable, mandatory, allowEmpty } = parameter;
  const { words, isPlain } = useContext(Support);
  const [explicit, kept] = [explicitIn(value), heldIn(value)];
  const mayBeEmpty =
    type === 'BINARY' ? allowEmpty : (type === 'STRING' || type === 'LIST') && (!mandatory || allowEmpty);
  // An optional text is mostly left out, so there it is offered only once the field has been cleared.
  const isOffered = mandatory || type === 'BINARY' || kept !== undefined;
  const offers: Explicit['sends'][] = [];
  if (explicit === 'empty' || (mayBeEmpty && isOffered && !isFilled(kept, parameter))) offers.push('empty');
  if (nullable) offers.push('null');
  if (offers.length === 0 || (isPlain && !mandatory)) return null;
  return (
    <div class="instead">
      {offers.map((sends) => (
        <label key={sends} class="small">
          <input
            type="checkbox"
            checked={explicit === sends}
            onChange={() => onChange(explicit === sends ? kept : { sends, kept })}
          />{' '}
          {sends === 'null' ? words.sendNull : words.sendEmpty}
          <span class="unseen">
            {isPlain ? ':' : ' for'} {name}
          </span>
        </label>
      ))}
    </div>
  );
}

/** An input that takes a string as it is must be told that `404` is meant as a number. */
export function AsJson({ parameter: { name, plainStrings }, value, onChange }: ControlProps): JSX.Element | null {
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
export function Example({ parameter, value, onChange }: ControlProps): JSX.Element | null {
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

export function Hint({ parameter }: { parameter: ParameterSummary }): JSX.Element {
  const { words, isPlain } = useContext(Support);
  const { type, mandatory, default: fallback } = parameter;
  const kind = type === 'BINARY' ? words.file : !isPlain && type !== 'STRING' && type.toLowerCase();
  const need = fallback === undefined ? mandatory && words.required : `${words.default}: ${fallback}`;
  return <span class="small">{[kind, rangeOf(parameter, isPlain), need].filter(Boolean).join(', ')}</span>;
}
