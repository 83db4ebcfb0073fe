import { isTrue, listOf, textOf, type JsonObject } from './document.js';

const COLLECTION_STYLES = new Map([
  ['ssv', 'spaceDelimited'],
  ['tsv', 'tabDelimited'],
  ['pipes', 'pipeDelimited'],
]);

function mediaTypes(own: unknown, general: unknown): string[] {
  const texts = (value: unknown): string[] => [value].flat().flatMap((each) => textOf(each) || []);
  return [texts(own), texts(general), ['application/json']].find((each) => each.length > 0) ?? [];
}

const contentFor = (types: readonly string[], value: JsonObject): JsonObject =>
  Object.fromEntries(types.map((type) => [type, value]));

function styled({ collectionFormat }: JsonObject): JsonObject {
  return { style: COLLECTION_STYLES.get(textOf(collectionFormat) ?? ''), explode: collectionFormat === 'multi' };
}

/** In Swagger 2.0, a parameter is its own schema. */
function schemaOf({ required, name, in: place, schema, ...keywords }: JsonObject): unknown {
  return keywords.type === undefined ? (schema ?? keywords) : keywords;
}

function bodyOf(parameters: readonly JsonObject[], consumes: readonly string[]): JsonObject | undefined {
  const body = parameters.find((each) => each.in === 'body');
  if (body) {
    const types = consumes.filter((type) => !/^multipart\//i.test(type));
    return { ...body, content: contentFor(types.length > 0 ? types : ['application/json'], { schema: body.schema }) };
  }
  const fields = parameters.filter((each) => each.in === 'formData');
  if (fields.length === 0) return undefined;
  const byName = (read: (field: JsonObject) => unknown): JsonObject =>
    Object.fromEntries(fields.map((field) => [String(textOf(field.name)), read(field)]));
  const required = fields.filter((field) => isTrue(field.required)).map(({ name }) => name);
  const hasFile = fields.some(
    (field) => field.type === 'file' || (field.items as JsonObject | undefined)?.type === 'file',
  );
  const forms = consumes.filter((type) => /form-data|urlencoded/i.test(type));
  const types = hasFile ? ['multipart/form-data'] : forms.length > 0 ? forms : ['application/x-www-form-urlencoded'];
  const schema = { type: 'object', properties: byName(schemaOf), required };
  return { required: required.length > 0, content: contentFor(types, { schema, encoding: byName(styled) }) };
}

/** The parameters and the body of a Swagger 2.0 operation, as OpenAPI 3 has them. */
export function upgradeRequest(
  operation: JsonObject,
  parameters: readonly JsonObject[],
  root: JsonObject,
): { parameters: JsonObject[]; body?: JsonObject } {
  return {
    parameters: parameters
      .filter((each) => each.in !== 'body' && each.in !== 'formData')
      .map((each) => ({ ...each, ...styled(each), schema: schemaOf(each) })),
    body: bodyOf(parameters, mediaTypes(operation.consumes, root.consumes)),
  };
}

/** A Swagger 2.0 response, as OpenAPI 3 has it. */
export function upgradeResponse(response: JsonObject, operation: JsonObject, root: JsonObject): JsonObject {
  const { schema } = response;
  const types = mediaTypes(operation.produces, root.produces);
  // With no schema, only the operation's own types say anything of this answer.
  if (schema === undefined && operation.produces === undefined) return response;
  return { ...response, content: contentFor(types, { schema }) };
}

/** The address of a Swagger 2.0 document, as a list of servers. */
export function upgradeServers({ host, basePath, schemes }: JsonObject): JsonObject[] {
  if (!textOf(host)) return [];
  const offered = listOf(schemes);
  const scheme = offered.includes('http') && !offered.includes('https') ? 'http' : 'https';
  const path = (textOf(basePath) ?? '').replace(/^\/?/, '/');
  return [{ url: `${scheme}://${textOf(host)?.replace(/^https?:\/\/|\/$/g, '')}${path}` }];
}
