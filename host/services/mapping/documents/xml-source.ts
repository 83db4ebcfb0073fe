import { ParseOption } from 'libxml2-wasm';
import * as lib from 'libxml2-wasm/lib/libxml2.mjs';
import { MappingError } from '../values/mapping-error.js';
import { Evaluator, type EngineNode } from '../xpath/engine.js';
import { namespaceOf, type PlainStep } from '../xpath/plain-path.js';
import { MAX_DOCUMENT_DEPTH } from '../values/json.js';
import type { EngineExpression, Result, SourceDocument } from '../xpath/source-document.js';
import { NAME } from '../xpath/names.js';
import { DOCUMENT, ELEMENT, field, TEXT, rankNodes } from './xml-memory.js';

const { XmlNodeStruct: Struct, XmlNsStruct } = lib;
const ERROR_LEVEL = 2;
/** Stands for a prefix that nobody declares, so that it matches nothing. */
const UNDECLARED = 'urn:plugbay:undeclared';
/** Past this, libxml2 reads a text node only with XML_PARSE_HUGE. The size of an answer has its own limit. */
const HUGE_BYTES = 10_000_000;
// Internal entities are expanded, under libxml2's guard against amplification; external ones are never read.
const OPTIONS =
  ParseOption.XML_PARSE_NOENT |
  ParseOption.XML_PARSE_NO_XXE |
  ParseOption.XML_PARSE_NONET |
  ParseOption.XML_PARSE_NOCDATA |
  ParseOption.XML_PARSE_IGNORE_ENC |
  ParseOption.XML_PARSE_COMPACT;

/** Servers do send namespace names that are no URI, and ids that repeat or are no names. Reading them loses nothing. */
const HARMLESS = /is not a valid URI|^ID .* already defined|^xml:id :/s;
const LITERAL_OR_PREFIXED = new RegExp(String.raw`"[^"]*"|'[^']*'|(${NAME}):(${NAME}|\*)`, 'gu');

function parse(text: string): number {
  const bytes = Buffer.from(text.trimStart());
  const parser = lib.xmlNewParserCtxt();
  const slot = lib.error.storage.allocate([]);
  try {
    lib.xmlCtxtSetErrorHandler(parser, lib.error.errorCollector, slot);
    const options = OPTIONS | (bytes.length > HUGE_BYTES ? ParseOption.XML_PARSE_HUGE : 0);
    const document = lib.xmlReadMemory(parser, bytes, null, 'utf-8', options);
    const fault = lib.error.storage
      .get(slot)
      .find(({ level, message }) => level >= ERROR_LEVEL && !HARMLESS.test(message));
    if (document !== 0 && fault === undefined) return document;
    if (document !== 0) lib.xmlFreeDoc(document);
    if (fault?.message.startsWith('Excessive depth')) {
      throw new MappingError(`the XML is nested more than ${MAX_DOCUMENT_DEPTH} deep.`, '', true);
    }
    const where = fault ? ` (line ${fault.line}, column ${fault.col})` : '';
    const hint = /^\s*[[{]/.test(text) ? 'It looks like JSON: try the type "json".' : 'A trace shows the text.';
    throw new MappingError(`the text is not well-formed XML${where}.`, hint, true);
  } finally {
    lib.error.storage.free(slot);
    lib.xmlFreeParserCtxt(parser);
  }
}

/** The same expression, in which a name with one of `prefixes` matches what the document spells that way. */
function matchingAsWritten(text: string, prefixes: readonly string[]): string {
  return text.replace(LITERAL_OR_PREFIXED, (whole, prefix: string, name: string) => {
    if (!prefixes.includes(prefix)) return whole;
    return name === '*' ? `*[starts-with(name(),'${prefix}:')]` : `*[name()='${whole}']`;
  });
}

/** The name of an element or attribute. Prefix and namespace are `""` if it has none. */
export interface XmlName {
  readonly prefix: string;
  readonly namespace: string;
  readonly name: string;
}

/** An XML body, parsed by libxml2. Throws a `MappingError` if it is malformed. */
export class XmlSource implements SourceDocument<EngineNode> {
  readonly top: number;
  private evaluator?: Evaluator;
  /** Names and namespaces by pointer: libxml2 keeps one copy of each, so each is decoded once. */
  private readonly strings = new Map<number, string>();
  private ranks?: Map<EngineNode, number>;
  private ownPrefixes?: Map<string, Set<string>>;

  constructor(text: string) {
    this.top = parse(text);
  }

  parent(node: EngineNode): EngineNode | undefined {
    return (typeof node === 'number' && Struct.parent(node)) || undefined;
  }

  named(node: EngineNode, { attribute, prefix, namespace, name }: PlainStep): number[] {
    const found: number[] = [];
    const wanted = prefix === undefined ? '' : (namespace ?? this.ownNamespace(prefix));
    const inNamespace = (each: number): boolean =>
      wanted === undefined ? this.nameOf(each).prefix === prefix : this.namespace(each) === wanted;
    for (let each = this.first(node, attribute); each !== 0; each = field.next(each)) {
      if (!attribute && field.type(each) !== ELEMENT) continue;
      const matches =
        name === '*' ? prefix === undefined || inNamespace(each) : this.name(each) === name && inNamespace(each);
      if (matches) found.push(each);
    }
    return found;
  }

  namesIn(node: EngineNode): string[] {
    const written = ({ prefix, namespace, name }: XmlName): string =>
      prefix ? `${prefix}:${name}` : namespace ? `${name} (in the namespace ${namespace}, so it needs a prefix)` : name;
    const elements = this.content(node).filter((child) => typeof child === 'number');
    return [
      ...elements.map((element) => written(this.nameOf(element))),
      ...this.attributes(node).map((attribute) => `@${written(this.nameOf(attribute))}`),
    ];
  }

  text(node: EngineNode): string {
    return this.parsedText(node);
  }

  /** The text as the parser holds it, which XML can always hold too. */
  parsedText(node: EngineNode): string {
    return typeof node === 'string' ? node : lib.xmlNodeGetContent(node);
  }

  onlyText(node: EngineNode): string | undefined {
    const hasElements = this.named(node, { attribute: false, name: '*', filters: [] }).length > 0;
    return hasElements ? undefined : this.text(node);
  }

  evaluate(node: EngineNode, { text, prefixes, namespaces }: EngineExpression): Result<EngineNode> {
    this.evaluator ??= new Evaluator(this.top);
    const asWritten: string[] = [];
    for (const prefix of prefixes) {
      const namespace = namespaceOf(prefix, namespaces) || this.ownNamespace(prefix);
      if (namespace === undefined) asWritten.push(prefix);
      else this.evaluator.bind(prefix, namespace);
    }
    return this.evaluator.evaluate(node, asWritten.length === 0 ? text : matchingAsWritten(text, asWritten));
  }

  inOrder(nodes: Iterable<EngineNode>): EngineNode[] {
    const ranks = (this.ranks ??= rankNodes(this.top));
    return [...new Set(nodes)].sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
  }

  dispose(): void {
    this.evaluator?.dispose();
    lib.xmlFreeDoc(this.top);
  }

  isElement(node: EngineNode | undefined): node is number {
    return typeof node === 'number' && field.type(node) === ELEMENT;
  }

  nameOf(node: number): XmlName {
    const declaration = field.namespace(node);
    const prefix = declaration === 0 ? '' : XmlNsStruct.prefix(declaration);
    return { prefix, namespace: this.namespace(node), name: this.name(node) };
  }

  /** The child elements of `node`, and the texts between them. */
  content(node: EngineNode): (number | string)[] {
    const content: (number | string)[] = [];
    for (let each = this.first(node, false); each !== 0; each = field.next(each)) {
      if (field.type(each) === ELEMENT) content.push(each);
      else if (field.type(each) === TEXT) content.push(this.parsedText(each));
    }
    return content;
  }

  attributes(node: EngineNode): number[] {
    const attributes: number[] = [];
    for (let each = this.first(node, true); each !== 0; each = field.next(each)) attributes.push(each);
    return attributes;
  }

  /** The namespaces that an element itself declares, by prefix. */
  declarations(element: number): Map<string, string> {
    const declared = new Map<string, string>();
    for (let each = Struct.nsDef(element); each !== 0; each = XmlNsStruct.next(each)) {
      declared.set(XmlNsStruct.prefix(each), XmlNsStruct.href(each));
    }
    return declared;
  }

  private first(node: EngineNode, attribute: boolean): number {
    if (typeof node === 'string') return 0;
    const type = field.type(node);
    if (attribute) return type === ELEMENT ? Struct.properties(node) : 0;
    return type === ELEMENT || type === DOCUMENT ? field.firstChild(node) : 0;
  }

  private name(node: number): string {
    const pointer = field.name(node);
    return this.strings.get(pointer) ?? this.remember(pointer, Struct.name_(node));
  }

  private namespace(node: number): string {
    const pointer = field.namespace(node);
    return pointer === 0 ? '' : (this.strings.get(pointer) ?? this.remember(pointer, XmlNsStruct.href(pointer)));
  }

  private remember(pointer: number, text: string): string {
    this.strings.set(pointer, text);
    return text;
  }

  /** What the document binds a prefix to. Nothing if that varies, as `ns1` does between a SOAP header and body. */
  private ownNamespace(prefix: string): string | undefined {
    const bound = (this.ownPrefixes ??= this.bindings(this.top, new Map())).get(prefix);
    if (bound === undefined) return UNDECLARED;
    return bound.size === 1 ? [...bound][0] : undefined;
  }

  private bindings(parent: number, found: Map<string, Set<string>>): Map<string, Set<string>> {
    for (let each = field.firstChild(parent); each !== 0; each = field.next(each)) {
      if (field.type(each) !== ELEMENT) continue;
      if (Struct.nsDef(each) !== 0) {
        for (const [prefix, namespace] of this.declarations(each)) {
          found.set(prefix, (found.get(prefix) ?? new Set<string>()).add(namespace));
        }
      }
      this.bindings(each, found);
    }
    return found;
  }
}
