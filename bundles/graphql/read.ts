import path from 'node:path';
import { separateOperations, type DocumentNode, type GraphQLError, type GraphQLSchema } from 'graphql';
import { loadJsonBindings, type Operation } from 'plugbay-json-bindings';
import { SourceError, TimeSlice, type Artifact, type ReadContext, type ReadResult } from 'plugbay/sdk';
import { describeOperation } from './describe.js';
import { assertNoMistakes } from './mistakes.js';
import { misfitsIn, operationsIn, parseOperations } from './operations.js';
import { scalarsOf } from './scalars.js';
import { NO_SCHEMA, schemaOfFile, schemaOfServer } from './schema.js';
import { Shapes } from './shapes.js';

const HAS_SERVICES = true;

/** Without a schema they are outlines, in which all but the simplest variables and each selected field are JSON. */
async function servicesOf(
  artifact: Artifact,
  document: DocumentNode,
  schema: GraphQLSchema | undefined,
  { getConnection }: ReadContext,
): Promise<ReadResult> {
  const { location } = artifact;
  const bindings = await loadJsonBindings();
  const shapes = new Shapes(document, schema ?? NO_SCHEMA, scalarsOf(document, schema, location), bindings.english);
  const byName = separateOperations(document);
  const operations: Operation[] = [];
  const mistakes: GraphQLError[] = [];
  const slice = new TimeSlice();
  for (const node of operationsIn(document)) {
    if (slice.isOver) await slice.pause();
    const alone = byName[node.name?.value ?? ''] as DocumentNode;
    if (schema) mistakes.push(...misfitsIn(alone, schema));
    if (mistakes.length === 0) operations.push(describeOperation(node, alone, { ...bindings, shapes }));
  }
  assertNoMistakes(location, mistakes);
  const set = await bindings.describeApi(artifact, { operations, omissions: [] }, getConnection);
  return { ...set, remember: HAS_SERVICES };
}

/** A schema makes no services by itself. It is taken all the same, so that it can be checked and deployed. */
export async function readSchemaFile({ bytes, location }: Artifact): Promise<ReadResult> {
  const { textOfFile } = await loadJsonBindings();
  await schemaOfFile(textOfFile(bytes, location), location);
  return { descriptions: [] };
}

/** Reads a file of operations with the schema that lies beside it, or else with the one that its server gives. */
export async function readOperationsFile(artifact: Artifact, context: ReadContext): Promise<ReadResult> {
  const { location } = artifact;
  const name = artifact.name.split('.', 1)[0]?.trim() ?? '';
  const schemaName = `${name}.schema.graphql`;
  // First of all, so that the schema counts as used even while this file is broken.
  const bytes = await artifact.readFile(schemaName);
  const { textOfFile } = await loadJsonBindings();
  const document = parseOperations(textOfFile(artifact.bytes, location), location, schemaName);
  if (bytes) {
    const at = path.posix.join(path.posix.dirname(location), schemaName);
    return servicesOf(artifact, document, await schemaOfFile(textOfFile(bytes, at), at), context);
  }
  // So the server is asked again as soon as the connection changes.
  await context.getConnection(name);
  const { text, failure, isDryRun } = (await context.said?.('schema', name)) ?? {};
  if (text !== undefined) return servicesOf(artifact, document, await schemaOfServer(text), context);

  const problemOf = (reason: string): SourceError => new SourceError(location, undefined, reason);
  if (isDryRun) {
    const reason = `there is no ${schemaName} beside it, so its fields are checked once the host has asked the server.`;
    const outlines = await servicesOf(artifact, document, undefined, context);
    return { ...outlines, undecided: { reason }, problems: [problemOf(reason)] };
  }
  const problem = problemOf(
    `the connection "${name}" gives no schema. ${failure} The schema may also be saved as ${schemaName} beside the file.`,
  );
  if (context.remembered === HAS_SERVICES) throw problem;
  // Outlines would promise callers other inputs and outputs than they are going to get.
  return { descriptions: [], problems: [problem] };
}
