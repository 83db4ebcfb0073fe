import { flatten } from '../shared/flatten.js';
import { Unusable } from '../shared/importer.js';
import type { Scheme } from '../shared/logins.js';
import { restBeside, topProperty, writeJson, type Binding, type JsonField } from './binding.js';
import { isTrue, objectOf, textOf, type JsonObject } from './document.js';
import { wordsOf, type JsonShape, type Schemas } from './schemas.js';

/** The places of parameters, with their usual style. A name that is in two keeps its plain id in the earlier. */
const PLACES = { path: 'simple', query: 'form', header: 'simple', cookie: 'form' };
const STYLES = ['simple', 'label', 'matrix', 'form', 'spaceDelimited', 'pipeDelimited', 'tabDelimited', 'deepObject'];
const KEEPS_SLASHES = ['allowReserved', 'x-multi-segment', 'x-ms-skip-url-encoding'];
/** OpenAPI says to ignore the first three, and the transport sets the others. */
const OWN_HEADERS = /^(?:accept|content-type|authorization|content-length|transfer-encoding|connection|host)$/i;

/** The style of a parameter or a form's field, as the HTTP transport spells it. */
export function styleOf({ style: written, explode }: JsonObject, usual: string): string {
  const style = STYLES.find((each) => each.toLowerCase() === (textOf(written) ?? usual).toLowerCase());
  if (style === undefined)
    throw new Unusable(`the style "${textOf(written)}" is unknown. Use one of ${STYLES.join(', ')}.`);
  return (explode === undefined ? style === 'form' : isTrue(explode)) ? `${style} explode` : style;
}

/** An exploded list repeats its name for each item, so an empty one could not be told from one that is left out. */
export const vanishesIfEmpty = ({ kind }: JsonShape, style: string | undefined): boolean =>
  kind === 'list' && /^(?:form|\w+Delimited) explode$/.test(style ?? '');

/** Outside JSON, a value that may be a number or a word is simply text, and there is no null. */
export function asText(schema: unknown, schemas: Schemas): JsonShape {
  const shape = schemas.shapeOf(schema);
  const { nullable, plainStrings, ...facts } = shape.facts;
  const mayBeStructured = (part: unknown, depth: number): boolean => {
    const { type, properties, items, additionalProperties, oneOf, anyOf } = schemas.keywordsOf(part);
    if (properties ?? items ?? additionalProperties) return true;
    if ([type].flat().some((each) => each === 'object' || each === 'array')) return true;
    return [oneOf ?? [], anyOf ?? []].flat().some((each) => depth > 2 || mayBeStructured(each, depth + 1));
  };
  if (shape.kind === 'list') {
    const { items } = schemas.keywordsOf(schema);
    const isText = items !== undefined && shape.item().kind === 'whole' && !mayBeStructured(items, 0);
    return { ...shape, facts, ...(isText && { item: () => asText(items, schemas) }) };
  }
  return shape.kind === 'whole' && !mayBeStructured(schema, 0)
    ? { kind: 'value', facts }
    : { ...shape, facts: { ...facts, plainStrings } };
}

/**
 * Maps fields to the transport's parameter `request-TARGET`. What is more than one text goes as JSON, which the
 * transport writes in `style`, or sends as it is if there is none.
 */
export function mapStyled(request: Binding, fields: readonly JsonField[], target: string, style?: string): void {
  const [only] = fields;
  const isOneValue = only?.shape.kind === 'value' && only.path.length === 1;
  // As JSON, a boolean that is given as 1 is sent as true.
  if (isOneValue && only.shape.facts.type !== 'BOOLEAN' && style !== undefined && !/^(?:label|matrix)/.test(style)) {
    return request.map({ source: `parameter:${only.id}`, target: `transport:request-${target}` });
  }
  if (style !== undefined) request.fix(`request-style-${target}`, style);
  request.map({ target: `transport:request-${target}`, targetType: 'json' }, fields.map(writeJson));
}

function addParameter(parameter: JsonObject, place: keyof typeof PLACES, request: Binding, schemas: Schemas): void {
  const name = textOf(parameter.name)?.trim() ?? '';
  if (name === '') throw new Unusable(`a ${place} parameter has no name. Give it one.`);
  if (place === 'header' && !/^[\w!#$%&'*+.^`|~-]+$/.test(name))
    throw new Unusable(`"${name}" is no name for a header. Correct it.`);
  const [mediaType = '', content] = Object.entries(objectOf(parameter.content))[0] ?? [];
  const isJson = /json/i.test(mediaType);
  const schema = parameter.schema ?? objectOf(content).schema;
  const shape = isJson ? schemas.shapeOf(schema) : asText(content === undefined ? schema : {}, schemas);
  const style = isJson ? undefined : styleOf(parameter, PLACES[place]);
  const isLostIfEmpty = place === 'path' || vanishesIfEmpty(shape, style);
  const described = {
    ...shape,
    facts: { ...shape.facts, ...wordsOf(parameter), ...(isLostIfEmpty && { allowEmpty: false }) },
  };
  // The transport fills in this header.
  const isKey = place === 'header' && name.toLowerCase() === 'idempotency-key';
  const isMandatory = place === 'path' || (isTrue(parameter.required) && !isKey);
  const property = topProperty(request.freeId(name, place), described, isMandatory);
  const fields = flatten([property], { taken: request.ids, beside: restBeside });
  request.declare(...fields);
  mapStyled(request, fields, `${place}-${name}`, style);
}

/** Adds an operation's path, and its path, query, header and cookie parameters. The login sets those in `schemes`. */
export function addParameters(
  { path, parameters, schemes }: { path: string; parameters: readonly JsonObject[]; schemes: readonly Scheme[] },
  request: Binding,
  schemas: Schemas,
): void {
  const placeOf = (parameter: JsonObject): string | undefined => textOf(parameter.in)?.toLowerCase();
  const stray = parameters.find((each) => !Object.hasOwn(PLACES, placeOf(each) ?? ''));
  if (stray && placeOf(stray) === 'querystring')
    throw new Unusable(
      'a parameter that is the whole "querystring" is not read. Describe each field as one "in" query.',
    );
  if (stray)
    throw new Unusable(`the parameter "${textOf(stray.name)}" is not "in" path, query, header or cookie. Correct it.`);

  const inPath = new Map<string, JsonObject>();
  // Documents add a fragment to have several operations on one path.
  const template = path.replace(/#.*/s, '').replace(/\{\+?([^{}]+?)[+*]?\}/g, (written, name: string) => {
    const declared = parameters.find(
      (each) => placeOf(each) === 'path' && [name, written.slice(1, -1)].includes(textOf(each.name) ?? ''),
    );
    inPath.set(name, { ...declared, name });
    const keepsSlashes = written !== `{${name}}` || KEEPS_SLASHES.some((key) => isTrue(declared?.[key]));
    return keepsSlashes ? `{+${name}}` : `{${name}}`;
  });
  request.fix('request-path', template);
  for (const parameter of inPath.values()) addParameter(parameter, 'path', request, schemas);

  for (const place of ['query', 'header', 'cookie'] as const) {
    for (const parameter of parameters.filter((each) => placeOf(each) === place)) {
      const name = textOf(parameter.name)?.toLowerCase() ?? '';
      const isLogin = schemes.some((scheme) => scheme.kind === place && scheme.name?.toLowerCase() === name);
      if (!isLogin && !(place === 'header' && OWN_HEADERS.test(name))) addParameter(parameter, place, request, schemas);
    }
  }
}
