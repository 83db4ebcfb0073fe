// Inputs and outputs from a JSON Schema that stands alone, flattened as those of an OpenAPI document are.
import { addJson } from './answer.js';
import type { Binding } from './binding.js';
import { Document } from './document.js';
import { RequestBody } from './request-body.js';
import { Schemas } from './schemas.js';

export { withRareInputsFolded } from '../shared/advanced.js';
export { describeApi } from '../shared/describe.js';
export { english, flatten } from '../shared/flatten.js';
export { identify } from '../shared/names.js';
export { textOfFile } from '../shared/references.js';
export { Binding, inputsBeside, readJson, writeJson } from './binding.js';

/** A schema's references lead only to its own parts. */
function documentOf(schema: unknown): Promise<Document> {
  const bytes = Buffer.from(JSON.stringify(schema));
  const artifact = {
    location: 'its schema',
    name: 'schema',
    bytes,
    siblings: {},
    readFile: () => Promise.resolve(undefined),
  };
  const mark = (_: string, value: unknown): unknown =>
    typeof (value as { $ref?: unknown } | null)?.$ref === 'string' ? { ...(value as object), $file: 0 } : value;
  return Document.open(artifact, { parse: (text) => Promise.resolve(JSON.parse(text, mark)) });
}

/** Declares an object's members as inputs, which are written as JSON to the transport's `request-entity`. */
export async function bindInputs(inputs: Binding, schema: unknown): Promise<void> {
  const document = await documentOf(schema);
  const schemas = new Schemas(document, 'readOnly');
  const content = { 'application/json': { schema: document.root } };
  await document.withFiles(() => {
    const isFlat = schemas.shapeOf(document.root).kind === 'object';
    const { required, properties = {} } = schemas.keywordsOf(document.root);
    const body = new RequestBody({ required: isFlat || Boolean(required), content }, 'POST', inputs, schemas);
    if (body.holdsAnything || Object.keys(properties as object).length > 0) body.add();
  });
}

/** Declares the outputs of the JSON text that `source` holds, such as `transport:answer`. */
export async function bindOutputs(outputs: Binding, schema: unknown, source: string): Promise<void> {
  const document = await documentOf(schema);
  const schemas = new Schemas(document, 'writeOnly');
  await document.withFiles(() => addJson([document.root], source, outputs, schemas, [...outputs.ids]));
}
