import type { JSX } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { ParameterSummary } from '../client/model.js';
import { Support } from './form-support.js';
import { OFFSETS, ownOffset, partsOf } from './moments.js';

interface Props {
  parameter: ParameterSummary;
  value: string;
  onChange: (value: string) => void;
  /** The attributes that every control has. */
  shared: { id: string; disabled: boolean };
}

/** A date and time with its offset. That is the user's own on that date, until another is picked. */
export function MomentControl({ parameter: { name, rfc3339 }, value, onChange, shared }: Props): JSX.Element {
  const { words } = useContext(Support);
  const [picked, setPicked] = useState<string>();
  const { local = '', offset: given } = partsOf(value) ?? {};
  const offset = given === '' && rfc3339 ? ownOffset(local) : (given ?? picked ?? ownOffset(local));
  const onTime = (typed: string): void => {
    const kept = offset === ownOffset(local) ? picked : offset;
    setPicked(kept);
    onChange(typed && typed + (kept ?? ownOffset(typed)));
  };
  const onOffset = (chosen: string): void => {
    setPicked(chosen);
    if (local) onChange(local + chosen);
  };
  return (
    <div class="joined moment">
      <input
        {...shared}
        type="datetime-local"
        step={local.includes('.') ? 0.001 : 1}
        max="9999-12-31T23:59:59"
        value={local}
        onInput={({ currentTarget }) => onTime(currentTarget.value)}
      />
      <select
        part="control"
        aria-label={words.zone.replace('%', () => name)}
        disabled={shared.disabled}
        value={offset}
        onChange={({ currentTarget }) => onOffset(currentTarget.value)}
      >
        {(offset === '' || OFFSETS.includes(offset) ? OFFSETS : [offset, ...OFFSETS]).map((each) => (
          <option key={each} value={each}>
            UTC{each}
          </option>
        ))}
        {!rfc3339 && <option value="">{words.noZone}</option>}
      </select>
    </div>
  );
}
