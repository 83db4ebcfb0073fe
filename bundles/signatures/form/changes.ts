import { escapeXmlAttribute } from 'plugbay/sdk';
import { childNamed, type FormElement } from './elements.js';
import type { Form } from './form.js';

/** Puts `xml` in place of a stretch of the form's text. */
export interface Change {
  readonly start: number;
  readonly end: number;
  readonly xml: string;
}

/** The result is ASCII, so it is right in whatever encoding the form declares. */
export function escapeXml(text: string): string {
  return escapeXmlAttribute(text).replace(/[^ -~]/gu, (character) => `&#${character.codePointAt(0)};`);
}

/** Writes an element with the prefix of `peer`, and so in its namespace. */
export function elementXml(peer: FormElement, name: string, content: string, attributes = ''): string {
  const tag = peer.tag.slice(0, -peer.name.length) + name;
  return `<${tag}${attributes}>${content}</${tag}>`;
}

export const sourceOf = ({ text }: Form, { span }: FormElement): string => text.slice(span.start, span.end);

/** The line break and indentation before an element, if it starts a line. */
export function indentOf({ text }: Form, { span }: FormElement): string {
  return /\r?\n[ \t]*$/.exec(text.slice(Math.max(0, span.start - 200), span.start))?.[0] ?? '';
}

export function setContent({ span, tag }: FormElement, xml: string): Change {
  if (span.contentStart !== span.end) return { start: span.contentStart, end: span.contentEnd, xml };
  return { start: span.end - '/>'.length, end: span.end, xml: `>${xml}</${tag}>` };
}

export const insertAfter = (form: Form, element: FormElement, xml: string): Change => ({
  start: element.span.end,
  end: element.span.end,
  xml: indentOf(form, element) + xml,
});

export function append(form: Form, parent: FormElement, xml: string): Change {
  const last = parent.children.findLast((child) => typeof child !== 'string');
  if (last) return insertAfter(form, last, xml);
  return setContent(parent, form.text.slice(parent.span.contentStart, parent.span.contentEnd) + xml);
}

export function setOption(form: Form, item: FormElement, name: string, text: string): Change {
  const option = childNamed(item, name);
  return option ? setContent(option, escapeXml(text)) : append(form, item, elementXml(item, name, escapeXml(text)));
}

export const remove = (form: Form, element: FormElement): Change => ({
  start: element.span.start - indentOf(form, element).length,
  end: element.span.end,
  xml: '',
});

/** The form's text after changes that do not overlap. */
export function applyChanges({ text }: Form, changes: readonly Change[]): string {
  let result = '';
  let done = 0;
  for (const { start, end, xml } of changes.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(done, start) + xml;
    done = end;
  }
  return result + text.slice(done);
}
