import type { JSX } from 'preact';
import type { ParameterSummary } from '../client/model.js';
import { useStore } from '../client/store.js';
import { Select } from '../parts/forms.js';
import { edit, sketch } from './draft.js';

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

export function InputTypes({ inputs }: { inputs: readonly ParameterSummary[] }): JSX.Element | null {
  const chosen = useStore(sketch).types;
  const types = typesOf(inputs);
  if (types.length === 0) return null;
  return (
    <details>
      <summary>Change the inputs’ types</summary>
      <div class="input-types">
        {types.map(([name, type]) => (
          <label key={name}>
            <code>{name}</code>
            <Select
              aria-label={`Type of ${name}`}
              options={Object.entries(TYPES)}
              value={Object.hasOwn(chosen, name) ? chosen[name] : type}
              onPick={(picked) => edit({ types: { ...chosen, [name]: picked } })}
            />
          </label>
        ))}
      </div>
    </details>
  );
}
