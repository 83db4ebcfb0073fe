import type { Span } from './scan.js';

export interface Attribute {
  /** Empty if it has no prefix. */
  readonly namespace: string;
  readonly name: string;
  readonly value: string;
}

export interface FormElement {
  readonly namespace: string;
  readonly name: string;
  /** The name as written, with its prefix. */
  readonly tag: string;
  /** Sorted, and without namespace declarations. */
  readonly attributes: readonly Attribute[];
  /** The namespaces that it declares, by attribute: `xmlns` or `xmlns:PREFIX`. */
  readonly declarations?: ReadonlyMap<string, string>;
  readonly children: (FormElement | string)[];
  readonly parent?: FormElement;
  readonly span: Span;
}

export const elementsIn = (parent: FormElement): FormElement[] =>
  parent.children.filter((child) => typeof child !== 'string');

export const attributeOf = (element: FormElement, name: string): string | undefined =>
  element.attributes.find((attribute) => attribute.name === name && attribute.namespace === '')?.value;

export const sidOf = (element: FormElement): string => attributeOf(element, 'sid') ?? '';

/** The children with that name in the parent's own namespace. */
export const childrenNamed = (parent: FormElement, name: string): FormElement[] =>
  elementsIn(parent).filter((child) => child.name === name && child.namespace === parent.namespace);

export const childNamed = (parent: FormElement, name: string): FormElement | undefined =>
  childrenNamed(parent, name)[0];

/** The element's own text, trimmed. */
export const textOf = (element: FormElement | undefined): string =>
  (element?.children ?? [])
    .filter((child) => typeof child === 'string')
    .join('')
    .trim();

export const optionText = (item: FormElement, name: string): string => textOf(childNamed(item, name));

export function namespaceFor(prefix: string, element: FormElement | undefined): string | undefined {
  return element && (element.declarations?.get(`xmlns:${prefix}`) ?? namespaceFor(prefix, element.parent));
}
