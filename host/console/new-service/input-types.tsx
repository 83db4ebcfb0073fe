import type { JSX } from 'preact';
import type { ParameterSummary } from '../client/model.js';
import { edit } from './draft.js';
import type { Sketch } from './sketch.js';

const TYPES = {
  STRING: 'text',
  INTEGER: 'whole number',
  DECIMAL: 'number',
  BOOLEAN: 'true or false',
  DATE: 'date',
  TIME: 'time',
  DATETIME: 'date and time',
  JSON: 'JSON',
};

/** The type of each input that is no list, under the name that the host knows it by. */
export function typesOf(inputs: readonly ParameterSummary[], prefix = ''): [string, string][] {
  return inputs.flatMap(({ id, type, parameters }): [string, string][] =>
    type === 'LIST' ? typesOf(parameters, `${prefix}${id}/`) : [[prefix + id, type]],
  );
}

export function InputTypes({
  sketch,
  inputs,
}: {
  sketch: Sketch;
  inputs: readonly ParameterSummary[];
}): JSX.Element | null {
  const types = typesOf(inputs);
  if (types.length === 0) return null;
  return (
    <details>
      <summary>Change the inputs’ types</summary>
      <div class="input-types">
        {types.map(([name, type]) => (
          <label key={name}>
            <code>{name}</code>
            <select
              aria-label={`Type of ${name}`}
              value={Object.hasOwn(sketch.types, name) ? sketch.types[name] : type}
              onInput={({ currentTarget }) => edit({ types: { ...sketch.types, [name]: currentTarget.value } })}
            >
              {Object.entries(TYPES).map(([value, words]) => (
                <option value={value}>{words}</option>
              ))}
            </select>
          </label>
        ))}
      </div>
    </details>
  );
}
