import type { IServiceBinding } from 'plugbay/sdk';
import { flatten } from '../shared/flatten.js';
import { Binding, propertiesOf, readJson, topProperty } from './binding.js';
import { partOf, textOf, type Part } from './document.js';
import { contentsOf, isExact, preferred, type Content } from './media-types.js';
import { wordsOf, type JsonShape, type Property, type Schemas } from './schemas.js';

/** How an operation's answer is asked for and read. */
export interface Answer {
  readonly accept?: string;
  readonly outbound: IServiceBinding;
}

const hasNoBody = (status: string): boolean => status === '204' || status === '205';

/** The statuses that mean success. With no other, `default` is one, unless it plainly describes errors. */
export function successStatuses(responses: Part): string[] {
  const statuses = Object.keys(responses).filter((status) => /^2(?:\d\d|XX)$/i.test(status));
  if (statuses.length > 0 || responses.default === undefined) return statuses.sort();
  const { description, $ref, content, schema } = partOf(responses.default);
  const schemas = [schema, ...Object.values(partOf(content)).map((each) => partOf(each).schema)];
  const words = [description, $ref, ...schemas.map((each) => partOf(each).$ref)].map(textOf).join();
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

function addJson(contents: readonly Content[], outputs: Binding, schemas: Schemas, taken: readonly string[]): void {
  const shapes = [...new Set(contents.map(({ schema }) => schemas.shapeOf(schema)))];
  const [shape, another] = shapes as [JsonShape, JsonShape?];
  const properties = sharedProperties(shapes);
  const isArray = contents.every(
    ({ schema }) => schemas.shapeOf(schema).kind === 'list' || schemas.keywordsOf(schema).type === 'array',
  );
  const itemsOf = (each: JsonShape): JsonShape => (each.kind === 'list' ? each.item() : each);
  const isOne = shape.kind !== 'object' && (!another || (isArray && new Set(shapes.map(itemsOf)).size === 1));
  const whole = topProperty(isArray ? 'items' : 'body', isOne ? shape : { kind: 'whole', facts: {} });
  const fields = flatten(properties ?? [whole], {
    within: shape.kind === 'object' ? shape.identity : undefined,
    taken,
  });
  outputs.declare(...fields);
  outputs.map({ source: 'transport:response-entity', sourceType: 'json' }, fields.map(readJson));
}

function readAnswer(responses: ReadonlyMap<string, Part>, method: string, schemas: Schemas): Answer {
  const outputs = new Binding('output');
  const pass = (id: string, source: string, facts: JsonShape['facts'] = {}): void => {
    outputs.declareValue(id, facts);
    outputs.map({ source: `transport:${source}`, target: `parameter:${id}` });
  };
  outputs.map({ source: 'transport:response-fault', target: 'error:message' });

  const headers = new Map(
    [...responses.values()]
      .flatMap((response) => Object.entries(partOf(response.headers)))
      .filter(([name]) => /^[\w.-]+$/.test(name) && !/^content-type$/i.test(name))
      .map(([name, header]) => [name.toLowerCase(), { id: `headers.${name}`, header: partOf(header) }]),
  );
  const offers = [...responses]
    .filter(([status]) => !hasNoBody(status))
    .map(([, { content }]) => contentsOf(content, schemas));
  const chosen = offers.flatMap((contents) => choose(contents, schemas) ?? []);
  const first = chosen.find(({ kind, schema }) => kind !== 'json' || schema !== undefined) ?? chosen[0];
  let accepted = first ? [first.mediaType] : [];
  if (method === 'HEAD' || (responses.size > 0 && offers.length === 0)) {
    accepted = [];
  } else if (first?.kind === 'json' && first.schema !== undefined) {
    const described = chosen.filter(({ kind, schema }) => kind === 'json' && schema !== undefined);
    addJson(
      described,
      outputs,
      schemas,
      Array.from(headers.values(), ({ id }) => id),
    );
    accepted = described.flatMap(({ mediaType }) =>
      isExact(mediaType) ? mediaType : ['application/json', '*/*;q=0.8'],
    );
  } else if (first?.kind === 'binary') {
    accepted = offers.flat().flatMap(({ kind, mediaType }) => (kind === 'binary' ? mediaType : []));
    const mediaType = accepted.length === 1 && isExact(first.mediaType) ? first.mediaType : undefined;
    pass('file', 'response-entity-base64', { type: 'BINARY', mediaType });
    pass('mediaType', 'response-header-content-type');
  } else {
    pass('body', 'response-entity');
  }
  for (const [name, { id, header }] of headers) {
    const { kind, facts } = schemas.shapeOf(header.schema ?? header);
    // A header's date is not written as a DATE is.
    const type = kind === 'value' && /^(?:INTEGER|DECIMAL|BOOLEAN)$/.test(facts.type ?? '') ? facts.type : undefined;
    pass(outputs.freeId(id, 'headers'), `response-header-${name}`, { ...wordsOf(header), type });
  }
  const accept = [...new Set(accepted)].filter((each) => /^[ -~]+\/[ -~]+$/.test(each)).join(', ');
  return { accept: accept || undefined, outbound: outputs.finish() };
}

/** Reads the answers of one document. Operations that answer alike get the same one, which the host then keeps once. */
export class Answers {
  readonly #known = new Map<string, Answer>();

  constructor(private readonly schemas: Schemas) {}

  /** `responses` are the successful ones, by status. */
  read(responses: ReadonlyMap<string, Part>, method: string): Answer {
    const parts = Array.from(responses, ([status, { content, headers }]) => [hasNoBody(status), content, headers]);
    const key = JSON.stringify([method === 'HEAD', parts]);
    const answer = this.#known.get(key) ?? readAnswer(responses, method, this.schemas);
    this.#known.set(key, answer);
    return answer;
  }
}
