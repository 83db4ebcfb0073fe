import type { PlainStep } from '../xpath/plain-path.js';
import { JsonMirror } from './json-mirror.js';
import { JsonNode } from './json-node.js';
import { parseJson, type Json } from '../values/json.js';
import type { EngineExpression, Result, SourceDocument } from '../xpath/source-document.js';
import { nameOfKey } from '../xpath/names.js';
import { keyOf } from './target.js';

/** A JSON body. Throws a `MappingError` if it is malformed. */
export class JsonSource implements SourceDocument<JsonNode> {
  readonly top: JsonNode;
  private mirror?: JsonMirror;

  constructor(text: string) {
    this.top = new JsonNode(parseJson(text));
  }

  parent(node: JsonNode): JsonNode | undefined {
    return node.parent;
  }

  named(node: JsonNode, { attribute, prefix, name }: PlainStep): readonly JsonNode[] {
    if (prefix !== undefined) return [];
    if (attribute)
      return node.key !== undefined && (name === 'key' || name === '*') ? [new JsonNode(node.key, node)] : [];
    return name === '*' ? node.children : node.named(name);
  }

  namesIn(node: JsonNode): string[] {
    return node.children.map(({ name }) => name);
  }

  /** Many servers write an empty list as null. A null entry of an array is still a row. */
  isNoList({ value, parent, key }: JsonNode): boolean {
    if (value !== null) return false;
    return !parent || (parent.value instanceof Map && parent.value.get(key ?? '') === null);
  }

  text(node: JsonNode): string {
    return node.text;
  }

  onlyText({ value }: JsonNode): string | undefined {
    return typeof value === 'string' ? value : undefined;
  }

  json({ value }: JsonNode): Json {
    return value;
  }

  member({ value }: JsonNode, step: PlainStep): Json | undefined {
    if (Array.isArray(value)) return step.name === 'item' ? value : undefined;
    if (!(value instanceof Map)) return undefined;
    const key =
      keyOf(step) ??
      (value.has(step.name) ? step.name : [...value.keys()].find((each) => nameOfKey(each) === step.name));
    return key === undefined ? undefined : value.get(key);
  }

  evaluate(node: JsonNode, expression: EngineExpression): Result<JsonNode> {
    return (this.mirror ??= new JsonMirror(this.top)).evaluate(node, expression);
  }

  inOrder(nodes: Iterable<JsonNode>): JsonNode[] {
    return this.mirror?.inOrder(nodes) ?? [];
  }

  dispose(): void {
    this.mirror?.dispose();
  }
}
