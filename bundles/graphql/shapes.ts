// Variables and selections as the shapes that the importers flatten.
import {
  getNamedType,
  getNullableType,
  isEnumType,
  isInputObjectType,
  isInterfaceType,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  isRequiredInputField,
  isSpecifiedScalarType,
  Kind,
  print,
  typeFromAST,
  TypeNameMetaFieldDef,
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  type GraphQLLeafType,
  type GraphQLNamedType,
  type GraphQLSchema,
  type GraphQLType,
  type OperationDefinitionNode,
  type SelectionSetNode,
  type VariableDefinitionNode,
} from 'graphql';
import type { Facts, JsonBindings, JsonShape, Property } from 'plugbay-json-bindings';
import type { Scalar } from './scalars.js';

/** Fields that are selected, and the type that they are selected from. That is unknown while there is no schema. */
interface Selection {
  readonly set: SelectionSetNode;
  readonly from?: GraphQLNamedType | null;
}

/** All that is selected under one key of an answer. */
interface Selected {
  readonly field?: GraphQLField<unknown, unknown>;
  readonly within: Selection[];
}

const UNKNOWN: JsonShape = { kind: 'whole', facts: { plainStrings: true } };

const property = (id: string, shape: JsonShape, facts: Facts, required = false): Property => ({
  id,
  step: id,
  required,
  shape: { ...shape, facts: { ...shape.facts, ...facts } },
});

function fieldOf(type: Selection['from'], name: string): Selected['field'] {
  if (name === '__typename') return TypeNameMetaFieldDef;
  return isObjectType(type) || isInterfaceType(type) ? type.getFields()[name] : undefined;
}

/** The shapes of one file's operations. Each is made only as deep as it is asked for, since types may hold themselves. */
export class Shapes {
  readonly #fragments = new Map<string, FragmentDefinitionNode>();

  constructor(
    { definitions }: DocumentNode,
    private readonly schema: GraphQLSchema,
    private readonly scalar: (name: string) => Scalar,
    private readonly english: JsonBindings['english'],
  ) {
    for (const each of definitions)
      if (each.kind === Kind.FRAGMENT_DEFINITION) this.#fragments.set(each.name.value, each);
  }

  variablesOf({ variableDefinitions = [] }: OperationDefinitionNode): Property[] {
    return variableDefinitions.map((each) => this.#variable(each));
  }

  selectionOf({ selectionSet: set, operation }: OperationDefinitionNode): Property[] {
    return this.#members([{ set, from: this.schema.getRootType(operation) }]);
  }

  #variable({ variable, type: written, defaultValue, description }: VariableDefinitionNode): Property {
    const type = typeFromAST(this.schema, written);
    const isNonNull = written.kind === Kind.NON_NULL_TYPE;
    const given = defaultValue?.kind === Kind.NULL ? undefined : defaultValue;
    // Any other default is left to the server, which knows how it is written in JSON.
    const bare = getNullableType(type);
    const isPlain = isEnumType(bare) || (isLeafType(bare) && isSpecifiedScalarType(bare));
    const plain = isPlain && given && 'value' in given ? String(given.value) : undefined;
    const words = [description?.value, given && plain === undefined && `Left out, it is ${print(given)}.`];
    const facts = { nullable: !isNonNull, default: plain, description: this.english(words.filter(Boolean).join('\n')) };
    return property(variable.name.value, type ? this.#input(type) : UNKNOWN, facts, isNonNull && !defaultValue);
  }

  #input(wrapped: GraphQLType): JsonShape {
    const [type, facts] = [getNullableType(wrapped), { nullable: !isNonNullType(wrapped) }];
    if (isListType(type)) return { kind: 'list', facts, item: () => this.#input(type.ofType) };
    if (!isInputObjectType(type)) return this.#leaf(type as GraphQLLeafType, 'input', facts);
    const members = Object.values(type.getFields());
    return {
      kind: 'object',
      facts,
      identity: type,
      members: () =>
        members.map((field) => {
          const words = { description: this.english(field.description), advanced: field.deprecationReason != null };
          return property(field.name, this.#input(field.type), words, isRequiredInputField(field));
        }),
    };
  }

  #leaf(type: GraphQLLeafType, side: keyof Scalar, more: Facts = {}): JsonShape {
    if (isEnumType(type)) {
      const choices = type.getValues().map(({ name: value }) => ({ value, name: {} }));
      return { kind: 'value', facts: { ...more, type: 'STRING', choices } };
    }
    const facts = { ...more, ...this.scalar(type.name)[side] };
    return { kind: facts.type === 'JSON' ? 'whole' : 'value', facts };
  }

  #output(wrapped: GraphQLType, within: readonly Selection[]): JsonShape {
    const type = getNullableType(wrapped);
    if (isListType(type)) return { kind: 'list', facts: {}, item: () => this.#output(type.ofType, within) };
    if (isLeafType(type)) return this.#leaf(type, 'output');
    return { kind: 'object', facts: {}, identity: within, members: () => this.#members(within) };
  }

  /** The fields of all the types of a union or an interface stand side by side. Validation has made sure that they agree. */
  #members(selections: readonly Selection[]): Property[] {
    const byKey = new Map<string, Selected>();
    const seen = new Set<SelectionSetNode>();
    const collect = ({ set, from }: Selection): void => {
      if (seen.size === seen.add(set).size) return;
      for (const node of set.selections) {
        if (node.kind === Kind.FIELD) {
          const [key, field] = [(node.alias ?? node.name).value, fieldOf(from, node.name.value)];
          const selected = byKey.get(key) ?? { field, within: [] };
          if (node.selectionSet) selected.within.push({ set: node.selectionSet, from: getNamedType(field?.type) });
          byKey.set(key, selected);
          continue;
        }
        const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : this.#fragments.get(node.name.value);
        const condition = fragment?.typeCondition?.name.value;
        if (fragment) collect({ set: fragment.selectionSet, from: condition ? this.schema.getType(condition) : from });
      }
    };
    selections.forEach(collect);
    return Array.from(byKey, ([key, { field, within }]) =>
      property(key, field ? this.#output(field.type, within) : UNKNOWN, {
        description: this.english(field?.description),
      }),
    );
  }
}
