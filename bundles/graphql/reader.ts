import type { Artifact, AskContext, IArtifactReader, ReadContext, ReadResult } from 'plugbay/sdk';

const DEFINES_TYPES = /^(?:extend +)?(?:schema\s*[{@]|(?:type|input|interface|union|enum|scalar) +\w+|directive +@)/m;
const HAS_OPERATIONS = /^(?:(?:query|mutation|subscription)\s*(?:\w+\s*)?[({@]|fragment +\w+ +on )/m;

const isSchemaName = (name: string): boolean => /\.schema\.graphql$/i.test(name);

/** Makes a group of services of each file of GraphQL operations. The library is loaded with the first such file. */
export class GraphQlReader implements IArtifactReader {
  getPatterns(): string[] {
    return ['*.graphql', '*.gql'];
  }

  /** A schema under any other name than NAME.schema.graphql is passed over. */
  recognizes(name: string, bytes: Uint8Array): boolean {
    if (isSchemaName(name)) return true;
    const text = new TextDecoder().decode(bytes);
    return HAS_OPERATIONS.test(text) || !DEFINES_TYPES.test(text);
  }

  async read(artifact: Artifact, context: ReadContext): Promise<ReadResult> {
    const { readOperationsFile, readSchemaFile } = await import('./read.js');
    return isSchemaName(artifact.name) ? readSchemaFile(artifact) : readOperationsFile(artifact, context);
  }

  /** The one question is the name of a connection, and the answer its server's schema. */
  async ask(connection: unknown, context: AskContext): Promise<string> {
    const { introspect } = await import('./introspection.js');
    return introspect(String(connection), context);
  }
}
