import type { Shape } from './answer-shape.js';
import type { XmlSource } from './documents/xml-source.js';
import { markupOf } from './documents/xml-target.js';
import type { JsonObject } from './values/json.js';
import { XSI_NIL } from './xpath/plain-path.js';

/** Adds to `left` what nothing reads inside an element, by its path: an element as XML, and anything else as text. */
export function unreadXml(
  xml: XmlSource,
  node: number,
  shape: Shape,
  path = '',
  left: JsonObject = new Map(),
): JsonObject {
  const { members, takes, hidden } = shape.rows ?? shape;
  if (takes === 'whole') return left;
  const before = left.size;
  const counts = new Map<string, number>();
  const seen = new Set<Shape>();
  let words = '';
  for (const child of xml.content(node)) {
    if (typeof child === 'string') {
      words += child;
      continue;
    }
    const { namespace, name } = xml.nameOf(child);
    const inner = members.get(namespace ? `{${namespace}}${name}` : name) ?? members.get('*');
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    const place = count > 1 || inner?.rows ? `${path}${name}[${count}]` : path + name;
    // Of an element that is read as one value, only the first is.
    const isRead = inner && (inner.rows || inner.takes === 'whole' || seen.size < seen.add(inner).size);
    if (isRead) unreadXml(xml, child, inner, `${place}/`, left);
    else if (inner || !hidden?.has('*')) left.set(place, markupOf(xml, child));
  }
  if (!takes && words.trim() !== '') left.set(`${path}text()`, words);
  for (const attribute of path === '' ? [] : xml.attributes(node)) {
    const { prefix, namespace, name } = xml.nameOf(attribute);
    // Many servers give every element an xsi:type, which says something only of one that holds more than was expected.
    const isLeft =
      namespace === XSI_NIL.namespace
        ? name === 'type' && left.size > before
        : !members.has(namespace ? `@{${namespace}}${name}` : `@${name}`);
    if (isLeft) left.set(`${path}@${prefix ? `${prefix}:` : ''}${name}`, xml.text(attribute));
  }
  return left;
}
