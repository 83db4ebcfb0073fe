import { english, flatten, type Facts } from '../shared/flatten.js';
import { Unusable } from '../shared/importer.js';
import { mapping } from '../shared/mapping.js';
import {
  inputsBeside,
  propertiesOf,
  restAtTop,
  restBeside,
  topProperty,
  writeJson,
  type Binding,
  type JsonField,
} from './binding.js';
import { isTrue, objectOf, textOf, type JsonObject } from './document.js';
import { contentsOf, isExact, isFile, preferred, type Content } from './media-types.js';
import { asText, mapStyled, styleOf, vanishesIfEmpty } from './parameters.js';
import { clearable, isJsonPatch, isMergePatch, jsonPatch, patchTypesOf } from './patches.js';
import { wordsOf, type JsonShape, type Property, type Schemas } from './schemas.js';

const CONTENT_TYPE = 'request-header-Content-Type';
const FILENAME: Facts = { description: english('The name under which the file is sent.') };

/** The objects that must be there even if nothing is put in them. */
function skeleton(properties: readonly Property[], flattened: ReadonlySet<Property>, depth = 0): object {
  const needed = properties.filter(
    (each) => each.required && !each.shape.facts.nullable && flattened.has(each) && depth < 3,
  );
  const inner = needed.map(({ id, shape }) => [id, skeleton(propertiesOf(shape) ?? [], flattened, depth + 1)]);
  return Object.fromEntries(inner) as object;
}

/** Adds an operation's body to its request. */
export class RequestBody {
  readonly #required: boolean;
  readonly #contents: Content[];

  constructor(
    private readonly body: JsonObject,
    private readonly method: string,
    private readonly request: Binding,
    private readonly schemas: Schemas,
  ) {
    this.#required = isTrue(body.required);
    this.#contents = contentsOf(body.content, schemas);
  }

  /** Whether there is anything to put in it. Generators give each GET a form with no fields. */
  get holdsAnything(): boolean {
    return this.#contents.some(({ schema }) => {
      const { type = 'object', additionalProperties } = this.schemas.keywordsOf(schema);
      const isPlain = type === 'object' && !additionalProperties && !this.schemas.isComposed(schema);
      return schema !== undefined && (!isPlain || this.schemas.shapeOf(schema).kind === 'object');
    });
  }

  /** Gives the kind that it chose. */
  add(): Content['kind'] | undefined {
    const multipart = preferred(this.#contents, ['multipart']);
    const hasFile = multipart && this.#fieldsOf(multipart)?.some(({ schema }) => this.#holdsFiles(schema));
    const usable = this.#contents.filter((each) => !['form', 'multipart'].includes(each.kind) || this.#fieldsOf(each));
    const content = hasFile
      ? multipart
      : (preferred(usable, ['json', 'form', 'multipart', 'text', 'binary']) ?? this.#contents[0]);
    if (content?.kind === 'json') this.#json(content);
    else if (content?.kind === 'form' || content?.kind === 'multipart') this.#form(content);
    else if (content) this.#raw(content);
    return content?.kind;
  }

  #fieldsOf({ schema }: Content): readonly Property[] | undefined {
    const shape = this.schemas.shapeOf(schema);
    return shape.kind === 'object' ? shape.members() : undefined;
  }

  #holdsFiles(schema: unknown): 'one' | 'many' | undefined {
    const keywords = this.schemas.keywordsOf(schema);
    // An optional file is often written as "a file, or null".
    const options = [
      keywords,
      ...[keywords.anyOf ?? keywords.oneOf ?? []].flat().map((each) => this.schemas.keywordsOf(each)),
    ];
    if (options.some(isFile)) return 'one';
    return options.some(({ items }) => isFile(this.schemas.keywordsOf(items))) ? 'many' : undefined;
  }

  #renamed(properties: readonly Property[]): Property[] {
    const isOwn = (id: string): boolean => properties.some((each) => each.id === id);
    return properties.map((each) => ({ ...each, id: this.request.freeId(each.id, 'body', isOwn) }));
  }

  /** The whole body as one property. */
  #whole(shape: JsonShape, id = 'body'): Property {
    const facts = { ...shape.facts, ...wordsOf(this.body) };
    return topProperty(
      this.request.freeId(id, 'body'),
      shape.kind === 'object' ? { kind: 'whole', facts } : { ...shape, facts },
      true,
    );
  }

  #json(first: Content): void {
    const { request, schemas } = this;
    const patches = this.method === 'PATCH' ? patchTypesOf(this.#contents) : [];
    const content = patches.find((each) => !isJsonPatch(each) && each.kind === 'json') ?? first;
    const { mediaType, schema } = content;
    const isPatchList = (each: Content): boolean => isJsonPatch(each) && this.#isArray(each.schema);
    // A JSON Patch with a schema of its own is an input beside the fields.
    const other = this.#isArray(schema) ? undefined : patches.find(isPatchList);
    const required = this.#required && !other;

    let shape = schemas.shapeOf(schema);
    if ([content, ...patches].some(isMergePatch)) shape = clearable(shape);
    if (this.#isArray(schema) && [content, ...patches].some(isPatchList)) shape = jsonPatch(shape);
    // Nobody means a body that is one string when they give JSON text for a schema that says nothing.
    if (schemas.takesAnything(schema))
      shape = { ...shape, facts: { ...shape.facts, plainStrings: false, nullable: false } };
    const properties = propertiesOf(shape);
    const top = properties ? this.#renamed(properties) : [this.#whole(shape, this.#isArray(schema) ? 'items' : 'body')];
    const within = shape.kind === 'object' ? shape.identity : undefined;
    const named = flatten(top, { within, taken: request.ids, required, beside: inputsBeside });
    const fields = [...(properties ? restAtTop(shape, named, request) : []), ...named];
    request.declare(...fields);
    if (properties && required) {
      const flattened = new Set(
        fields.flatMap(({ path }) => path.slice(0, -1)).map((each) => properties[top.indexOf(each)] ?? each),
      );
      request.fix('request-entity', JSON.stringify(skeleton(properties, flattened)));
    }
    this.#write(fields, 'request-entity');
    if (other) {
      const list = flatten([this.#whole(jsonPatch(schemas.shapeOf(other.schema)), 'items')], { required: false });
      request.declare(...list);
      this.#write(list, 'request-entity-patch');
    }
    const type = isExact(mediaType) ? mediaType : 'application/json';
    if (patches.length > 0) this.#offerTypes(patches.map((each) => each.mediaType));
    else if (type !== 'application/json' || fields.length === 0) request.fix(CONTENT_TYPE, type);
  }

  #isArray(schema: unknown): boolean {
    return this.schemas.shapeOf(schema).kind === 'list' || this.schemas.keywordsOf(schema).type === 'array';
  }

  #write(fields: readonly JsonField[], target: string): void {
    if (fields.length > 0)
      this.request.map({ target: `transport:${target}`, targetType: 'json' }, fields.map(writeJson));
  }

  /** The transport takes the first that fits the body, unless the caller chooses. */
  #offerTypes(types: readonly string[]): void {
    const { request } = this;
    const id = request.freeId('body.mediaType', 'body');
    const description = english('The kind of patch. Left out, it is the first that fits the body.');
    request.declareValue(id, { description, choices: types.map((value) => ({ value, name: {} })) });
    request.fix('request-entity-types', types.join(', '));
    request.map({ source: `parameter:${id}`, target: `transport:${CONTENT_TYPE}` });
  }

  #form(content: Content): void {
    const { request } = this;
    const isMultipart = content.kind === 'multipart';
    const properties = this.#fieldsOf(content);
    if (this.#required || (isMultipart && !/form-data/i.test(content.mediaType)))
      request.fix(CONTENT_TYPE, content.mediaType);
    if (!properties) return this.#freeForm(content);

    const renamed = this.#renamed(properties);
    const top = renamed.map((each, at) => {
      const shape = asText(each.schema, this.schemas);
      const isLost = vanishesIfEmpty(shape, styleOf(objectOf(content.encoding[properties[at]?.id ?? '']), 'form'));
      return { ...each, step: '', shape: isLost ? { ...shape, facts: { ...shape.facts, allowEmpty: false } } : shape };
    });
    const fields = flatten(top, { taken: request.ids, required: this.#required, beside: restBeside });
    for (const [at, property] of top.entries()) {
      const key = properties[at]?.id ?? '';
      const encoding = objectOf(content.encoding[key]);
      // The transport takes a name with one of these endings to describe another part.
      const target = isMultipart
        ? `part-${key.replace(/-(?=(?:type|filename|base64)$)/, '%2D')}`
        : `entity-formData-${key}`;
      const files = isMultipart ? this.#holdsFiles(property.schema) : undefined;
      if (files) {
        this.#file(property, files, `request-${target}`, textOf(encoding.contentType));
        continue;
      }
      const own = fields.filter(({ path }) => path[0] === property);
      request.declare(...own);
      const { shape } = property;
      const isFlat =
        shape.kind === 'value' || (shape.kind === 'list' && (!isMultipart || shape.item().kind === 'value'));
      const type = textOf(encoding.contentType)?.split(',')[0]?.trim() ?? '';
      const isJson =
        (encoding.style ?? encoding.explode) === undefined &&
        (type ? /json/i.test(type) && shape.kind !== 'value' : !isFlat);
      mapStyled(request, own, target, isJson ? undefined : styleOf(encoding, 'form'));
      if (isMultipart && isExact(type)) request.fix(`request-${target}-type`, type);
    }
    for (const rest of restAtTop(this.schemas.shapeOf(content.schema), [], request)) {
      request.declare(rest);
      mapStyled(request, [rest], `${isMultipart ? 'part' : 'entity-formData'}-${rest.id}`, 'form explode');
    }
  }

  /** A form whose fields the document does not name takes them as one JSON object. */
  #freeForm({ kind, schema }: Content): void {
    const { type, properties, additionalProperties } = this.schemas.keywordsOf(schema);
    if (properties !== undefined && Object.keys(objectOf(properties)).length === 0 && additionalProperties === false)
      return;
    if (type !== undefined && type !== 'object') {
      if (kind === 'form')
        return this.#raw({ mediaType: 'application/x-www-form-urlencoded', kind: 'text', schema, encoding: {} });
      throw new Unusable('its multipart body is no object, so its parts have no names. Give the schema "properties".');
    }
    const fields = flatten([this.#whole({ kind: 'whole', facts: {} })], {
      required: this.#required && schema !== undefined,
    });
    this.request.declare(...fields);
    mapStyled(this.request, fields, kind === 'form' ? 'entity-formData-body' : 'part-body', 'form explode');
  }

  #file({ id, required, shape }: Property, count: 'one' | 'many', target: string, types = ''): void {
    const { request } = this;
    const { name, description } = shape.facts;
    const mediaType = isExact(types) ? types : undefined;
    const bytes: Facts = { type: 'BINARY', mediaType, allowEmpty: true };
    const mandatory = required && this.#required;
    // Where the document allows several types, only the caller knows which it is.
    const about = {
      filename: FILENAME,
      ...(types && !mediaType && { mediaType: { description: english(`One of: ${types}`) } }),
    };
    const endingOf = (key: string): string => (key === 'mediaType' ? 'type' : key);
    if (mediaType) request.fix(`${target}-type`, mediaType);
    if (count === 'one') {
      request.declareValue(id, { name, description, ...bytes }, mandatory);
      request.map({ source: `parameter:${id}`, target: `transport:${target}-base64` });
      for (const [key, facts] of Object.entries(about)) {
        const own = request.freeId(`${id}.${key}`, 'body');
        request.declareValue(own, facts);
        request.map({ source: `parameter:${own}`, target: `transport:${target}-${endingOf(key)}` });
      }
      return;
    }
    const columns = Object.entries({ value: bytes, ...about }).map(([key, facts]) => {
      return { id: key, path: [], mandatory: key === 'value' && mandatory, shape: { kind: 'value', facts } as const };
    });
    request.declare({
      id,
      path: [],
      mandatory,
      shape: { kind: 'whole', facts: { name, description, allowEmpty: false } },
      columns,
    });
    request.map(
      { source: `parameter:${id}`, target: `transport:${target}-base64`, targetType: 'list' },
      columns.map(({ id: key }) =>
        mapping({ source: `parameter:${key}`, target: `transport:${key === 'value' ? 'content' : endingOf(key)}` }),
      ),
    );
  }

  /** Text or bytes that are sent as they are. */
  #raw({ mediaType, kind }: Content): void {
    const { request } = this;
    const isBytes = kind === 'binary';
    const types = this.#contents.filter((each) => each.kind === kind).map((each) => each.mediaType);
    const type = isExact(mediaType) ? mediaType : undefined;
    const isOpen = types.length > 1 || type === undefined;
    const id = request.freeId('body', 'body');
    const facts: Facts = isBytes ? { type: 'BINARY', mediaType: isOpen ? undefined : type } : {};
    request.declareValue(id, { ...wordsOf(this.body), ...facts }, this.#required);
    request.map({ source: `parameter:${id}`, target: `transport:request-entity${isBytes ? '-base64' : ''}` });
    if (type) request.fix(CONTENT_TYPE, type);
    if (!isOpen) return;
    const typeId = request.freeId(`${id}.mediaType`, 'body');
    request.declareValue(typeId, { description: english(`One of: ${types.join(', ')}`), example: type });
    request.map({ source: `parameter:${typeId}`, target: `transport:${CONTENT_TYPE}` });
  }
}
