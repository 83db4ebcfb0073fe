import * as lib from 'libxml2-wasm/lib/libxml2.mjs';
import { Evaluator, type EngineNode } from '../xpath/engine.js';
import type { Json } from '../values/json.js';
import { forEachChild, JsonNode, textOf } from './json-node.js';
import type { EngineExpression, Result } from '../xpath/source-document.js';
import { protect, restore } from './substitutes.js';
import { ELEMENT, field, rankNodes } from './xml-memory.js';

/** A copy of a JSON answer inside the XPath engine, for the refs that are more than a plain path. */
export class JsonMirror {
  private readonly document = lib.xmlNewDoc();
  private readonly evaluator = new Evaluator(this.document);
  private readonly twins = new Map<EngineNode, JsonNode>();
  private hasKeys = false;
  private ranks?: Map<EngineNode, number>;

  constructor(private readonly top: JsonNode) {
    this.copy(top.value, this.document);
    this.twins.set((top.pointer = this.document), top);
  }

  evaluate(node: JsonNode, { text, prefixes }: EngineExpression): Result<JsonNode> {
    // Few refs read @key, and the attributes would double the size of the copy.
    if (/@|attribute/.test(text)) this.addKeys();
    for (const prefix of prefixes) this.evaluator.bind(prefix, 'urn:plugbay:undeclared');
    const result = this.evaluator.evaluate(this.pointerOf(node), protect(text));
    if (typeof result === 'string') return restore(result);
    return typeof result === 'object' ? result.map((found) => this.nodeAt(found)) : result;
  }

  inOrder(nodes: Iterable<JsonNode>): JsonNode[] {
    const ranks = (this.ranks ??= rankNodes(this.document));
    const byPointer = new Map(Array.from(nodes, (node) => [node.pointer, node]));
    return [...byPointer.values()].sort((a, b) => (ranks.get(a.pointer) ?? 0) - (ranks.get(b.pointer) ?? 0));
  }

  dispose(): void {
    this.evaluator.dispose();
    lib.xmlFreeDoc(this.document);
  }

  private copy(value: Json, pointer: number): void {
    forEachChild(value, (child, name) =>
      this.copy(child, lib.xmlAddChild(pointer, lib.xmlNewDocNode(this.document, 0, name))),
    );
    const text = field.firstChild(pointer) === 0 ? textOf(value) : '';
    if (text !== '') lib.xmlAddChild(pointer, lib.xmlNewDocText(this.document, protect(text)));
  }

  /** Pairs a node's children with their copies. Only on need, since the pairs take more memory than the answer. */
  private pairChildren(node: JsonNode): void {
    if (node.children[0]?.pointer !== 0) return;
    let pointer = field.firstChild(this.pointerOf(node) as number);
    for (const child of node.children) {
      this.twins.set((child.pointer = pointer), child);
      pointer = field.next(pointer);
    }
  }

  private nodeAt(found: EngineNode): JsonNode {
    if (typeof found === 'number' && !this.twins.has(found) && field.type(found) === ELEMENT)
      this.pairChildren(this.nodeAt(lib.XmlNodeStruct.parent(found)));
    return this.twins.get(found) ?? this.leaf(found);
  }

  /** A plain path may have ended at a passing node: a scalar, or the `@key` of one. */
  private pointerOf(node: JsonNode): EngineNode {
    const { parent, key } = node;
    if (parent && node.pointer === 0) this.pairChildren(parent);
    if (node.pointer !== 0 || parent === undefined) return node.pointer;
    if (key !== undefined) return parent.children.find((child) => child.key === key)?.pointer ?? 0;
    this.addKeys();
    return lib.XmlNodeStruct.properties(this.pointerOf(parent) as number);
  }

  private addKeys(): void {
    if (this.hasKeys) return;
    this.hasKeys = true;
    this.ranks = undefined;
    const addBelow = (value: Json, parent: number): void => {
      let pointer = field.firstChild(parent);
      forEachChild(value, (child, _, key) => {
        if (key !== undefined) lib.xmlSetNsProp(pointer, 0, 'key', protect(key));
        addBelow(child, pointer);
        pointer = field.next(pointer);
      });
    };
    addBelow(this.top.value, this.document);
  }

  /** A text, attribute or namespace node. */
  private leaf(found: EngineNode): JsonNode {
    const leaf =
      typeof found === 'string'
        ? new JsonNode(found)
        : new JsonNode(restore(lib.xmlNodeGetContent(found)), this.nodeAt(lib.XmlNodeStruct.parent(found)));
    leaf.pointer = found;
    return leaf;
  }
}
