import { OperationTypeNode, print, visit, type DocumentNode, type OperationDefinitionNode } from 'graphql';
import type { JsonBindings, JsonField, Operation } from 'plugbay-json-bindings';
import type { IServiceBinding } from 'plugbay/sdk';
import { GRAPHQL_TRANSPORT_ID } from './graphql-transport.js';
import { wordsAbove } from './operations.js';
import type { Shapes } from './shapes.js';

/** What the operations of one file are described with. */
export type Means = JsonBindings & { readonly shapes: Shapes };

type Tree = { [key: string]: Tree };

/** The input objects that must be sent even if the caller gives none of their fields. */
function skeletonOf(fields: readonly JsonField[]): Tree {
  const top = Object.create(null) as Tree;
  for (const { path } of fields) {
    let place = top;
    for (const { id, required } of path.slice(0, -1)) {
      if (!required) break;
      place = place[id] ??= Object.create(null) as Tree;
    }
  }
  return top;
}

/** In a list of plain values that takes no null, one would otherwise be left out without a word. */
function withoutGaps(field: JsonField): JsonField {
  const { columns, path, shape, role } = field;
  if (columns) return { ...field, columns: columns.map(withoutGaps) };
  return path.length === 0 && role === undefined && !shape.facts.nullable ? { ...field, mandatory: true } : field;
}

/** Older servers refuse the descriptions that an operation may now have. */
const textOf = (document: DocumentNode): string =>
  print(visit(document, { enter: (_node, key) => (key === 'description' ? null : undefined) }));

function inboundOf(node: OperationDefinitionNode, document: DocumentNode, means: Means): IServiceBinding {
  const { shapes, Binding, flatten, inputsBeside, writeJson, withRareInputsFolded } = means;
  const inputs = new Binding('input');
  const fields = flatten(shapes.variablesOf(node), { beside: inputsBeside }).map(withoutGaps);
  const request = { query: textOf(document), operationName: node.name?.value, variables: skeletonOf(fields) };
  inputs.declare(...fields);
  inputs.fix('request-entity', JSON.stringify(request));
  if (fields.length > 0)
    inputs.map(
      { target: 'transport:request-entity', targetType: 'json', targetRef: 'variables' },
      fields.map(writeJson),
    );
  return withRareInputsFolded(inputs.finish());
}

function outboundOf(node: OperationDefinitionNode, { shapes, Binding, flatten, readJson }: Means): IServiceBinding {
  const outputs = new Binding('output');
  // The author has chosen each field, so none is too deep to be an output of its own.
  const fields = flatten(shapes.selectionOf(node), { deepest: Infinity });
  outputs.declare(...fields);
  outputs.map({ source: 'transport:graphql-fault', target: 'error:message' });
  outputs.map({ source: 'transport:response-entity', sourceType: 'json', expect: 'keys' }, [
    { sourceRef: 'data', mappings: fields.map(readJson) },
  ]);
  return outputs.finish();
}

/** `document` holds the operation, and the fragments that it uses. */
export function describeOperation(node: OperationDefinitionNode, document: DocumentNode, means: Means): Operation {
  const { english } = means;
  const name = node.name?.value ?? '';
  return {
    name,
    label: `${node.operation} ${name}`,
    service: {
      transportId: GRAPHQL_TRANSPORT_ID,
      name: english(name),
      description: english(wordsAbove(node)),
      effect: node.operation === OperationTypeNode.QUERY ? 'read' : 'write',
      inbound: inboundOf(node, document, means),
      outbound: outboundOf(node, means),
    },
  };
}
