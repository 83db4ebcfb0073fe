// A file of operations: parsing it, and finding its mistakes.
import {
  GraphQLError,
  isExecutableDefinitionNode,
  Kind,
  KnownFragmentNamesRule,
  NoFragmentCyclesRule,
  NoUndefinedVariablesRule,
  NoUnusedFragmentsRule,
  NoUnusedVariablesRule,
  OperationTypeNode,
  parse,
  specifiedRules,
  TokenKind,
  UniqueFragmentNamesRule,
  UniqueOperationNamesRule,
  UniqueVariableNamesRule,
  validate,
  visit,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type Token,
  type ValidationRule,
} from 'graphql';
import { SourceError } from 'plugbay/sdk';
import { assertNoMistakes, mistakeIn } from './mistakes.js';
import { isScalarLine } from './scalars.js';
import { NO_SCHEMA } from './schema.js';

const MOST_BYTES = 1 << 20;
/** Validation compares an operation's fields in pairs. */
const MOST_SELECTED = 5000;

/** What GraphQL allows, but a service cannot be. */
const OnlyServicesRule: ValidationRule = (context) => ({
  OperationDefinition(node) {
    const refuse = (reason: string): void => context.reportError(new GraphQLError(reason, { nodes: node }));
    if (node.operation === OperationTypeNode.SUBSCRIPTION)
      refuse('a subscription cannot be a service, which answers once. Remove it, or ask with a query.');
    else if (!node.name)
      refuse(`this ${node.operation} has no name for its service. Start it like "${node.operation} orders".`);
  },
  Directive(node) {
    const { value: name } = node.name;
    if (name === 'defer' || name === 'stream')
      context.reportError(new GraphQLError(`a service answers once, and whole. Remove @${name}.`, { nodes: node }));
  },
  FragmentSpread(node) {
    const { value: name } = node.name;
    const reason = `there is no fragment "${name}". Correct the name, or copy that fragment into this file.`;
    if (!context.getFragment(name)) context.reportError(new GraphQLError(reason, { nodes: node }));
  },
});

/** The library lets an operation pass if the schema has no type for its kind. */
const KnownRootRule: ValidationRule = (context) => ({
  OperationDefinition(node) {
    if (context.getSchema().getRootType(node.operation)) return;
    const reason = `the schema offers no ${node.operation}. Remove this one, or use the server's whole schema.`;
    context.reportError(new GraphQLError(reason, { nodes: node }));
  },
});

const RULES_WITHOUT_SCHEMA = [
  OnlyServicesRule,
  UniqueOperationNamesRule,
  UniqueFragmentNamesRule,
  UniqueVariableNamesRule,
  NoFragmentCyclesRule,
  NoUndefinedVariablesRule,
  NoUnusedVariablesRule,
];
const NOT_NEEDED = [...RULES_WITHOUT_SCHEMA, KnownFragmentNamesRule, NoUnusedFragmentsRule];
const RULES_WITH_SCHEMA = [KnownRootRule, ...specifiedRules.filter((rule) => !NOT_NEEDED.includes(rule))];

export const operationsIn = ({ definitions }: DocumentNode): OperationDefinitionNode[] =>
  definitions.filter((each) => each.kind === Kind.OPERATION_DEFINITION);

/** Parses a file, and refuses it for any mistake that shows without a schema. */
export function parseOperations(text: string, location: string, schemaName: string): DocumentNode {
  if (Buffer.byteLength(text) > MOST_BYTES)
    throw new SourceError(
      location,
      undefined,
      `it has more than 1 MiB. Split it, or if it is a schema, call it ${schemaName}.`,
    );
  const noOperations = 'it has no operations. Add one, such as "query orders { orders { id } }", or remove the file.';
  if (text.replace(/#.*/g, '').trim() === '') throw new SourceError(location, undefined, noOperations);
  let document: DocumentNode;
  try {
    document = parse(text);
  } catch (error) {
    throw mistakeIn(location, error as Error);
  }
  const ofSchema = document.definitions.find((each) => !isExecutableDefinitionNode(each));
  if (ofSchema)
    throw new SourceError(
      location,
      ofSchema.loc?.startToken.line,
      `this is part of a schema. Move it to ${schemaName}.`,
    );
  if (operationsIn(document).length === 0) throw new SourceError(location, undefined, noOperations);
  assertNoMistakes(location, validate(NO_SCHEMA, document, RULES_WITHOUT_SCHEMA));
  return document;
}

/** `alone` holds one operation, and the fragments that it uses. */
export function misfitsIn(alone: DocumentNode, schema: GraphQLSchema): readonly GraphQLError[] {
  let selected = 0;
  visit(alone, { SelectionSet: ({ selections }) => void (selected += selections.length) });
  if (selected <= MOST_SELECTED) return validate(schema, alone, RULES_WITH_SCHEMA);
  const reason = `this operation selects more than ${MOST_SELECTED} fields. Split it.`;
  return [new GraphQLError(reason, { nodes: operationsIn(alone) })];
}

const standsAlone = ({ prev, line }: Token): boolean => prev?.line !== line;

/** An operation's description, or else the lines of comment right above it. */
export function wordsAbove({ description, loc }: OperationDefinitionNode): string {
  if (description) return description.value;
  const lines: string[] = [];
  for (let token = loc?.startToken; token?.prev?.kind === TokenKind.COMMENT; token = token.prev) {
    if (token.prev.line !== token.line - 1 || !standsAlone(token.prev)) break;
    if (!isScalarLine(token.prev.value)) lines.push(token.prev.value.trim());
  }
  return lines.reverse().join('\n');
}
