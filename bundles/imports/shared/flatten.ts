import type { IServiceParameter, LocalizedText } from 'plugbay/sdk';

/** An object deeper than this stays whole, and so does one that would take a side past `MOST_FIELDS`. */
const DEEPEST_LEVEL = 3;
const MOST_FIELDS = 200;
const LONGEST_DESCRIPTION = 4000;

/** What a document says of a value, in the words of a parameter. */
export type Facts = Partial<Omit<IServiceParameter, 'id' | 'mandatory' | 'parameters'>>;

/** The structure of a value. `M` is the importer's own kind of member, which it gets back in each field's `path`. */
export type Shape<M> = { readonly facts: Facts } & (
  | { readonly kind: 'value' }
  /** What cannot be flattened. */
  | { readonly kind: 'whole' }
  | { readonly kind: 'list'; item(): Shape<M> }
  /** Shapes with one `identity` are of one type, which is how recursion is found. */
  | {
      readonly kind: 'object';
      readonly identity: unknown;
      /** It says that it may have further members. */
      readonly isOpen?: boolean;
      /** The members that no answer passes on, as steps of a ref. `*` is any that it does not name. */
      hidden?(): readonly string[];
      members(): readonly M[];
    }
);

/** A named part of an object. */
export interface Member<M> {
  /** Its part of the id. */
  readonly id: string;
  readonly required: boolean;
  readonly shape: Shape<M>;
}

/** A parameter, and where its value lies. */
export interface Field<M> {
  readonly id: string;
  /** The members that lead to it from the top, or from its row. It is empty for the column `value`. */
  readonly path: readonly M[];
  readonly shape: Shape<M>;
  readonly mandatory: boolean;
  /** Those of a list that was flattened. Any other field whose shape is no `value` is carried whole. */
  readonly columns?: readonly Field<M>[];
  /**
   * It stands beside the fields of a flattened object: for that object as a whole, which may be `needed` unless one of
   * its fields is given, or for its further members. What is `hidden` is no parameter.
   */
  readonly role?: 'whole' | 'needed' | 'rest' | 'others' | 'hidden';
}

/** An object or a row that has been flattened. */
export interface Flattened<M> {
  readonly shape: Extract<Shape<M>, { kind: 'object' }>;
  /** Its own id, which a row does not have. */
  readonly id?: string;
  readonly path: readonly M[];
  /** It and all above it are required. */
  readonly mandatory: boolean;
  /** It is always sent, even with nothing in it. */
  readonly isAlwaysSent: boolean;
}

interface Node<M> extends Field<M> {
  readonly level: number;
  readonly above: readonly unknown[];
  /** The ids in its row. */
  readonly taken: Set<string>;
  columns?: Node<M>[];
  /** What stands in the place of an object that was flattened. */
  parts?: Node<M>[];
}

export interface FlattenOptions<M> {
  /** The identity of the object that the members belong to. */
  readonly within?: unknown;
  /** Ids that other parameters have. An object that would need one stays whole. */
  readonly taken?: Iterable<string>;
  /** False if the members' own object may be left out, so that none of them is mandatory. */
  readonly required?: boolean;
  /** The level of the deepest objects that are flattened. */
  readonly deepest?: number;
  /** Fields for what the members of a flattened object cannot say. They come before those members. */
  readonly beside?: (object: Flattened<M>) => Field<M>[];
}

/** Whether an object has too many members to be flattened, even at the top. */
export const isTooWide = (members: readonly unknown[]): boolean => members.length > MOST_FIELDS;

function settle<M>(nodes: readonly Node<M>[], beside: FlattenOptions<M>['beside'], inRow: boolean): Field<M>[] {
  const besideOf = (shape: Shape<M>, place: Omit<Flattened<M>, 'shape'>, taken?: ReadonlySet<string>): Field<M>[] =>
    (shape.kind === 'object' ? (beside?.({ ...place, shape }) ?? []) : []).map((field) => {
      let { id } = field;
      while (id !== place.id && taken?.has(id)) id += '_';
      return { ...field, id };
    });
  return nodes.flatMap(({ id, path, shape, mandatory, columns, parts, taken }): Field<M>[] => {
    if (parts) {
      const isAlwaysSent = mandatory && !inRow && !shape.facts.nullable;
      return [...besideOf(shape, { id, path, mandatory, isAlwaysSent }, taken), ...settle(parts, beside, inRow)];
    }
    if (!columns || shape.kind !== 'list') return [{ id, path, shape, mandatory }];
    const more = besideOf(shape.item(), { path: [], mandatory: false, isAlwaysSent: true }, columns[0]?.taken);
    return [{ id, path, shape, mandatory, columns: [...more, ...settle(columns, beside, true)] }];
  });
}

/** The members of a node's object or of its rows, or undefined if it has to stay whole. */
function childrenOf<M extends Member<M>>(node: Node<M>, room: number, deepest: number): Node<M>[] | undefined {
  const isList = node.shape.kind === 'list';
  const shape = node.shape.kind === 'list' ? node.shape.item() : node.shape;
  if (isList && shape.kind === 'value') return [{ ...node, id: 'value', path: [], shape, mandatory: false }];
  if (shape.kind !== 'object' || node.level > deepest || node.above.includes(shape.identity)) return undefined;
  const members = shape.members();
  if (members.length === 0 || members.length > room) return undefined;
  const [taken, above] = [isList ? new Set<string>() : node.taken, [...node.above, shape.identity]];
  const children = members.map((member) => ({
    id: isList ? member.id : `${node.id}.${member.id}`,
    path: isList ? [member] : [...node.path, member],
    shape: member.shape,
    // Null is given for the object itself, and then none of its members is.
    mandatory: node.mandatory && member.required && !shape.facts.nullable,
    level: node.level + 1,
    above,
    taken,
  }));
  if (children.some(({ id }) => taken.has(id))) return undefined;
  for (const { id } of children) taken.add(id);
  return children;
}

/** Flattens members level by level, so that it is the deepest objects that stay whole when there are too many fields. */
export function flatten<M extends Member<M>>(members: readonly M[], options: FlattenOptions<M> = {}): Field<M>[] {
  const { within, required = true, deepest = DEEPEST_LEVEL } = options;
  const taken = new Set([...(options.taken ?? []), ...members.map(({ id }) => id)]);
  const top = members.map((member): Node<M> => {
    const { id, shape } = member;
    return { id, path: [member], shape, mandatory: required && member.required, level: 1, above: [within], taken };
  });
  let count = top.length;
  const queue = [...top];
  for (const node of queue) {
    if (node.shape.kind === 'value') continue;
    const replaced = node.shape.kind === 'object' ? 1 : 0;
    const children = childrenOf(node, MOST_FIELDS - count + replaced, deepest);
    if (!children) continue;
    node[replaced ? 'parts' : 'columns'] = children;
    // A list of plain values is one field.
    if (children[0]?.path.length === 0) continue;
    count += children.length - replaced;
    queue.push(...children);
  }
  return settle(top, options.beside, false);
}

/** A document's words as a parameter or a service carries them. */
export function english(text: unknown): LocalizedText {
  const trimmed = typeof text === 'string' ? text.trim() : '';
  if (trimmed === '') return {};
  return { en: trimmed.length > LONGEST_DESCRIPTION ? `${trimmed.slice(0, LONGEST_DESCRIPTION)}…` : trimmed };
}

/** The shape of the output `otherFields`. */
export const OTHERS = {
  kind: 'whole',
  facts: {
    description: english('Fields that the document does not declare, if any.'),
    advanced: true,
    omitEmpty: true,
  },
} as const;

/** The parameters that have no columns, by shape and then by what else sets them apart. */
const declared = new WeakMap<object, Map<string, IServiceParameter>>();

/**
 * Declares a field. What is carried whole has the type `wholeType`. An output has only the facts that apply to one.
 * Equal fields give the same object, which the host then keeps once for all the services of a document.
 */
export function parameterOf<M>(
  field: Field<M>,
  side: 'input' | 'output',
  wholeType: 'JSON' | 'STRING' = 'JSON',
): IServiceParameter {
  const { id, shape, columns } = field;
  const mandatory = side === 'input' && field.mandatory;
  const key = `${side} ${wholeType} ${mandatory} ${id}`;
  const known = columns ? undefined : declared.get(shape)?.get(key);
  if (known) return known;
  const {
    name = {},
    description = {},
    advanced = false,
    type = 'STRING',
    mediaType,
    plainStrings,
    allowEmpty,
    omitEmpty,
    ...ofInputs
  } = shape.facts;
  const declaredType = columns ? 'LIST' : shape.kind === 'value' ? type : wholeType;
  const parameter: IServiceParameter = {
    id,
    name,
    description,
    type: declaredType,
    mandatory,
    advanced,
    parameters:
      columns?.flatMap((column) => (column.role === 'hidden' ? [] : parameterOf(column, side, wholeType))) ?? [],
    mediaType,
    plainStrings: declaredType === 'JSON' ? plainStrings : undefined,
    ...(omitEmpty && { omitEmpty }),
  };
  // In a document, required means present.
  const mayBeEmpty = mandatory
    ? allowEmpty !== false && /^(?:STRING|LIST|BINARY)$/.test(declaredType)
    : allowEmpty && type === 'BINARY';
  // The bounds on a list's rows mean nothing for the text that carries it whole.
  if (shape.kind === 'list' && !columns) ofInputs.minLength = ofInputs.maxLength = ofInputs.advisory = undefined;
  if (side === 'input') Object.assign(parameter, ofInputs, mayBeEmpty && { allowEmpty: true });
  if (!columns) declared.set(shape, (declared.get(shape) ?? new Map<string, IServiceParameter>()).set(key, parameter));
  return parameter;
}
