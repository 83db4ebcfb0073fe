import { parseXmlDocument, type Element } from 'slimdom';
import { quoted, refuse } from '../refusal.js';
import { elementsIn, namespaceFor, sidOf, type Attribute, type FormElement } from './elements.js';
import { scanElements, type Span } from './scan.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** A namespace or a page's sid is repeated for everything under it, so a long one would multiply the work. */
const MAX_NAME_LENGTH = 200;
const [ELEMENT, TEXT, CDATA] = [1, 3, 4];

export interface Form {
  readonly text: string;
  /** Its namespace is the form's XFDL namespace, whichever version that is. */
  readonly root: FormElement;
  readonly pages: readonly FormElement[];
}

/** An item and where it is. */
export interface ItemPosition {
  readonly page: FormElement;
  readonly item: FormElement;
}

export const refOf = ({ page, item }: ItemPosition): string => `${sidOf(page)}.${sidOf(item)}`;

export const isXfdl = ({ root }: Pick<Form, 'root'>, element: FormElement, ...names: string[]): boolean =>
  element.namespace === root.namespace && names.includes(element.name);

export const itemsOf = ({ pages }: Form): ItemPosition[] =>
  pages.flatMap((page) => elementsIn(page).map((item) => ({ page, item })));

/** Reads `value` or `custom:value`, as written in `context`. With no prefix it is XFDL's. */
export function resolveName(form: Form, written: string, context: FormElement): { namespace: string; name: string } {
  const [, prefix, name] = /^(?:([^\s:]+):)?([\p{L}_][\p{L}\p{M}\p{N}_.-]*)$/u.exec(written) ?? [];
  if (name === undefined) refuse(`${quoted(written)} is not an element's name. Give one such as value or custom:note.`);
  const namespace = prefix === undefined ? form.root.namespace : namespaceFor(prefix, context);
  return namespace === undefined
    ? refuse(`The prefix of ${quoted(written)} is not declared. Add xmlns:${prefix} to the form.`)
    : { namespace, name };
}

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

function convert(source: Element, spans: Iterator<Span, undefined>, parent?: FormElement): FormElement {
  const attributes: Attribute[] = [];
  let declarations: Map<string, string> | undefined;
  for (const { namespaceURI, localName, name, value } of source.attributes) {
    if (value.length > MAX_NAME_LENGTH && (namespaceURI === XMLNS || name === 'sid')) {
      refuse(`The form has ${name}=${quoted(value)}. Shorten it to ${MAX_NAME_LENGTH} characters.`);
    }
    if (namespaceURI === XMLNS) (declarations ??= new Map()).set(name, value);
    else attributes.push({ namespace: namespaceURI ?? '', name: localName, value });
  }
  attributes.sort((a, b) => compare(a.namespace, b.namespace) || compare(a.name, b.name));
  const element: FormElement = {
    namespace: source.namespaceURI ?? '',
    name: source.localName,
    tag: source.nodeName,
    attributes,
    declarations,
    children: [],
    parent,
    span: spans.next().value as Span,
  };

  let sids: Set<string> | undefined;
  for (const node of source.childNodes) {
    if (node.nodeType === TEXT || node.nodeType === CDATA) {
      const before = typeof element.children.at(-1) === 'string' ? (element.children.pop() as string) : '';
      element.children.push(before + (node.nodeValue ?? ''));
    } else if (node.nodeType === ELEMENT) {
      const child = convert(node as Element, spans, element);
      const sid = sidOf(child);
      if (sids?.has(sid)) refuse(`The form has a duplicate sid, ${quoted(sid)}, in one <${element.tag}>. Rename one.`);
      if (sid !== '') (sids ??= new Set()).add(sid);
      element.children.push(child);
    }
  }
  return element;
}

function parseRoot(text: string): Element {
  try {
    return parseXmlDocument(text.trimStart()).documentElement as Element;
  } catch (error) {
    // The rest of the parser's message quotes the form.
    const [cause = '', place = ''] = (error as Error).message.split('\n', 2);
    return refuse(
      `The form is not well-formed XML${place.replace(/^At (.*):$/, ' at $1')}: ${cause.slice(0, 200)}. Mend it there.`,
    );
  }
}

export function parseForm(text: string): Form {
  if (/^\s*application\//.test(text)) {
    refuse('The form is compressed. Drop its first line, then decode the base64 and unzip it, and give the XML.');
  }
  const spans = scanElements(text);
  const root = convert(parseRoot(text), spans.values());
  if (root.name !== 'XFDL') refuse(`The form starts with ${quoted(`<${root.tag}>`)}. Give a whole <XFDL> document.`);
  const pages = elementsIn(root).filter((child) => isXfdl({ root }, child, 'page', 'globalpage'));
  if (pages.some((page) => page.name === 'page' && sidOf(page) === '')) {
    refuse('The form has a <page> with no sid. Give it one, such as sid="PAGE1".');
  }
  return { text, root, pages };
}
