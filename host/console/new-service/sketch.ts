import { token } from '../client/api.js';
import { parseExactly } from '../client/exact-json.js';
import type { FormRow } from '../catalog/form-values.js';
import type { Row } from '../client/model.js';
import { Store } from '../client/store.js';
import { decodedPart, partsOf } from './url-parts.js';

/** What the user has entered so far. */
export interface Sketch {
  name: string;
  /** Absent until the user types one; until then it is made from the name. */
  id?: string;
  method: string;
  endpoint: string;
  requestSample: string;
  sample: string;
  /** What stood in the URL before it was marked as an input, by the index of the part. */
  replaced: Record<number, string>;
  /** Values for trying it, as far as the user has typed them. */
  values: FormRow;
}

export const BLANK: Sketch = {
  name: '',
  method: 'GET',
  endpoint: '',
  requestSample: '',
  sample: '',
  replaced: {},
  values: {},
};

/** The sketch is kept while the user visits other views, and dropped when the user changes. */
export const sketch = new Store(BLANK);
token.watch(() => sketch.set(BLANK));

export const edit = (change: Partial<Sketch>): void => sketch.set({ ...sketch.value, ...change });
export const hasBody = ({ method }: Sketch): boolean => method !== 'GET' && method !== 'DELETE';

export function idOf({ id, name }: Sketch): string {
  return (
    id ??
    (
      name
        .normalize()
        .toLowerCase()
        .match(/[\p{L}\p{N}]+/gu) ?? []
    ).join('-')
  );
}

/** The sketch as the host takes it. A preview needs no name yet. */
export function bodyOf(current: Sketch): object {
  const { name, method, endpoint, requestSample, sample } = current;
  const request = hasBody(current) && requestSample.trim() ? requestSample : undefined;
  return { id: idOf(current) || 'new-service', name: name.trim(), method, endpoint, requestSample: request, sample };
}

/** A sample's values under the names that the generator gives them: nested keys are joined by dots. */
function flattened(value: unknown, keys: string[] = []): [string, Row[string]][] {
  const name = keys.join('.') || 'value';
  if (Array.isArray(value)) return [[name, value.map((each) => Object.fromEntries(flattened(each)))]];
  if (typeof value === 'object' && value !== null)
    return Object.entries(value).flatMap(([key, each]) => flattened(each, [...keys, key]));
  return [[name, typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value)]];
}

/** Values for trying it: those typed, else those of the URL as it was pasted, else those of the sample request. */
export function valuesOf({ endpoint, requestSample, replaced, values }: Sketch): FormRow {
  const fromUrl = partsOf(endpoint).flatMap((part, index): [string, string][] =>
    part.input === undefined ? [] : [[part.input, decodedPart({ ...part, text: replaced[index] ?? '' })]],
  );
  let fromRequest: ReturnType<typeof flattened>;
  try {
    fromRequest = flattened(parseExactly(requestSample));
  } catch {
    fromRequest = [];
  }
  return { ...Object.fromEntries([...fromRequest, ...fromUrl]), ...values };
}
