import type { Row, Value } from '../../../sdk/index.js';
import { JsonSource } from './documents/json-source.js';
import type { SourceDocument } from './xpath/source-document.js';
import { XmlSource } from './documents/xml-source.js';
import type { MappingContext } from './compiled-mapping.js';
import { cell, type Columns } from './rows.js';
import type { DocumentType, Rule, Source } from './rules.js';
import { textOf, type Focus } from './xpath/query.js';

/** What a mapping can read: the current row and those around it, and what its parent read. */
export interface Scope {
  readonly row: Row;
  /** The row's declared columns. One that is absent is empty, and takes no outer value. */
  readonly columns?: Columns;
  readonly outer?: Scope;
  /** The parent's text, or its node. */
  readonly text?: string;
  readonly focus?: Focus;
}

/** The nodes that a ref matched. */
export class Nodes {
  constructor(
    readonly document: SourceDocument,
    readonly nodes: readonly unknown[],
  ) {}
}

/** What a mapping read; `undefined` if there was nothing. */
export type Found = Value | Nodes | undefined;

function lookUp(name: string, innermost: Scope): Value | undefined {
  for (let scope: Scope | undefined = innermost; scope; scope = scope.outer) {
    const value = cell(scope.row, name);
    if (value !== undefined || scope.columns?.has(name)) return value;
  }
  return undefined;
}

/** Reads the sources of one call. It parses each body once, and must be disposed. */
export class SourceReader {
  private readonly documents: Partial<Record<DocumentType, Map<string, SourceDocument | Error>>> = {};

  constructor(private readonly context: MappingContext) {}

  value({ kind, name, value }: Source, scope: Scope): Value | undefined {
    if (kind === 'name') return lookUp(name, scope);
    if (kind === 'constant') return value;
    const { user, values, secrets } = this.context;
    if (kind !== 'user') return cell(kind === 'config' ? values : secrets, name);
    return name === 'groups' ? user.groups.join(',') : name === 'email' ? user.email : user.id;
  }

  /** Where the rule's ref starts, if there is a document to read. */
  focus({ source, sourceDocument }: Rule, scope: Scope): Focus | undefined {
    if (!source && scope.focus) return scope.focus;
    const text = source ? this.value(source, scope) : scope.text;
    if (typeof text !== 'string' || !sourceDocument || !/\S/.test(text)) return undefined;
    const document = this.parsed(text, sourceDocument);
    return { document, node: document.top, position: 1, size: 1 };
  }

  read(rule: Rule, scope: Scope): Found {
    const { source, ref } = rule;
    const focus = ref ? this.focus(rule, scope) : source ? undefined : scope.focus;
    if (focus) {
      const result = ref ? ref.query(focus) : [focus.node];
      const { document } = focus;
      if (typeof result !== 'object') return textOf(document, result);
      const makesRows = rule.children.length > 0;
      return new Nodes(document, makesRows ? result.filter((node) => !document.isNoList?.(node)) : result);
    }
    const value = source ? this.value(source, scope) : scope.text;
    if (!ref || Array.isArray(value)) return value;
    if (ref.expression.type === 'nodes') return undefined;
    // An empty body has no nodes, so count() is 0 and not() is true.
    const document = this.parsed('null', 'json');
    return textOf(document, ref.query({ document, node: document.top, position: 1, size: 1 }));
  }

  dispose(): void {
    for (const parsed of Object.values(this.documents)) {
      for (const document of parsed.values()) if (!(document instanceof Error)) document.dispose();
    }
  }

  private parsed(text: string, type: DocumentType): SourceDocument {
    const known = (this.documents[type] ??= new Map<string, SourceDocument | Error>());
    let document = known.get(text);
    if (document === undefined) {
      try {
        document = type === 'xml' ? new XmlSource(text) : new JsonSource(text);
      } catch (error) {
        document = error as Error;
      }
      known.set(text, document);
    }
    if (document instanceof Error) throw document;
    return document;
  }
}
