// Uses libxml2-wasm's bindings rather than its classes, which make an XPath context for each evaluation and an object
// for each node.
import * as lib from 'libxml2-wasm/lib/libxml2.mjs';
import { LRUCache } from 'lru-cache';
import type { Result } from './source-document.js';
import { MappingError } from '../values/mapping-error.js';

/** A pointer to a node. A namespace node lives no longer than its result, so it is kept as its text. */
export type EngineNode = number | string;

const NAMESPACE_NODE = 18;
const { XmlXPathObjectStruct: ResultStruct, XmlNodeSetStruct } = lib;

// Compiled expressions live in WebAssembly memory and must be freed. This cache owns them all, and mappings hold only
// their text, so a mapping needs no disposing.
const compiledByText = new LRUCache<string, number>({
  max: 512,
  dispose: (pointer) => lib.xmlXPathFreeCompExpr(pointer),
  memoMethod(text) {
    const pointer = lib.xmlXPathCtxtCompile(0, text);
    if (pointer === 0) throw new MappingError('the XPath engine cannot compile it.', 'Simplify it.');
    return pointer;
  },
});

/** The engine's compiled form of an expression. It is valid until the next call. */
export const compiled = (text: string): number => compiledByText.memo(text);

function nodesOf(set: number): EngineNode[] {
  const count = set === 0 ? 0 : XmlNodeSetStruct.nodeCount(set);
  if (count === 0) return [];
  return Array.from(XmlNodeSetStruct.nodeTable(set, count), (node) =>
    lib.XmlNodeStruct.type(node) === NAMESPACE_NODE ? lib.XmlNsStruct.href(node) : node,
  );
}

/** Evaluates expressions on one document. */
export class Evaluator {
  private readonly context: number;

  constructor(document: number) {
    this.context = lib.xmlXPathNewContext(document);
  }

  bind(prefix: string, namespace: string): void {
    lib.xmlXPathRegisterNs(this.context, prefix, namespace);
  }

  evaluate(node: EngineNode, text: string): Result<EngineNode> {
    if (typeof node === 'string') throw new MappingError('only "." can be read from a namespace node.');
    lib.xmlXPathSetContextNode(node, this.context);
    const result = lib.xmlXPathCompiledEval(compiled(text), this.context);
    if (result === 0) throw new MappingError('the XPath engine gave up on this answer.', 'Simplify the ref.');
    try {
      switch (ResultStruct.type(result)) {
        case ResultStruct.Type.XPATH_NODESET:
          return nodesOf(ResultStruct.nodesetval(result));
        case ResultStruct.Type.XPATH_BOOLEAN:
          return ResultStruct.boolval(result) !== 0;
        case ResultStruct.Type.XPATH_NUMBER:
          return ResultStruct.floatval(result);
        default:
          return ResultStruct.stringval(result);
      }
    } finally {
      lib.xmlXPathFreeObject(result);
    }
  }

  dispose(): void {
    lib.xmlXPathFreeContext(this.context);
  }
}
