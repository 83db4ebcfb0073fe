// Reads the fields that every step of a path needs straight from WebAssembly memory, in libxml2's public layout.
// With the bindings' getters, a mapping takes 73 µs of CPU instead of 52 for 6 rows, and 5.1 ms instead of 3.3 for 500.
import { XmlNodeSetStruct, XmlNodeStruct } from 'libxml2-wasm/lib/libxml2.mjs';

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
  next: (node: number): number => word(node, 6),
  namespace: (node: number): number => word(node, 9),
};

/** Types of node. */
export const [ELEMENT, TEXT, DOCUMENT] = [1, 3, 9];

/** The position of each of a document's nodes in document order. */
export function rankNodes(document: number): Map<number | string, number> {
  const ranks = new Map<number | string, number>();
  const visit = (node: number): void => {
    ranks.set(node, ranks.size);
    const type = field.type(node);
    if (type === ELEMENT)
      for (let each = XmlNodeStruct.properties(node); each !== 0; each = field.next(each)) visit(each);
    if (type !== ELEMENT && type !== DOCUMENT) return;
    for (let each = field.firstChild(node); each !== 0; each = field.next(each)) visit(each);
  };
  visit(document);
  return ranks;
}
