import type { IServiceBinding } from 'plugbay/sdk';
import { flatten, OTHERS, type Flattened } from '../shared/flatten.js';
import {
  Binding,
  hiddenIn,
  propertiesOf,
  readJson,
  restAtTop,
  restBeside,
  topProperty,
  type JsonField,
} from './binding.js';
import { objectOf, textOf, type JsonObject } from './document.js';
import { contentsOf, isExact, preferred, type Content } from './media-types.js';
import { wordsOf, type JsonShape, type Property, type Schemas } from './schemas.js';

/** How an operation's answer is asked for and read. */
export interface Answer {
  readonly accept?: string;
  /** The transport's `response-kinds`, unless it is always JSON or always a file. */
  readonly kinds?: string;
  /** The statuses whose body has fields or rows, so that an empty one is no answer. */
  readonly bodyCodes: string;
  readonly outbound: IServiceBinding;
}

/** How the body of one status is read: into the outputs of its schema, as any JSON value, as a file, or as text. */
type Kind = 'json' | 'value' | 'file' | 'text';

const hasNoBody = (status: string): boolean => status === '204' || status === '205';

/** The statuses that mean success. With no other, `default` is one, unless it plainly describes errors. */
export function successStatuses(responses: JsonObject): string[] {
  const statuses = Object.keys(responses).filter((status) => /^2(?:\d\d|XX)$/i.test(status));
  if (statuses.length > 0 || responses.default === undefined) return statuses.sort();
  const { description, $ref, content, schema } = objectOf(responses.default);
  const schemas = [schema, ...Object.values(objectOf(content)).map((each) => objectOf(each).schema)];
  const words = [description, $ref, ...schemas.map((each) => objectOf(each).$ref)].map(textOf).join();
  return /error|unexpected|problem|fail|fault\b(?<!default)/i.test(words) ? [] : ['default'];
}

function choose(contents: readonly Content[], schemas: Schemas): Content | undefined {
  const json = preferred(contents, ['json']);
  const shape = json && schemas.shapeOf(json.schema);
  // Servers that offer a string in both ways often leave the quotes off their JSON.
  const plain =
    shape?.facts.type === 'STRING' ? contents.find(({ mediaType }) => /^text\/plain/i.test(mediaType)) : undefined;
  const file = contents.find(({ kind }) => kind === 'binary');
  if (json?.schema === undefined && file) return file;
  return plain ?? json ?? preferred(contents, ['binary', 'text', 'form', 'multipart']);
}

/** The properties of all the shapes, if they are objects that agree on those which they share. */
function sharedProperties(shapes: readonly JsonShape[]): Property[] | undefined {
  const byId = new Map<string, Property>();
  for (const shape of shapes) {
    const properties = propertiesOf(shape);
    if (!properties?.length) return undefined;
    for (const property of properties) {
      const known = byId.get(property.id)?.shape ?? property.shape;
      const agrees =
        known === property.shape || (known.kind === 'value' && known.facts.type === property.shape.facts.type);
      byId.set(property.id, agrees ? property : { ...property, shape: { kind: 'whole', facts: {} } });
    }
  }
  return [...byId.values()];
}

function kindOf(content: Content | undefined, schemas: Schemas): Kind {
  if (content?.kind === 'binary') return 'file';
  if (content?.kind !== 'json' || content.schema === undefined) return 'text';
  return schemas.takesAnything(content.schema) ? 'value' : 'json';
}

const isArray = (schema: unknown, schemas: Schemas): boolean =>
  schemas.shapeOf(schema).kind === 'list' || schemas.keywordsOf(schema).type === 'array';

/** An array, or an object around one. What has an id is one thing, even if it holds lists. */
function givesList(schema: unknown, schemas: Schemas): boolean {
  const members = propertiesOf(schemas.shapeOf(schema)) ?? [];
  const holdsList = members.some((member) => isArray(member.schema, schemas));
  return isArray(schema, schemas) || (holdsList && !members.some(({ id }) => id === 'id'));
}

export function addJson(
  described: readonly unknown[],
  source: string,
  outputs: Binding,
  schemas: Schemas,
  taken: readonly string[],
): void {
  const shapes = [...new Set(described.map((schema) => schemas.shapeOf(schema)))];
  const [shape, another] = shapes as [JsonShape, JsonShape?];
  const properties = sharedProperties(shapes);
  const areArrays = described.every((schema) => isArray(schema, schemas));
  const itemsOf = (each: JsonShape): JsonShape => (each.kind === 'list' ? each.item() : each);
  const isOne = shape.kind !== 'object' && (!another || (areArrays && new Set(shapes.map(itemsOf)).size === 1));
  const plainStrings = shapes.some(({ kind, facts }) => kind === 'value' || facts.plainStrings);
  const whole = topProperty(areArrays ? 'items' : 'body', isOne ? shape : { kind: 'whole', facts: { plainStrings } });
  const within = shape.kind === 'object' ? shape.identity : undefined;
  const objects = properties ? shapes.flatMap((each) => (each.kind === 'object' ? each : [])) : [];
  const flattened = [...objects];
  const fieldsWith = (more: (object: Flattened<Property>) => JsonField[]): JsonField[] =>
    flatten(properties ?? [whole], { within, taken, beside: more });
  const all = fieldsWith((object) => {
    flattened.push(object.shape);
    return [...restBeside(object), ...hiddenIn(object)];
  });
  const open = objects.find(({ isOpen }) => isOpen);
  const isClosed = (each: (typeof objects)[number]): boolean => each.hidden?.().includes('*') === true;
  const hidden = objects
    .flatMap((each) => hiddenIn({ shape: each, path: [] }))
    .filter(({ path }) => path[0]?.step !== '*' || objects.every(isClosed));
  // Where nothing gathers further fields, none has to be hidden.
  const fields = flattened.every(isClosed)
    ? fieldsWith(restBeside)
    : [...all, ...(open ? restAtTop(open, all, outputs) : []), ...hidden];
  if (flattened.some((each) => !each.isOpen && !isClosed(each))) {
    const id = fields.some((each) => each.id === 'otherFields') ? 'response.otherFields' : 'otherFields';
    fields.push({ id, path: [], shape: OTHERS, mandatory: false, role: 'others' });
  }
  const needsKeys =
    areArrays || shapes.every((each) => !each.facts.nullable && propertiesOf(each)?.some(({ required }) => required));
  outputs.declare(...fields);
  outputs.map({ source, sourceType: 'json', expect: needsKeys ? 'keys' : 'shape' }, fields.map(readJson));
}

/** The headers that the document declares, by lower-case name, and for a list those that lead through its pages. */
function headersOf(
  responses: Iterable<JsonObject>,
  paging: readonly string[],
): Map<string, { id: string; header: JsonObject }> {
  const declared = [...responses].flatMap((response) => Object.entries(objectOf(response.headers)));
  return new Map(
    [...paging.map((name): [string, unknown] => [name, {}]), ...declared]
      .filter(([name]) => /^[\w.-]+$/.test(name) && !/^content-type$/i.test(name))
      .map(([name, header]) => [name.toLowerCase(), { id: `headers.${name}`, header: objectOf(header) }]),
  );
}

function readAnswer(responses: ReadonlyMap<string, JsonObject>, method: string, schemas: Schemas): Answer {
  const outputs = new Binding('output');
  const pass = (id: string, source: string, facts: JsonShape['facts'] = {}, prefix = 'response'): void => {
    const free = outputs.freeId(id, prefix);
    outputs.declareValue(free, facts);
    outputs.map({ source: `transport:${source}`, target: `parameter:${free}` });
  };
  outputs.map({ source: 'transport:response-fault', target: 'error:message' });

  const offers = [...(responses.size > 0 ? responses : new Map<string, JsonObject>([['default', {}]]))]
    .filter(([status]) => method !== 'HEAD' && !hasNoBody(status))
    .map(([status, { content }]) => {
      const contents = contentsOf(content, schemas);
      const chosen = choose(contents, schemas);
      return { status, contents, chosen, kind: kindOf(chosen, schemas) };
    });
  const has = (kind: Kind): boolean => offers.some((offer) => offer.kind === kind);
  if (has('text')) for (const offer of offers) if (offer.kind === 'value') offer.kind = 'text';
  const isUniform = (['json', 'file'] as const).some((kind) => offers.every((offer) => offer.kind === kind));
  const described = offers.flatMap(({ kind, chosen }) => (kind === 'json' ? [chosen?.schema] : []));
  const paging = [
    ...(described.some((schema) => givesList(schema, schemas)) ? ['Link'] : []),
    ...(described.some((schema) => isArray(schema, schemas)) ? ['X-Total-Count'] : []),
  ];
  const headers = headersOf(responses.values(), method === 'GET' ? paging : []);
  const files = offers.flatMap(({ kind, contents }) =>
    kind === 'file' ? contents.filter((each) => each.kind === 'binary') : [],
  );

  if (has('json')) {
    const source = `transport:response-entity${isUniform ? '' : '-json'}`;
    addJson(
      described,
      source,
      outputs,
      schemas,
      Array.from(headers.values(), ({ id }) => id),
    );
  }
  if (has('file')) {
    const [only, another] = new Set(files.map(({ mediaType }) => mediaType));
    const mediaType = only !== undefined && another === undefined && isExact(only) ? only : undefined;
    pass('file', `response-entity-${isUniform ? 'base64' : 'file'}`, { type: 'BINARY', mediaType });
    pass('mediaType', 'response-header-content-type');
    pass('fileName', 'response-file-name', { omitEmpty: true });
  }
  if (has('value')) pass('body', 'response-entity-value', { type: 'JSON', plainStrings: true });
  if (has('text')) pass('body', 'response-entity-text');
  if (responses.size > 1 || [...responses.keys()].some((status) => /X/i.test(status)))
    pass('status', 'response-code', { type: 'INTEGER' });
  for (const [name, { id, header }] of headers) {
    const { kind, facts } = schemas.shapeOf(header.schema ?? header);
    // A header's date is not written as a DATE is.
    const type = kind === 'value' && /^(?:INTEGER|DECIMAL|BOOLEAN)$/.test(facts.type ?? '') ? facts.type : undefined;
    pass(id, `response-header-${name}`, { ...wordsOf(header), type }, 'headers');
  }

  const accepted = offers.flatMap(({ kind, chosen }) => {
    if (kind === 'file') return files.map(({ mediaType }) => mediaType);
    if (!chosen) return [];
    return kind === 'text' || isExact(chosen.mediaType) ? chosen.mediaType : ['application/json', '*/*;q=0.8'];
  });
  const accept = [...new Set(accepted)].filter((each) => /^[ -.0-~]+\/[ -~]+$/.test(each)).join(', ');
  // The first entry holds for a status that none names, so a range goes first.
  const kinds = offers.toSorted((a, b) => Number(/^\d+$/.test(a.status)) - Number(/^\d+$/.test(b.status)));
  const needsBody = ({ kind, chosen }: (typeof offers)[number]): boolean => {
    const shape = kind === 'json' ? schemas.shapeOf(chosen?.schema) : undefined;
    return (
      shape !== undefined && !shape.facts.nullable && (shape.kind === 'object' || isArray(chosen?.schema, schemas))
    );
  };
  return {
    bodyCodes: offers
      .filter(needsBody)
      .map(({ status }) => (/^\d+$/.test(status) ? status : '200'))
      .join(' '),
    accept: accept || undefined,
    kinds: isUniform ? undefined : kinds.map(({ status, kind }) => `${status}=${kind}`).join(' '),
    outbound: outputs.finish(),
  };
}

/** Reads the answers of one document. Operations that answer alike get the same one, which the host then keeps once. */
export class Answers {
  readonly #known = new Map<string, Answer>();

  constructor(private readonly schemas: Schemas) {}

  /** `responses` are the successful ones, by status. */
  read(responses: ReadonlyMap<string, JsonObject>, method: string): Answer {
    const parts = Array.from(responses, ([status, { content, headers }]) => [status, content, headers]);
    const key = JSON.stringify([method === 'HEAD', method === 'GET', parts]);
    const answer = this.#known.get(key) ?? readAnswer(responses, method, this.schemas);
    this.#known.set(key, answer);
    return answer;
  }
}
