import { escapeXmlAttribute, type IServiceBinding, type IServiceMapping, type IServiceParameter } from 'plugbay/sdk';
import { english, flatten, isTooWide, parameterOf, type Field } from '../shared/flatten.js';
import { mapping } from '../shared/mapping.js';
import { SOAP, XML, type SoapVersion } from './namespaces.js';
import type { Part } from './shapes.js';
import type { QName } from './tree.js';

/** What a request or an answer holds. */
export interface Message {
  readonly headers: readonly Part[];
  /** The element around the parts: that of an rpc operation. */
  readonly wrapper?: QName;
  readonly parts: readonly Part[];
}

type XmlField = Field<Part>;

const join = (...steps: (string | undefined)[]): string => steps.filter(Boolean).join('/');
const isMarkup = ({ shape, columns }: XmlField): boolean => shape.kind !== 'value' && !columns;
/** An element that must be there but has no content is sent without an input. */
const isBare = ({ shape, path }: XmlField): boolean =>
  shape.kind === 'object' && shape.members().length === 0 && path.at(-1)?.alwaysThere === true;
/** Whether a valid request gives something inside an element, which then needs no mapping of its own. */
const isFilled = ({ shape, required }: Part): boolean =>
  shape.kind === 'object' ? shape.members().some((member) => member.required) : required;
const startsWith = (path: readonly Part[], start: readonly Part[]): boolean =>
  start.every((part, at) => path[at] === part);

/** The inputs or the outputs of one operation, and the mappings between them and the envelope. */
export class Envelope {
  readonly #namespaces: Record<string, string>;
  readonly #headers: readonly XmlField[];
  readonly #fields: readonly XmlField[];
  readonly #wrapper?: QName;

  constructor(version: SoapVersion, { headers, wrapper, parts }: Message) {
    this.#namespaces = { soap: SOAP[version].envelope };
    const [only] = parts;
    // A document's one element is no input or output: its children are.
    const shape =
      !wrapper && parts.length === 1 && only?.shape.kind === 'object' && !isTooWide(only.shape.members())
        ? only.shape
        : undefined;
    this.#wrapper = shape ? only?.qname : wrapper;
    this.#fields = flatten(shape?.members() ?? parts, { within: shape?.identity });
    const named = headers.map((header) => ({ ...header, id: `header.${header.id}`, alwaysThere: false }));
    this.#headers = flatten(named, { required: false, taken: this.#fields.map(({ id }) => id) });
  }

  get hasValues(): boolean {
    return this.#fields.some((field) => !isBare(field));
  }

  /** `fixed` are further parameters of the transport. */
  inbound(fixed: Readonly<Record<string, string>>): IServiceBinding {
    const body = join('soap:Envelope/soap:Body', this.#step(this.#wrapper));
    const writing = [
      ...this.#write(this.#headers, 'soap:Envelope/soap:Header'),
      this.#ensure(body),
      ...this.#write(this.#fields, body),
    ];
    // Declared once on the envelope, they are not repeated on each element.
    const declarations = Object.entries(this.#namespaces).map(
      ([prefix, uri]) => ` xmlns:${prefix}="${escapeXmlAttribute(uri)}"`,
    );
    const settings = { ...fixed, 'request-entity': `<soap:Envelope${declarations.join('')}/>` };
    return {
      parameters: this.#parameters('input'),
      constants: { ...settings, nothing: '' },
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
    const faults = this.#faults();
    if (isAnswered && this.#fields.length > 0) {
      // Otherwise an answer in another namespace would give empty outputs and no error.
      const expected = this.#wrapper ? body : join(body, this.#step(this.#fields[0]?.path[0]?.qname));
      const strangers = this.#holdsOnlyStrangers(body);
      const isUnreadable = `not(${expected})${strangers ? ` or (${strangers})` : ''}`;
      const words = `The answer lacks the element that the WSDL names, or has it in another namespace. A trace shows it.`;
      faults.push(`substring('${words}', 1, ${words.length} * (*[local-name()='Envelope'] and (${isUnreadable})))`);
    }
    const all = [...faults.map((sourceRef) => mapping({ sourceRef, target: 'error:message' })), ...reading];
    return {
      parameters: this.#parameters('output'),
      mapping: mapping({}, [
        this.#withNamespaces(mapping({ source: 'transport:response-entity', sourceType: 'xml' }, all)),
      ]),
    };
  }

  /** Where a fault has its words, or failing those its code. A server may refuse with a fault of the other version. */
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
      const parameter = parameterOf(field, side, 'STRING');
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

  #stepTo({ is, qname }: Part): string | undefined {
    return is === 'element' ? this.#step(qname) : is === 'attribute' ? `@${this.#step(qname)}` : undefined;
  }

  #pathTo({ path, columns }: XmlField, from: string): string {
    return join(from, ...path.map((part) => this.#stepTo(part)), columns && this.#step(path.at(-1)?.entry));
  }

  #ensure(targetRef: string): IServiceMapping {
    return mapping({ source: 'constant:nothing', targetRef });
  }

  /** Makes an element below the optional one at `parent`, once a plain value there is given. */
  #ensureWith(parent: readonly Part[], fields: readonly XmlField[], targetRef: string): IServiceMapping[] {
    return fields
      .filter(({ path, shape }) => shape.kind === 'value' && !shape.facts.nullable && startsWith(path, parent))
      .map(({ id }) => mapping({ source: `parameter:${id}`, targetRef }, [this.#ensure('.')]));
  }

  /** Fields stand in the schema's order, and so each element is made in its place. */
  #write(fields: readonly XmlField[], from: string): IServiceMapping[] {
    const ensured = new Set<string>();
    return fields.flatMap((field) => {
      const mappings: IServiceMapping[] = [];
      let reached = from;
      let optional: readonly Part[] | undefined;
      for (const [at, part] of field.path.entries()) {
        if (at === field.path.length - 1 && isMarkup(field) && !isBare(field)) break;
        reached = join(reached, this.#stepTo(part));
        if (!part.alwaysThere) optional = field.path.slice(0, at + 1);
        if (!part.alwaysThere || ensured.has(reached)) continue;
        ensured.add(reached);
        if (!optional) mappings.push(this.#ensure(reached));
        else if (!isFilled(part)) mappings.push(...this.#ensureWith(optional, fields, reached));
      }
      if (isBare(field)) return mappings;
      const attributes = { source: `parameter:${field.id}`, targetRef: this.#pathTo(field, from) || '.' };
      const columns = field.columns && this.#write(field.columns, '');
      return [...mappings, mapping({ ...attributes, ...(isMarkup(field) && { sourceType: 'markup' }) }, columns)];
    });
  }

  #read(fields: readonly XmlField[], from: string): IServiceMapping[] {
    return fields
      .filter((field) => !isBare(field))
      .map((field) => {
        const others = field.path.at(-1)?.besides?.map((name) => `self::${this.#step(name)}`);
        const wildcard = others && (others.length > 0 ? `*[not(${others.join(' or ')})]` : '*');
        const attributes = {
          sourceRef: join(this.#pathTo(field, from), wildcard) || '.',
          target: `parameter:${field.id}`,
        };
        return mapping(
          { ...attributes, ...(isMarkup(field) && { targetType: 'markup' }) },
          field.columns && this.#read(field.columns, ''),
        );
      });
  }

  /** Each mapping of a description carries the prefixes that its own refs use. */
  #withNamespaces({ mappings, ...own }: IServiceMapping): IServiceMapping {
    return { ...own, namespaces: this.#namespaces, mappings: mappings.map((child) => this.#withNamespaces(child)) };
  }
}
