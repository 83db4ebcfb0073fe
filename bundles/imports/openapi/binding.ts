import type { IServiceBinding, IServiceMapping, IServiceParameter } from 'plugbay/sdk';
import { english, isTooWide, parameterOf, type Field, type Flattened } from '../shared/flatten.js';
import type { JsonShape, Property } from './schemas.js';
import { mapping } from '../shared/mapping.js';

export type JsonField = Field<Property>;
type Place = Pick<Flattened<Property>, 'shape' | 'id' | 'path'>;

/** A property that stands for a whole body or a whole parameter, and so has no step of its own. */
export const topProperty = (id: string, shape: JsonShape, required = false): Property => ({
  id,
  step: '',
  required,
  shape,
});

/** The properties of a body, if it is an object whose properties can stand side by side. */
export function propertiesOf(shape: JsonShape): readonly Property[] | undefined {
  const members = shape.kind === 'object' ? shape.members() : undefined;
  return members && !isTooWide(members) ? members : undefined;
}

const REST: JsonShape = {
  kind: 'whole',
  facts: { description: english('The fields that the document does not name, as one object.') },
};
const wholes = new WeakMap<JsonShape, JsonShape>();

/** The field for the further members of an open object. */
export function restBeside({ shape, id, path }: Place): JsonField[] {
  const own = `${id === undefined ? '' : `${id}.`}additionalProperties`;
  return shape.isOpen ? [{ id: own, path, shape: REST, mandatory: false, role: 'rest' }] : [];
}

/** The same for the object at the top of a body, beside its `fields`. */
export function restAtTop(shape: JsonShape, fields: readonly JsonField[], binding: Binding): JsonField[] {
  return (shape.kind === 'object' ? restBeside({ shape, path: [] }) : []).map((field) => {
    let { id } = field;
    while (binding.ids.has(id) || fields.some((each) => each.id === id)) id += '_';
    return { ...field, id };
  });
}

/** What an object of an answer keeps from the caller, even if the far side sends it. */
export function hiddenIn({ shape, path }: Place): JsonField[] {
  return (shape.hidden?.() ?? []).map((step) => {
    return { id: '', path: [...path, { ...topProperty('', REST), step }], shape, mandatory: false, role: 'hidden' };
  });
}

/** In a request, an object is also an input as a whole if its members cannot say that it is null or empty. */
export function inputsBeside(object: Flattened<Property>): JsonField[] {
  const { shape, id = 'value', path, mandatory, isAlwaysSent } = object;
  const { nullable, name } = shape.facts;
  if (!nullable && (isAlwaysSent || shape.members().some(({ required }) => required))) return restBeside(object);
  let whole = wholes.get(shape);
  if (!whole) {
    const description = english(`The whole object in place of its fields, such as ${nullable ? 'null' : '{}'}.`);
    wholes.set(shape, (whole = { kind: 'whole', facts: { name, description, nullable, advanced: true } }));
  }
  return [
    { id, path, shape: whole, mandatory: false, role: mandatory && nullable ? 'needed' : 'whole' },
    ...restBeside(object),
  ];
}

const refOf = ({ path }: JsonField): string =>
  path
    .map(({ step }) => step)
    .filter(Boolean)
    .join('/') || '.';

/** The mappings of fields with no columns. As with parameters, the host keeps the same object only once. */
const mapped = new WeakMap<object, Map<string, IServiceMapping>>();

const writing = ({ id, role }: JsonField, targetRef: string, mappings: IServiceMapping[]): IServiceMapping => ({
  source: `parameter:${id}`,
  targetRef,
  ...(role === 'rest' && { sourceType: role }),
  ...(role === 'needed' && { expect: 'given' }),
  mappings,
});

const reading = ({ id, columns, role }: JsonField, ref: string, mappings: IServiceMapping[]): IServiceMapping => ({
  sourceRef: columns && ref === '.' ? 'item' : ref,
  ...(role === 'hidden' ? { when: 'never' } : { target: `parameter:${id}` }),
  ...((role === 'rest' || role === 'others') && { targetType: role }),
  mappings,
});

function mapField(field: JsonField, side: 'input' | 'output'): IServiceMapping {
  const { id, shape, columns, role } = field;
  const ref = refOf(field);
  const key = `${side} ${role}\n${id}\n${ref}`;
  const known = columns ? undefined : mapped.get(shape)?.get(key);
  if (known) return known;
  const mappings = columns?.map((column) => mapField(column, side)) ?? [];
  const made = side === 'input' ? writing(field, ref, mappings) : reading(field, ref, mappings);
  if (!columns) mapped.set(shape, (mapped.get(shape) ?? new Map<string, IServiceMapping>()).set(key, made));
  return made;
}

/** Writes an input into the JSON document of the mapping above. */
export const writeJson = (field: JsonField): IServiceMapping => mapField(field, 'input');

/** Reads an output from the JSON document of the mapping above. */
export const readJson = (field: JsonField): IServiceMapping => mapField(field, 'output');

/** One side of a service, as it is put together. */
export class Binding {
  readonly ids = new Set<string>();
  readonly #parameters: IServiceParameter[] = [];
  readonly #constants = new Map<string, string>();
  readonly #mappings: IServiceMapping[] = [];

  constructor(private readonly side: 'input' | 'output') {}

  declare(...fields: readonly JsonField[]): void {
    for (const field of fields.filter(({ role }) => role !== 'hidden')) {
      this.ids.add(field.id);
      this.#parameters.push(parameterOf(field, this.side));
    }
  }

  /** Declares a single value. */
  declareValue(id: string, facts: JsonShape['facts'], mandatory = false): void {
    this.declare({ id, path: [], mandatory, shape: { kind: 'value', facts } });
  }

  /** `id`, with `prefix` in front if it is taken. */
  freeId(id: string, prefix: string, alsoTaken: (id: string) => boolean = () => false): string {
    let free = id;
    while (this.ids.has(free) || (free !== id && alsoTaken(free))) free = `${prefix}.${free}`;
    return free;
  }

  map(attributes: Omit<IServiceMapping, 'mappings'>, children?: IServiceMapping[]): void {
    this.#mappings.push(mapping(attributes, children));
  }

  /** Gives a parameter of the transport a fixed value. */
  fix(parameter: string, value: string): void {
    this.#constants.set(parameter, value);
    this.map({ source: `constant:${parameter}`, target: `transport:${parameter}` });
  }

  finish(): IServiceBinding {
    const root = mapping(this.side === 'input' ? { ifAbsent: 'omit' } : {}, this.#mappings);
    return { parameters: this.#parameters, constants: Object.fromEntries(this.#constants), mapping: root };
  }
}
