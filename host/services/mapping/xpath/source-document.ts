import type { Json } from '../values/json.js';
import type { Namespaces, PlainStep } from './plain-path.js';

/** What a ref gives: nodes in document order, or a value. */
export type Result<Node> = readonly Node[] | string | number | boolean;

/** An expression for the XPath engine. */
export interface EngineExpression {
  readonly text: string;
  /** The prefixes that it uses, and what the description binds. */
  readonly prefixes: readonly string[];
  readonly namespaces: Namespaces;
}

/** A parsed body that refs read. It may hold WebAssembly memory until it is disposed. */
export interface SourceDocument<Node = unknown> {
  /** The document node. */
  readonly top: Node;
  parent(node: Node): Node | undefined;
  /** The children or attributes of `node` that have the step's name. Its filters are not applied. */
  named(node: Node, step: PlainStep): readonly Node[];
  /** The names of the children and attributes of `node`, as a ref would write them. */
  namesIn(node: Node): string[];
  /** Whether the node stands where a list could, and says that there is none. */
  isNoList?(node: Node): boolean;
  /** XPath's string value. */
  text(node: Node): string;
  /** The text of a node that holds nothing else, which may be a document of its own. */
  onlyText(node: Node): string | undefined;
  /** In JSON: the node's own value. */
  json?(node: Node): Json;
  /** In JSON: the member of `node` that the step names, with an array as one value. */
  member?(node: Node, step: PlainStep): Json | undefined;
  evaluate(node: Node, expression: EngineExpression): Result<Node>;
  /** Nodes that `evaluate` gave, in document order and each once. */
  inOrder(nodes: Iterable<Node>): Node[];
  dispose(): void;
}
