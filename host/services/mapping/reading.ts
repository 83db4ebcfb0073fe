import { memo } from '../../async/memo.js';
import { JsonSource } from './documents/json-source.js';
import { keyOf } from './documents/target.js';
import { LenientXml } from './documents/lenient-xml.js';
import { restoreAsReferences } from './documents/substitutes.js';
import { XmlSource } from './documents/xml-source.js';
import type { MappingContext } from './compiled-mapping.js';
import { cell, type Columns, type InputRow, type InputValue } from './rows.js';
import type { DocumentType, MappingSide, Rule, Source } from './rules.js';
import { missedNamespace, type Miss } from './documents/other-namespace.js';
import { writeJson, type Json } from './values/json.js';
import { above, follow, textOf, type Focus } from './xpath/focus.js';
import { toPlainPath, XSI_NIL } from './xpath/plain-path.js';
import type { SourceDocument } from './xpath/source-document.js';
import { markupOf } from './documents/xml-target.js';

/** What a mapping can read: the current row and those around it, and what its parent read. */
export interface Scope {
  readonly row: InputRow;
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

  /** The first node is JSON's null, or an element with `xsi:nil`. */
  get isNull(): boolean {
    const { document } = this;
    const [node] = this.nodes;
    if (node === undefined) return false;
    if (document.json) return document.json(node) === null;
    return (
      document.text(node) === '' &&
      document.named(node, XSI_NIL).some((each) => /^\s*(true|1)\s*$/.test(document.text(each)))
    );
  }

  /** The first node's text. A JSON object or array gives its JSON text, and not its values run together. */
  get text(): string {
    const { document, nodes } = this;
    if (nodes.length === 0) return '';
    const json = document.json?.(nodes[0]);
    return json instanceof Map || Array.isArray(json) ? writeJson(json) : document.text(nodes[0]);
  }
}

/** What a mapping read; `undefined` if there was nothing. */
export type Found = InputValue | Nodes | undefined;

const STARTS = { xml: /^\s*</, json: /^\s*[[{]/ };

function lookUp(name: string, innermost: Scope): InputValue | undefined {
  for (let scope: Scope | undefined = innermost; scope; scope = scope.outer) {
    const value = cell(scope.row, name);
    if (value !== undefined || scope.columns?.has(name)) return value;
  }
  return undefined;
}

const onlyReportsFaults = ({ target, children }: Rule): boolean =>
  children.length > 0 ? children.every(onlyReportsFaults) : target?.kind === 'fault';

const topOf = (document: SourceDocument): Focus => ({ document, node: document.top, position: 1, size: 1 });

/** All that a ref leads to in JSON. XPath sees an array as its entries, so the last step is taken here if it can be. */
function wholeValue({ ref }: Rule, focus: Focus): Json | undefined {
  const { document } = focus;
  const path = ref && toPlainPath(ref.expression, ref.namespaces);
  const last = path?.steps.at(-1);
  let values: Json[];
  if (
    path &&
    last &&
    !last.attribute &&
    last.filters.length === (keyOf(last) === undefined ? 0 : 1) &&
    (last.name !== '*' || last.filters.length > 0)
  ) {
    const start = above(focus, path.up);
    const parents = start === undefined ? [] : follow(document, start, path.steps.slice(0, -1));
    values = parents.map((parent) => document.member?.(parent, last)).filter((value) => value !== undefined);
  } else {
    values = ((ref?.query(focus) ?? [focus.node]) as readonly unknown[]).map((node) => document.json?.(node) ?? null);
  }
  return values.length > 1 ? values : values[0];
}

/** Reads the sources of one call. It parses each body once, and must be disposed. */
export class SourceReader {
  private readonly bodies: Partial<Record<DocumentType, Map<string, SourceDocument | Error>>> = {};

  /** The refs that found nothing in XML, until an output is found. */
  private misses?: Map<Rule, Miss & { rule: Rule }> = new Map();

  constructor(
    private readonly stage: MappingSide,
    private readonly context: MappingContext,
  ) {}

  value({ kind, name, value }: Source, scope: Scope): InputValue | undefined {
    if (kind === 'name') return lookUp(name, scope);
    if (kind === 'constant') return value;
    const { user, values, secrets, connections = {} } = this.context;
    // A secret setting may go to the far side, and never to the caller.
    if (kind === 'setting') return cell(this.context.settings?.[this.stage] ?? {}, name);
    if (kind === 'connection') return cell(connections, name)?.url?.trim();
    if (kind !== 'user') return cell(kind === 'config' ? values : secrets, name);
    return name === 'groups' ? user.groups.join(',') : name === 'email' ? user.email : user.id;
  }

  /** Where the rule's ref starts, if there is a document to read. */
  focus({ source, sourceDocument, embedded }: Rule, scope: Scope): Focus | undefined {
    if (!source && scope.focus) return (embedded && this.inside(scope.focus, embedded)) ?? scope.focus;
    const text = source ? this.value(source, scope) : scope.text;
    if (typeof text !== 'string' || !sourceDocument || !/\S/.test(text)) return undefined;
    return topOf(this.parsed(text, sourceDocument));
  }

  /** The same place as a value, if the document is JSON. */
  json(rule: Rule, scope: Scope): Json | undefined {
    const focus = this.focus(rule, scope);
    return focus?.document.json?.(focus.node);
  }

  read(rule: Rule, scope: Scope): Found {
    const { source, ref } = rule;
    const focus = ref ? this.focus(rule, scope) : source ? undefined : scope.focus;
    if (focus) {
      const { document } = focus;
      if (rule.carriesJson && document.json && (ref?.expression.type ?? 'nodes') === 'nodes') {
        const value = wholeValue(rule, focus);
        return value === undefined ? undefined : writeJson(value);
      }
      const result = ref ? ref.query(focus) : [focus.node];
      if (this.misses && typeof result === 'object') this.noteMatch(rule, focus, result.length > 0);
      if (typeof result === 'string' && rule.carriesJson && document.json) return JSON.stringify(result);
      if (typeof result !== 'object') return textOf(document, result);
      if (rule.carriesMarkup && document instanceof XmlSource && result.length > 0) {
        const markup = result.map((node) => markupOf(document, node as number)).join('');
        return document instanceof LenientXml ? restoreAsReferences(markup) : markup;
      }
      const makesRows = rule.children.length > 0;
      return new Nodes(document, makesRows ? result.filter((node) => !document.isNoList?.(node)) : result);
    }
    const value = source ? this.value(source, scope) : scope.text;
    if (!ref || (Array.isArray(value) && value.length > 0)) return value;
    if (ref.expression.type === 'nodes') return undefined;
    // An empty body has no nodes, so count() is 0 and not() is true.
    const empty = topOf(this.parsed('null', 'json'));
    return textOf(empty.document, ref.query(empty));
  }

  /** If no ref has found anything, and one of them only for an element's namespace: that rule, and why. */
  missedNamespace(): [Rule, string] | undefined {
    const [miss, why] = (this.misses?.size && missedNamespace([...this.misses.values()])) || [];
    return miss && why ? [miss.rule, why] : undefined;
  }

  dispose(): void {
    for (const parsed of Object.values(this.bodies)) {
      for (const document of parsed.values()) if (!(document instanceof Error)) document.dispose();
    }
  }

  private noteMatch(rule: Rule, { document, node }: Focus, isFound: boolean): void {
    if (onlyReportsFaults(rule)) return;
    if (isFound && rule.children.length === 0) this.misses = undefined;
    else if (!isFound && rule.ref && document instanceof XmlSource)
      this.misses?.set(rule, { ...rule.ref, rule, document, start: node as number });
  }

  /** The document that a node holds as its text, if it does. */
  private inside({ document, node }: Focus, type: DocumentType): Focus | undefined {
    const text = document.onlyText(node) ?? '';
    // Leap's descriptions repeat "xml" on children by habit, even in JSON, so only "json" within XML is sure to mean it.
    const isMeant = type === 'json' && !document.json ? /\S/.test(text) : STARTS[type].test(text);
    return isMeant ? topOf(this.parsed(text, type)) : undefined;
  }

  private parsed(text: string, type: DocumentType): SourceDocument {
    const known = (this.bodies[type] ??= new Map<string, SourceDocument | Error>());
    const document = memo(known, text, () => this.parse(text, type));
    if (document instanceof Error) throw document;
    return document;
  }

  private parse(text: string, type: DocumentType): SourceDocument | Error {
    try {
      return type === 'xml' ? this.parsedXml(text) : new JsonSource(text);
    } catch (error) {
      return error as Error;
    }
  }

  private parsedXml(text: string): XmlSource {
    try {
      return new XmlSource(text);
    } catch (error) {
      // A caller can mend what they sent, and is told to.
      if (this.stage === 'inbound') throw error;
      return new LenientXml(text);
    }
  }
}
