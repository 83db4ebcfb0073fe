import { escapeXmlAttribute, escapeXmlText } from '../../../../sdk/index.js';
import { NOT_XML_CHARACTER } from '../../../xml/check-markup.js';
import { MappingError } from '../values/mapping-error.js';
import { XML_NAMESPACE } from '../xpath/names.js';
import { XSI_NIL, type Condition, type PlainPath, type PlainStep } from '../xpath/plain-path.js';
import { filtersOf, HERE, type TargetNode, type TargetDocument } from './target.js';
import { XmlSource, type XmlName } from './xml-source.js';
import { writeJson, type Json } from '../values/json.js';
import type { EngineNode } from '../xpath/engine.js';

const qualified = ({ prefix, name }: XmlName): string => (prefix ? `${prefix}:${name}` : name);

const NO_NAME: XmlName = { prefix: '', namespace: '', name: '' };

function checked(text: string): string {
  if (!NOT_XML_CHARACTER.test(text)) return text;
  throw new MappingError('the value has a control character that XML cannot hold.', 'Remove it.', true);
}

class Attribute implements TargetNode {
  constructor(
    readonly label: XmlName,
    public value: string,
    private readonly owner: Element,
  ) {}

  at(path: PlainPath): TargetNode {
    if (path.up > 0) return this.owner.at(path);
    if (path.steps.length === 0) return this;
    throw new MappingError(
      `nothing can go inside the attribute "${this.label.name}".`,
      `Give the parent an element's path.`,
    );
  }

  write(text: string): void {
    this.value = checked(text);
  }

  put(path: PlainPath, value: Json): void {
    if (path.up > 0 || path.steps.length > 0) (this.at(path) as Element).put(HERE, value);
    else if (value !== null) this.write(writeJson(value));
  }

  holdsPattern(): boolean {
    return false;
  }

  repeat(): TargetNode[] {
    throw new MappingError(`a list cannot go into the attribute "${this.label.name}".`, `Give it an element's path.`);
  }
}

/** An element, or with no parent the document node. */
class Element implements TargetNode {
  declarations = new Map<string, string>();
  attributes: Attribute[] = [];
  content: (Element | string)[] = [];
  private inTemplate = false;
  /** It was made only on the way to something that `fill` wrote, and so is not sent. */
  private isOnlyAWay = false;
  private isNil = false;
  /** The patterns that lists have taken out of this element, kept for a further list of the same name. */
  private patterns?: Element[];

  constructor(
    readonly label: XmlName,
    private readonly parent?: Element,
  ) {}

  load(source: XmlSource, node: number): this {
    this.inTemplate = true;
    if (this.parent) this.declarations = source.declarations(node);
    this.loadAttributes(source, node);
    this.content = source
      .content(node)
      .map((child) =>
        typeof child === 'string' ? child : new Element(source.nameOf(child), this).load(source, child),
      );
    return this;
  }

  at(path: PlainPath): Element | Attribute {
    if (path.up > 0 && this.parent) return this.parent.at(path);
    return path.steps.reduce<Element | Attribute>((node, step) => (node as Element).reach(step), this);
  }

  write(text: string): void {
    if (!this.parent) throw new MappingError('text cannot stand outside the root element.', 'Add a targetRef.');
    this.content = [checked(text), ...this.content.filter((child) => typeof child !== 'string')];
  }

  put(path: PlainPath, value: Json): void {
    if (value !== null) return this.at(path).write(writeJson(value));
    // An attribute cannot be nil, so it is left out.
    if (path.steps.at(-1)?.attribute) return;
    // What is nil has nothing inside it to be nil too.
    if (path.up === 0 && this.existing(path.steps.slice(0, -1)).some((each) => (each as Element).isNil)) return;
    const element = this.at(path) as Element;
    element.content = [];
    element.isNil = true;
    element.reach(XSI_NIL).write('true');
  }

  fill({ up, steps: [step, ...rest] }: PlainPath, text: string): void {
    if (!step || (this.isNil && !step.attribute)) return;
    const [present] = this.find(step);
    const node = present ?? this.reach(step);
    if (node instanceof Element && rest.length > 0) {
      node.isOnlyAWay ||= !present;
      return node.fill({ up, steps: rest }, text);
    }
    if (node instanceof Element) node.isOnlyAWay = false;
    if (!present) node.write(text);
  }

  putMarkup({ up, steps }: PlainPath, text: string, onlyElements: boolean): void {
    const last = steps.at(-1);
    if (last?.attribute) throw new MappingError('markup cannot go into an attribute.', "Give it an element's path.");
    const parent = this.at({ up, steps: steps.slice(0, -1) }) as Element;
    const source = new XmlSource(`<markup>${text.replace(/^\s*<\?xml\s[^>]*>/, '')}</markup>`);
    try {
      const parts = source.content(source.content(source.top)[0] as number);
      const solid = parts.filter((part) => typeof part !== 'string' || part.trim() !== '');
      const isWhole =
        last &&
        solid.length > 0 &&
        solid.every((part) => typeof part !== 'string' && source.nameOf(part).name === last.name);
      const inside = isWhole ? solid.flatMap((node) => source.content(node)) : solid;
      if (onlyElements && inside.some((part) => typeof part === 'string' && part.trim() !== '')) {
        throw new MappingError('it has plain words where only XML elements may stand.', 'Give those elements.', true);
      }
      if (!isWhole) return (last ? (parent.reach(last) as Element) : parent).adopt(source, parts);
      for (const node of solid as number[]) {
        const given = source.nameOf(node);
        // People leave the namespace off the element that the input is named after.
        if (given.namespace !== '') parent.adopt(source, [node]);
        else parent.insert([parent.create(last)], parent.content.length)[0]?.adopt(source, source.content(node), node);
      }
    } finally {
      source.dispose();
    }
  }

  private loadAttributes(source: XmlSource, node: number): void {
    this.attributes = source
      .attributes(node)
      .map((each) => new Attribute(source.nameOf(each), source.parsedText(each), this));
  }

  /** Adds copies of `parts` to its content, and the attributes and declarations of `like`. */
  private adopt(source: XmlSource, parts: readonly (number | string)[], like?: number): void {
    if (like !== undefined) {
      this.declarations = new Map([...source.declarations(like), ...this.declarations]);
      this.loadAttributes(source, like);
    }
    for (const part of parts) {
      const child = typeof part === 'string' ? part : new Element(source.nameOf(part), this).load(source, part);
      // What is in no namespace must not fall into the default one of its new place.
      if (typeof child !== 'string' && !child.declarations.has('') && this.inScope('')) child.declarations.set('', '');
      this.content.push(child);
    }
  }

  holdsPattern(path: PlainPath): boolean {
    if (path.up > 0 && this.parent) return this.parent.holdsPattern(path);
    const found = path.steps.length > 0 ? this.existing(path.steps) : [];
    return found.some((each) => each instanceof Element && each.inTemplate);
  }

  repeat({ up, steps }: PlainPath, count: number): TargetNode[] {
    const last = steps.at(-1);
    if (last === undefined || last.attribute) {
      throw new MappingError('a list needs an element to repeat.', 'End its targetRef with one, such as "order/line".');
    }
    return (this.at({ up, steps: steps.slice(0, -1) }) as Element).repeatChild(last, count);
  }

  toString(): string {
    let inner = '';
    if (this.isOnlyAWay) return inner;
    for (const child of this.content) inner += typeof child === 'string' ? escapeXmlText(child) : child.toString();
    if (!this.parent) return inner;
    let start = qualified(this.label);
    for (const [prefix, namespace] of this.declarations) {
      start += ` xmlns${prefix && ':'}${prefix}="${escapeXmlAttribute(namespace)}"`;
    }
    for (const { label, value } of this.attributes) start += ` ${qualified(label)}="${escapeXmlAttribute(value)}"`;
    return inner === '' ? `<${start}/>` : `<${start}>${inner}</${qualified(this.label)}>`;
  }

  get value(): string {
    return this.content.map((child) => (typeof child === 'string' ? child : child.value)).join('');
  }

  private inScope(prefix: string): string | undefined {
    return (
      this.declarations.get(prefix) ??
      (this.parent ? this.parent.inScope(prefix) : prefix === 'xml' ? XML_NAMESPACE : undefined)
    );
  }

  /** A name with no prefix is in the template's default namespace, as it would be if written there. */
  private static isNamed({ label }: Element | Attribute, step: PlainStep): boolean {
    if (label.name !== step.name) return false;
    return step.namespace === undefined ? label.prefix === (step.prefix ?? '') : label.namespace === step.namespace;
  }

  private existing(steps: readonly PlainStep[]): (Element | Attribute)[] {
    return steps.reduce<(Element | Attribute)[]>(
      (nodes, step) => nodes.flatMap((node) => (node as Element).find(step)),
      [this],
    );
  }

  private meets({ steps, value }: Condition): boolean {
    return this.existing(steps).some((end) => end.value === value);
  }

  private find(step: PlainStep, among: readonly (Element | string)[] = this.content): (Element | Attribute)[] {
    if (step.attribute) return this.attributes.filter((attribute) => Element.isNamed(attribute, step));
    const { conditions } = filtersOf(step);
    return among.filter(
      (child): child is Element =>
        typeof child !== 'string' && Element.isNamed(child, step) && conditions.every((each) => child.meets(each)),
    );
  }

  private reach(step: PlainStep): Element | Attribute {
    const found = this.find(step);
    const { position = 1 } = filtersOf(step);
    while (found.length < position) {
      if (step.attribute) return this.addAttribute(step);
      found.push(...this.insert([this.create(step)], this.indexAfter(found.at(-1))));
    }
    const node = found[position - 1] as Element | Attribute;
    if (node instanceof Element) node.isOnlyAWay = false;
    return node;
  }

  private namespaceFor({ prefix = '', namespace, attribute }: PlainStep): string {
    const found = prefix === '' ? (attribute ? '' : (this.inScope('') ?? '')) : namespace || this.inScope(prefix);
    if (found !== undefined) return found;
    throw new MappingError(`the prefix "${prefix}" is not declared.`, `Add xmlns:${prefix}="…" to the mapping.`);
  }

  private addAttribute(step: PlainStep): Attribute {
    const namespace = this.namespaceFor(step);
    let prefix = step.prefix ?? '';
    // The template may use the same prefix for another namespace.
    while (prefix !== '' && (this.inScope(prefix) ?? namespace) !== namespace) prefix += '_';
    if (prefix !== '' && this.inScope(prefix) === undefined) this.declarations.set(prefix, namespace);
    if (!this.parent)
      throw new MappingError('an attribute needs an element.', 'Start the targetRef with the root element.');
    const attribute = new Attribute({ prefix, namespace, name: step.name }, '', this);
    this.attributes.push(attribute);
    return attribute;
  }

  private create(step: PlainStep): Element {
    const label = { prefix: step.prefix ?? '', namespace: this.namespaceFor(step), name: step.name };
    const element = new Element(label, this);
    if ((this.inScope(label.prefix) ?? '') !== label.namespace) element.declarations.set(label.prefix, label.namespace);
    return element.satisfy(step);
  }

  private satisfy(step: PlainStep): this {
    for (const { steps, value } of filtersOf(step).conditions) this.at({ up: 0, steps }).write(value);
    return this;
  }

  private indexAfter(sibling: Element | Attribute | undefined): number {
    return sibling instanceof Element ? this.content.lastIndexOf(sibling) + 1 : this.content.length;
  }

  private insert(elements: Element[], index: number): Element[] {
    if (!this.parent && this.content.length + elements.length > 1) {
      const root = qualified(((this.content[0] ?? elements[0]) as Element).label);
      throw new MappingError(
        `XML has one root element, here <${root}>.`,
        'Start the targetRef with it, and go on inside it.',
      );
    }
    if (index === this.content.length) for (const element of elements) this.content.push(element);
    else this.content = this.content.slice(0, index).concat(elements, this.content.slice(index));
    return elements;
  }

  private copyInto(parent: Element): Element {
    const copy = new Element(this.label, parent);
    copy.declarations = new Map(this.declarations);
    copy.attributes = this.attributes.map(({ label, value }) => new Attribute(label, value, copy));
    copy.content = this.content.map((child) => {
      return typeof child === 'string' ? child : Object.assign(child.copyInto(copy), { inTemplate: child.inTemplate });
    });
    return copy;
  }

  private repeatChild(step: PlainStep, count: number): Element[] {
    const present = this.find(step) as Element[];
    const inTemplate = (candidates: Element[]): Element | undefined => candidates.find((each) => each.inTemplate);
    const anyOfTheName = { ...step, filters: [] };
    const pattern =
      inTemplate(present) ??
      inTemplate(this.find(anyOfTheName, this.patterns ?? []) as Element[]) ??
      inTemplate(this.find(anyOfTheName) as Element[]);
    let index = pattern ? this.content.indexOf(pattern) : -1;
    if (pattern && index >= 0) {
      this.content.splice(index, 1);
      (this.patterns ??= []).push(pattern);
    } else {
      index = this.indexAfter(this.find(anyOfTheName).at(-1));
    }
    const rows = Array.from({ length: count }, () => pattern?.copyInto(this).satisfy(step) ?? this.create(step));
    return this.insert(rows, index);
  }
}

/** An XML document that starts from `template`, which may be empty. Throws a `MappingError` if that is malformed. */
export function xmlTarget(template: string): TargetDocument {
  const top = new Element(NO_NAME);
  if (template.trim() !== '') {
    const source = new XmlSource(template);
    try {
      top.load(source, source.top);
    } finally {
      source.dispose();
    }
  }
  // Whatever encoding the template declares, the text is sent as UTF-8.
  const declaration = /^\s*<\?xml\s/.test(template) ? '<?xml version="1.0" encoding="UTF-8"?>' : '';
  return { top, toString: () => declaration + top.toString() };
}

/** An element as XML text that stands by itself, with the prefixes that were declared around it. Other nodes give their text. */
export function markupOf(source: XmlSource, node: EngineNode): string {
  if (!source.isElement(node)) return escapeXmlText(source.parsedText(node));
  const element = new Element(source.nameOf(node), new Element(NO_NAME)).load(source, node);
  const inside = element.toString();
  for (let outer = source.parent(node); source.isElement(outer); outer = source.parent(outer)) {
    for (const [prefix, namespace] of source.declarations(outer)) {
      // A prefix may also stand in a value, as in xsi:type.
      const isUsed = prefix === '' || inside.includes(`${prefix}:`);
      if (isUsed && !element.declarations.has(prefix)) element.declarations.set(prefix, namespace);
    }
  }
  return element.toString();
}
