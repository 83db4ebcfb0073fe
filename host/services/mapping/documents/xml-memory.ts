// Reads the fields of libxml2's nodes straight from WebAssembly memory. The bindings' getters cost more than all else
// in a call. The layout is libxml2's public one, and the tests compare every plain path with the engine's answer.
import { XmlNodeSetStruct } from 'libxml2-wasm/lib/libxml2.mjs';

let words = new Int32Array(0);

function word(pointer: number, index: number): number {
  // A view becomes empty when the memory grows. The bindings give out no whole view, but any part leads to its buffer.
  if (words.length === 0) words = new Int32Array(XmlNodeSetStruct.nodeTable(0, 0).buffer as ArrayBuffer);
  return words[(pointer >>> 2) + index] ?? 0;
}

/** The fields of a node. Each but `type` is a pointer, and 0 if there is none. */
export const field = {
  type: (node: number): number => word(node, 1),
  name: (node: number): number => word(node, 2),
  firstChild: (node: number): number => word(node, 3),
  parent: (node: number): number => word(node, 5),
  next: (node: number): number => word(node, 6),
  namespace: (node: number): number => word(node, 9),
  firstAttribute: (node: number): number => word(node, 11),
  firstDeclaration: (node: number): number => word(node, 12),
};

const [ELEMENT, DOCUMENT] = [1, 9];

/** The place of each of a document's nodes in document order. */
export function rankNodes(document: number): Map<number | string, number> {
  const ranks = new Map<number | string, number>();
  const visit = (node: number): void => {
    ranks.set(node, ranks.size);
    const type = field.type(node);
    if (type === ELEMENT) for (let each = field.firstAttribute(node); each !== 0; each = field.next(each)) visit(each);
    if (type !== ELEMENT && type !== DOCUMENT) return;
    for (let each = field.firstChild(node); each !== 0; each = field.next(each)) visit(each);
  };
  visit(document);
  return ranks;
}
