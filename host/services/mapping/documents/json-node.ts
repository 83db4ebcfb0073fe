import { LRUCache } from 'lru-cache';
import { memo } from '../../../async/memo.js';
import { nameOfKey } from '../xpath/names.js';
import { JsonLiteral, type Json } from '../values/json.js';

const LONGEST_REMEMBERED_KEY = 12;
// V8 keeps a longer key as a view of the text that it was cut from, so remembering it would keep the whole answer.
const namesByKey = new LRUCache<string, string>({ max: 4096, memoMethod: (key) => nameOfKey(key) });
const nameOf = (key: string): string => (key.length > LONGEST_REMEMBERED_KEY ? nameOfKey(key) : namesByKey.memo(key));

/** A node with more remembers which of them have a name, since mappings come back to one for each of its fields. */
const MANY_CHILDREN = 32;

/** Whether each key is surely its own name. */
function arePlain(keys: Iterable<string>): boolean {
  for (const key of keys) if (!/^[A-Za-z_][\w-]*$/.test(key)) return false;
  return true;
}

export function textOf(value: Json): string {
  if (typeof value === 'string') return value;
  if (value instanceof JsonLiteral) return value.text;
  let text = '';
  for (const part of value?.values() ?? []) text += textOf(part);
  return text;
}

/** Visits the elements that `value` has as its children, in order. */
export function forEachChild(value: Json, visit: (child: Json, name: string, key?: string) => void): void {
  if (Array.isArray(value)) for (const entry of value) visit(entry, 'item');
  if (!(value instanceof Map)) return;
  value.forEach((member, key) => {
    const name = nameOf(key);
    if (!Array.isArray(member)) visit(member, name, key);
    else for (const entry of member) visit(entry, name, key);
  });
}

/** A JSON value seen as an element: a key is its name, and an array is its key repeated. */
export class JsonNode {
  /** The same node in the XML copy that the XPath engine reads, once the two have been paired. */
  pointer: number | string = 0;
  private made?: JsonNode[];
  private byName?: Map<string, readonly JsonNode[]>;
  private hasPlainKeys?: boolean;

  constructor(
    readonly value: Json,
    readonly parent?: JsonNode,
    readonly name = '',
    readonly key?: string,
  ) {}

  get children(): readonly JsonNode[] {
    return (this.made ??= this.makeChildren());
  }

  get text(): string {
    return textOf(this.value);
  }

  /** The children of one name. A scalar's node is not kept, so that reading many rows takes no lasting memory. */
  named(name: string): readonly JsonNode[] {
    // A key that is no XML name is spelt with underscores, so without either a name is the key itself.
    if (this.value instanceof Map && (!name.includes('_') || (this.hasPlainKeys ??= arePlain(this.value.keys())))) {
      const member = this.value.get(name);
      if (member === undefined) return [];
      if (typeof member === 'string' || member instanceof JsonLiteral) return [new JsonNode(member, this, name, name)];
    }
    const search = (): JsonNode[] => this.children.filter((child) => child.name === name);
    return this.children.length > MANY_CHILDREN
      ? memo((this.byName ??= new Map<string, readonly JsonNode[]>()), name, search)
      : search();
  }

  private makeChildren(): JsonNode[] {
    const children: JsonNode[] = [];
    forEachChild(this.value, (child, name, key) => children.push(new JsonNode(child, this, name, key)));
    return children;
  }
}
