import { escapeXmlAttribute, type IServiceBinding, type IServiceMapping, type IServiceParameter } from 'plugbay/sdk';
import { english, flatten, isTooWide, OTHERS, parameterOf, type Field, type Flattened } from '../shared/flatten.js';
import { mapping } from '../shared/mapping.js';
import { SOAP, XML, type SoapVersion } from './namespaces.js';
import type { Particle, XmlShape } from './shapes.js';
import type { QName } from './tree.js';

/** What a request or an answer holds. */
export interface Message {
  readonly headers: readonly Particle[];
  /** The element around the parts: that of an rpc operation. */
  readonly wrapper?: QName;
  readonly parts: readonly Particle[];
}

type XmlField = Field<Particle>;

const join = (...steps: (string | undefined)[]): string => steps.filter(Boolean).join('/');
const isMarkup = ({ shape, columns }: XmlField): boolean => shape.kind !== 'value' && !columns;
/** An element that must be there but has no content is sent without an input. */
const isBare = ({ shape, path }: XmlField): boolean =>
  shape.kind === 'object' && shape.members().length === 0 && path.at(-1)?.alwaysThere === true;

function holdsOnlyElements({ shape }: XmlField): boolean {
  return ((shape.kind === 'list' ? shape.item() : shape) as XmlShape).onlyElements === true;
}

/** What the schema says that a value is where it is empty. That of text beside attributes stands on its element. */
const defaultOf = ({ shape, path }: XmlField): string | undefined =>
  shape.kind !== 'value' ? undefined : (path.at(-1)?.is === 'text' ? path.at(-2)?.shape : shape)?.facts.default;

/** A nillable element that has been flattened is also an input as a whole, so that it can be given as null. */
function nillableBeside({ id, path, shape }: Flattened<Particle>): XmlField[] {
  if (id === undefined || !shape.facts.nullable) return [];
  const facts = { nullable: true, advanced: true, description: english('Null, or in place of its fields:') };
  const whole: XmlShape = { kind: 'whole', facts, onlyElements: (shape as XmlShape).onlyElements };
  return [{ id, path, shape: whole, mandatory: false, role: 'whole' }];
}

/** The inputs or the outputs of one operation, and the mappings between them and the envelope. */
export class Envelope {
  readonly #namespaces: Record<string, string>;
  /** The ids of its constants, by their text. */
  readonly #constants = new Map<string, string>();
  readonly #headers: readonly XmlField[];
  readonly #fields: readonly XmlField[];
  readonly #wrapper?: QName;

  constructor(version: SoapVersion, { headers, wrapper, parts }: Message, side: 'input' | 'output') {
    const beside = side === 'input' ? nillableBeside : undefined;
    this.#namespaces = { soap: SOAP[version].envelope };
    const [only] = parts;
    // A document's one element is no input or output: its children are.
    const shape =
      !wrapper && parts.length === 1 && only?.shape.kind === 'object' && !isTooWide(only.shape.members())
        ? only.shape
        : undefined;
    this.#wrapper = shape ? only?.qname : wrapper;
    this.#fields = flatten(shape?.members() ?? parts, { within: shape?.identity, beside });
    const named = headers.map((header) => ({ ...header, id: `header.${header.id}`, alwaysThere: false }));
    this.#headers = flatten(named, { required: false, taken: this.#fields.map(({ id }) => id), beside });
  }

  get hasValues(): boolean {
    return this.#fields.some((field) => !isBare(field));
  }

  /** `fixed` are further parameters of the transport. */
  inbound(fixed: Readonly<Record<string, string>>): IServiceBinding {
    const body = join('soap:Envelope/soap:Body', this.#step(this.#wrapper));
    const writing = [
      ...this.#write(this.#headers, 'soap:Envelope/soap:Header'),
      mapping({ source: this.#constant(''), targetRef: body }),
      ...this.#write(this.#fields, body),
    ];
    // Declared once on the envelope, they are not repeated on each element.
    const declarations = Object.entries(this.#namespaces).map(
      ([prefix, uri]) => ` xmlns:${prefix}="${escapeXmlAttribute(uri)}"`,
    );
    const settings = { ...fixed, 'request-entity': `<soap:Envelope${declarations.join('')}/>` };
    return {
      parameters: this.#parameters('input'),
      constants: { ...settings, ...this.#declaredConstants() },
      mapping: mapping({ ifAbsent: 'omit' }, [
        ...Object.keys(settings).map((name) => mapping({ source: `constant:${name}`, target: `transport:${name}` })),
        this.#withNamespaces(mapping({ target: 'transport:request-entity', targetType: 'xml' }, writing)),
      ]),
    };
  }

  /** A one-way operation is answered with nothing, or with a fault. */
  outbound(isAnswered: boolean, isRpc: boolean): IServiceBinding {
    // The name of an rpc answer's element is free.
    const body = join('soap:Envelope/soap:Body', isRpc ? '*' : this.#step(this.#wrapper));
    const reading = [...this.#read(this.#fields, body), ...this.#read(this.#headers, 'soap:Envelope/soap:Header')];
    const faults = this.#faults().map((sourceRef) => mapping({ sourceRef, target: 'error:message' }));
    if (isAnswered && this.#fields.length > 0) {
      // Otherwise an answer in another namespace would give empty outputs and no error.
      const expected = this.#wrapper ? body : join(body, this.#step(this.#fields[0]?.path[0]?.qname));
      const strangers = this.#holdsOnlyStrangers(body);
      const isUnreadable = `not(${expected})${strangers ? ` or (${strangers})` : ''}`;
      const words = `the answer lacks the element that the WSDL names, or has it in another namespace. A trace shows it.`;
      const sourceRef = `substring('${words}', 1, ${words.length} * (*[local-name()='Envelope'] and (${isUnreadable})))`;
      faults.push(mapping({ sourceRef, target: 'error:shape' }));
    }
    const parameters = this.#parameters('output');
    if (isAnswered) {
      const id = parameters.some((each) => each.id === 'otherFields') ? 'response.otherFields' : 'otherFields';
      parameters.push(parameterOf({ id, path: [], shape: OTHERS, mandatory: false }, 'output'));
      if (this.#fields.length === 0 && this.#wrapper) reading.push(mapping({ sourceRef: body }));
      reading.push(mapping({ sourceRef: 'soap:Envelope/soap:Body', target: `parameter:${id}`, targetType: 'others' }));
    }
    const all = [...faults, ...reading];
    return {
      parameters,
      constants: this.#declaredConstants(),
      mapping: mapping({}, [
        mapping({ source: 'transport:soap-fault', target: 'error:message' }),
        this.#withNamespaces(mapping({ source: 'transport:response-entity', sourceType: 'xml' }, all)),
      ]),
    };
  }

  /** Where a fault that the transport could not read has its words, or its code. A server may refuse with a fault of the other version. */
  #faults(): string[] {
    const [older, newer] = [SOAP['1.1'], SOAP['1.2']].map(({ envelope }) =>
      this.#step({ namespace: envelope, name: '' }),
    );
    const inFault = (prefix: string | undefined, path: string): string =>
      `${prefix}Envelope/${prefix}Body/${prefix}Fault/${path}`;
    return [
      // Servers that make the envelope's namespace the default one put these in it too.
      ...['faultstring', 'faultcode'].flatMap((name) => [inFault(older, name), inFault(older, `${older}${name}`)]),
      inFault(newer, `${newer}Reason/${newer}Text`),
      inFault(newer, `${newer}Code/${newer}Value`),
    ];
  }

  /** A test for whether the wrapper at `body` holds elements, but none in a namespace that its children should have. */
  #holdsOnlyStrangers(body: string): string | undefined {
    const parts = this.#fields.flatMap(({ path }) => path.slice(0, 1));
    if (!this.#wrapper || parts.some(({ is }) => is === 'any')) return undefined;
    const namespaces = new Set(parts.filter(({ is }) => is === 'element').map(({ qname }) => qname.namespace));
    const own = Array.from(namespaces, (namespace) =>
      join(body, namespace === '' ? "*[namespace-uri()='']" : this.#step({ namespace, name: '*' })),
    );
    return own.length > 0 ? `${body}/* and not(${own.join(' or ')})` : undefined;
  }

  #parameters(side: 'input' | 'output'): IServiceParameter[] {
    const declare = (field: XmlField): IServiceParameter => {
      // As a default, it would be sent even where its parent is left out.
      const { default: preset, ...declared } = parameterOf(field, side, 'STRING');
      const about = preset !== undefined && english(`${declared.description.en ?? ''} Left out, it is "${preset}".`);
      const parameter = about ? { ...declared, description: about } : declared;
      if (field.columns)
        return { ...parameter, parameters: field.columns.filter((each) => !isBare(each)).map(declare) };
      if (!isMarkup(field)) return parameter;
      const { is, qname } = field.path.at(-1) ?? {};
      const sample =
        is === 'element' && qname
          ? `: <${qname.name}${qname.namespace && ` xmlns="${qname.namespace}"`}>…</${qname.name}>`
          : '';
      return { ...parameter, description: english(`${parameter.description.en ?? ''} XML text${sample}.`) };
    };
    return [...this.#fields, ...this.#headers].filter((field) => !isBare(field)).map(declare);
  }

  #step(name: QName | undefined): string | undefined {
    if (!name?.namespace) return name?.name;
    if (name.namespace === XML) return `xml:${name.name}`;
    const known = Object.keys(this.#namespaces);
    const prefix = known.find((each) => this.#namespaces[each] === name.namespace) ?? `ns${known.length}`;
    this.#namespaces[prefix] = name.namespace;
    return `${prefix}:${name.name}`;
  }

  #stepTo({ is, qname }: Particle): string | undefined {
    return is === 'element' ? this.#step(qname) : is === 'attribute' ? `@${this.#step(qname)}` : undefined;
  }

  #pathTo({ path, columns }: XmlField, from: string): string {
    return join(from, ...path.map((part) => this.#stepTo(part)), columns && this.#step(path.at(-1)?.entry));
  }

  /** The source for a text that the schema gives. */
  #constant(text: string): string {
    const id = text === '' ? 'nothing' : (this.#constants.get(text) ?? `preset-${this.#constants.size}`);
    this.#constants.set(text, id);
    return `constant:${id}`;
  }

  #declaredConstants(): Record<string, string> {
    return Object.fromEntries(Array.from(this.#constants, ([text, id]) => [id, text]));
  }

  /** Makes what must be there whenever its parent is. */
  #fill(targetRef: string, text = ''): IServiceMapping {
    return mapping({ source: this.#constant(text), targetRef, when: 'parent' });
  }

  /** Fields stand in the schema's order, and so each element is made in its place. */
  #write(fields: readonly XmlField[], from: string): IServiceMapping[] {
    const filled = new Set<string>();
    return fields.flatMap((field) => {
      const mappings: IServiceMapping[] = [];
      let reached = from;
      for (const [at, part] of field.path.entries()) {
        if (at === field.path.length - 1 && isMarkup(field) && !isBare(field)) break;
        reached = join(reached, this.#stepTo(part));
        if (part.isPreset) mappings.push(this.#fill(reached, part.shape.facts.default));
        else if (part.alwaysThere && filled.size < filled.add(reached).size) mappings.push(this.#fill(reached));
      }
      if (isBare(field)) return mappings;
      const source = `parameter:${field.id}`;
      // It is the wrapper that is nil, and not an entry in it.
      if (field.columns && field.shape.facts.nullable)
        mappings.push(mapping({ source, targetRef: reached, when: 'null' }));
      const markup = isMarkup(field) && {
        sourceType: 'markup',
        ...(holdsOnlyElements(field) && { expect: 'elements' }),
      };
      const columns = field.columns && this.#write(field.columns, '');
      return [...mappings, mapping({ source, targetRef: this.#pathTo(field, from) || '.', ...markup }, columns)];
    });
  }

  /** Gives an output its default where its element is empty, or its attribute is absent. */
  #readDefault(field: XmlField, from: string): IServiceMapping[] {
    const text = defaultOf(field);
    if (!text) return [];
    const last = field.path.at(-1);
    const isAttribute = last?.is === 'attribute';
    const element = this.#pathTo(isAttribute ? { ...field, path: field.path.slice(0, -1) } : field, from) || 'self::*';
    const isEmpty = isAttribute
      ? `not(${this.#stepTo(last)})`
      : "not(node() or @*[local-name()='nil'][.='true' or .='1'])";
    const write = mapping({ source: this.#constant(text), target: `parameter:${field.id}` });
    return [mapping({ sourceRef: `${element}[${isEmpty}]` }, [write])];
  }

  #read(fields: readonly XmlField[], from: string): IServiceMapping[] {
    return fields.flatMap((field) => {
      // A mapping with no target only says that the element is known.
      if (isBare(field)) return [mapping({ sourceRef: this.#pathTo(field, from) })];
      const others = field.path.at(-1)?.besides?.map((name) => `self::${this.#step(name)}`);
      const wildcard = others && (others.length > 0 ? `*[not(${others.join(' or ')})]` : '*');
      const attributes = {
        sourceRef: join(this.#pathTo(field, from), wildcard) || '.',
        target: `parameter:${field.id}`,
      };
      const read = mapping(
        { ...attributes, ...(isMarkup(field) && { targetType: 'markup' }) },
        field.columns && this.#read(field.columns, ''),
      );
      const taken = wildcard ? [mapping({ sourceRef: join(this.#pathTo(field, from), '*'), when: 'never' })] : [];
      return [read, ...taken, ...this.#readDefault(field, from)];
    });
  }

  /** Each mapping of a description carries the prefixes that its own refs use. */
  #withNamespaces({ mappings, ...own }: IServiceMapping): IServiceMapping {
    return { ...own, namespaces: this.#namespaces, mappings: mappings.map((child) => this.#withNamespaces(child)) };
  }
}
