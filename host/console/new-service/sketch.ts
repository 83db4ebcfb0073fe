import { cell, type FormRow, type FormValue } from '../catalog/form-values.js';
import type { Reopened, SampleInputs } from '../client/model.js';
import { indented } from '../client/exact-json.js';
import { decodedPart, inputsIn, marksAfter, partsOf, type Mark } from './url-parts.js';

export interface Header {
  name: string;
  value: string;
}

/** What the user has entered so far. */
export interface Sketch {
  name: string;
  /** Absent until the user types one; until then it is made from the name. */
  id?: string;
  method: string;
  endpoint: string;
  headers: Header[];
  /** The connection that gives the login, if any. */
  connection: string;
  requestSample: string;
  sample: string;
  /** The types that the user has chosen, by input. A list's column is `LIST/COLUMN`. */
  types: Record<string, string>;
  marks: Mark[];
  /** Values for trying it, as far as the user has typed them. */
  values: FormRow;
  /** What the user should know of where this draft came from. */
  notes: readonly string[];
}

export const BLANK: Sketch = {
  name: '',
  method: 'GET',
  endpoint: '',
  headers: [],
  connection: '',
  requestSample: '',
  sample: '',
  types: {},
  marks: [],
  values: {},
  notes: [],
};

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

/** The change that a new URL makes. An input that was renamed keeps its value and its type. */
export function withEndpoint({ endpoint: before, marks, values, types }: Sketch, endpoint: string): Partial<Sketch> {
  const [old, names] = [inputsIn(before), inputsIn(endpoint)];
  const [gone, fresh] = [old.filter((name) => !names.includes(name)), names.filter((name) => !old.includes(name))];
  const isRenamed =
    gone.length === 1 && fresh.length === 1 && old.indexOf(gone[0] ?? '') === names.indexOf(fresh[0] ?? '');
  const renamed = <T>(table: Readonly<Record<string, T>>): Record<string, T> =>
    Object.fromEntries(
      Object.entries(table).map(([name, each]) => [isRenamed && name === gone[0] ? (fresh[0] ?? name) : name, each]),
    );
  return { endpoint, marks: marksAfter(marks, before, endpoint), values: renamed(values), types: renamed(types) };
}

/** The sketch as the host takes it. A preview needs no name yet. */
export function bodyOf(current: Sketch): object {
  const { name, method, endpoint, connection, requestSample, sample, types } = current;
  const request = hasBody(current) && requestSample.trim() ? requestSample : undefined;
  const headers = new Map<string, string>();
  for (const { name: header, value } of current.headers.filter((each) => (each.name + each.value).trim() !== '')) {
    // HTTP takes a repeated header as one, with commas between its values.
    headers.set(header, headers.has(header) ? `${headers.get(header)}, ${value}` : value);
  }
  return {
    id: idOf(current) || 'new-service',
    name: name.trim(),
    method,
    endpoint,
    headers: Object.fromEntries(headers),
    connection,
    types,
    requestSample: request,
    sample,
  };
}

export function fromSaved({ sketch, notes }: Reopened): Sketch {
  const { id, name = id, method = 'GET', endpoint, headers = {}, connection = '', types = {} } = sketch;
  return {
    ...BLANK,
    id,
    name,
    method,
    endpoint,
    headers: Object.entries(headers).map(([header, value]) => ({ name: header, value })),
    connection,
    requestSample: indented(sketch.requestSample ?? ''),
    sample: indented(sketch.sample),
    types,
    marks: marksAfter([], '', endpoint),
    notes: ['A file keeps no samples, so these have the same keys with made-up values.', ...notes],
  };
}

/** A blank field is not sent, so null and empty values are asked for by name. */
function rowOf(inputs: SampleInputs): FormRow {
  const valueOf = (input: SampleInputs[string]): FormValue => {
    if (typeof input === 'object' && input !== null && 'json' in input) return input;
    if (input === null || input.length === 0) return { sends: input === null ? 'null' : 'empty' };
    return typeof input === 'string' ? input : input.map(rowOf);
  };
  return Object.fromEntries(Object.entries(inputs).map(([id, input]) => [id, valueOf(input)]));
}

/** Values for trying it: those typed, else those of the URL as it was pasted, else those of the sample request. */
export function valuesOf({ endpoint, marks, values }: Sketch, sampleInputs: SampleInputs = {}): FormRow {
  const fromUrl = partsOf(endpoint).flatMap((part): [string, string][] => {
    const text = marks.find(({ name }) => name === part.input)?.text;
    return part.input !== undefined && text ? [[part.input, decodedPart({ ...part, text })]] : [];
  });
  return { ...rowOf(sampleInputs), ...Object.fromEntries(fromUrl), ...values };
}

/** The change that a new sample request makes: what was typed for its inputs gives way to it. */
export function withRequest({ endpoint, headers, values }: Sketch, requestSample: string): Partial<Sketch> {
  const kept = inputsIn(endpoint + headers.map(({ value }) => value).join()).filter((name) => cell(values, name));
  return { requestSample, values: Object.fromEntries(kept.map((name) => [name, values[name]])) };
}
