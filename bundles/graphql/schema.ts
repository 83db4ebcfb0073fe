import {
  buildASTSchema,
  buildClientSchema,
  GraphQLError,
  GraphQLSchema,
  isTypeDefinitionNode,
  parse,
  specifiedScalarTypes,
  visit,
  type IntrospectionSchema,
} from 'graphql';
import { nextTurn, SourceError } from 'plugbay/sdk';
import { mistakeIn } from './mistakes.js';

/** Knows only the scalars that every server has. */
export const NO_SCHEMA = new GraphQLSchema({ types: specifiedScalarTypes, assumeValid: true });

/** The library names a type that is missing, but not its line. */
function missingTypeIn(text: string): GraphQLError | undefined {
  const document = parse(text);
  const defined = document.definitions.filter(isTypeDefinitionNode).map(({ name }) => name.value);
  const known = new Set([...defined, ...specifiedScalarTypes.map(({ name }) => name)]);
  let missing: GraphQLError | undefined;
  visit(document, {
    NamedType(node) {
      const name = node.name.value;
      if (known.has(name)) return;
      const reason = `the type "${name}" is not defined. Define it, or if it is a single value, add "scalar ${name}".`;
      missing ??= new GraphQLError(reason, { nodes: node });
    },
  });
  return missing;
}

/** Vendors' schemas break small rules and use undeclared directives, so only what cannot be read is refused. */
export async function schemaOfFile(text: string, location: string): Promise<GraphQLSchema> {
  if (/^\s*\{/.test(text))
    throw new SourceError(
      location,
      1,
      'it is JSON or a query. Save the schema as text that starts like "type Query {".',
    );
  try {
    const document = parse(text, { noLocation: true });
    await nextTurn();
    return buildASTSchema(document, { assumeValid: true });
  } catch (error) {
    throw mistakeIn(location, error instanceof GraphQLError ? error : (missingTypeIn(text) ?? (error as Error)));
  }
}

/** `text` is what `introspect` has given. */
export async function schemaOfServer(text: string): Promise<GraphQLSchema> {
  const __schema = JSON.parse(text) as IntrospectionSchema;
  await nextTurn();
  return buildClientSchema({ __schema }, { assumeValid: true });
}
