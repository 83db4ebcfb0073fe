import { InvalidInputError, ServiceError, type Row, type Value } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import { checkAnswer, keysOf, shapeOf, unread, type Shape } from './answer-shape.js';
import { joinPaths, type TargetNode } from './documents/target.js';
import { XmlSource } from './documents/xml-source.js';
import { MappingError } from './values/mapping-error.js';
import { parseJson, writeJson } from './values/json.js';
import { literalOf, schemaTextOf } from './values/value-types.js';
import { isAbsent } from './inputs.js';
import { textOf, type Focus } from './xpath/focus.js';
import type { PlainPath } from './xpath/plain-path.js';
import type { MappingContext } from './compiled-mapping.js';
import { Nodes, SourceReader, type Found, type Scope } from './reading.js';
import { blankNulls, fitted, withoutNulls, type Columns, type InputRow } from './rows.js';
import type { Rule, MappingSide, Target } from './rules.js';
import { RowWriter } from './row-writer.js';
import { traceStep } from './tracing.js';
import { unreadXml } from './unread-xml.js';

/** A trace shows the mappings of this many rows of each list. */
const TRACED_ROWS = 3;
const LIST_INTO_SCALAR =
  'a list cannot go into one value. Give the mapping a list as its target, and children for the columns.';

/** Where a mapping writes: a row, and the spot that its parent reached in a document. */
interface Cursor {
  readonly writer: RowWriter;
  readonly node?: TargetNode;
  /** The way on from there. It is created only once something is written, so that omitted values leave no parent. */
  readonly pending?: PlainPath;
  readonly traced: boolean;
}

/** The rows that a mapping with children goes through. */
interface Items {
  readonly count: number;
  scope(index: number): Scope;
}

function isMissing({ source, ref }: Rule, found: Found): boolean {
  return found instanceof Nodes ? found.nodes.length === 0 : isAbsent(ref ? undefined : source?.column, found);
}

/** The one child of a list whose rows are plain values, as in an array of texts. */
function valueRuleOf({ children: [only, another] }: Rule): Rule | undefined {
  return only && !another && only.children.length === 0 && !only.ownsTarget && !only.targetPath?.steps.length
    ? only
    : undefined;
}

function readsFromParent({ source, ref, children }: Rule): boolean {
  return !source && (ref !== undefined || children.length === 0 || children.some(readsFromParent));
}

function itemsOf(rule: Rule, found: InputRow[] | Nodes | undefined, scope: Scope): Items {
  if (found instanceof Nodes) {
    const { document, nodes } = found;
    const { row, columns, outer } = scope;
    const size = nodes.length;
    return {
      count: size,
      scope: (index) => ({ row, columns, outer, focus: { document, node: nodes[index], position: index + 1, size } }),
    };
  }
  const columns = rule.source?.column?.columns;
  return { count: found?.length ?? 0, scope: (index) => ({ row: found?.[index] ?? {}, columns, outer: scope }) };
}

const shapes = new WeakMap<Rule, Shape>();
const shapeReadBy = (rule: Rule): Shape => memo(shapes, rule, () => shapeOf(rule.children));

/** What the other children of its parent read at the place of a rule's ref. */
const shapeAt = (rule: Rule, parent: Rule): Shape | undefined =>
  keysOf(rule)?.reduce<Shape | undefined>((outer, key) => outer?.members.get(key), shapeReadBy(parent));

function othersInXml(rule: Rule, parent: Rule, xml: XmlSource, focus: Focus): Found {
  const [node] = (rule.ref?.query(focus) ?? [focus.node]) as readonly number[];
  const left = typeof node === 'number' && unreadXml(xml, node, shapeAt(rule, parent) ?? shapeOf([]));
  return left && left.size > 0 ? writeJson(left) : undefined;
}

/** The members of a rule's object that the other children of its parent do not read. */
function restOf(rule: Rule, parent: Rule, found: Found): Found {
  const object = typeof found === 'string' && found.startsWith('{') ? parseJson(found) : undefined;
  if (!(object instanceof Map)) return found;
  const place = shapeAt(rule, parent);
  return writeJson(new Map([...object].filter(([key]) => !place?.members.has(key) && !place?.hidden?.has(key))));
}

/** A flattened object is given as a whole, or by any of its fields. */
function assertGiven(name: string, { row }: Scope): void {
  if (Object.keys(row).some((id) => id.startsWith(`${name}.`) || (id === name && row[id] !== ''))) return;
  throw new InvalidInputError(`The input "${name}" is mandatory, but is missing. Give it, its fields, or null.`);
}

/** One pass through one side's mappings. */
export class Run {
  /** The first text that a mapping gave to `error:message`. */
  fault = '';
  private readonly reader: SourceReader;

  /** A lenient run goes on past mappings that fail. */
  constructor(
    private readonly stage: MappingSide,
    private readonly file: string,
    private readonly context: MappingContext,
    private readonly lenient = false,
  ) {
    this.reader = new SourceReader(stage, context);
  }

  /** Gives the row that `rule` writes: with `outputs`, exactly those. */
  map(rule: Rule, scope: Scope, outputs?: Columns, nulls?: Set<string>): Row {
    try {
      const writer = new RowWriter(outputs, nulls);
      this.apply(rule, scope, { writer, traced: this.context.trace !== undefined });
      const [missed, why] = (this.stage === 'outbound' && this.fault === '' && this.reader.missedNamespace()) || [];
      if (missed) throw this.failure(missed, new MappingError(`nothing is found in the answer, since ${why}`));
      return writer.finish();
    } finally {
      this.reader.dispose();
    }
  }

  private where({ mapping: { line } }: Rule): string {
    return line === undefined ? this.file : `${this.file}:${line}`;
  }

  private apply(rule: Rule, scope: Scope, outer: Cursor, parent?: Rule): void {
    if (rule.when === 'never') return;
    try {
      const cursor =
        rule.ownsTarget && (outer.node ?? outer.pending) ? { ...outer, node: undefined, pending: undefined } : outer;
      const reads = rule.source !== undefined || rule.ref !== undefined || rule.children.length === 0;
      if (!reads) return this.once(rule, scope, cursor);
      if (rule.expect === 'given' && rule.source) assertGiven(rule.source.name, scope);
      const answer =
        rule.expect && rule.children.length > 0 && !rule.ref && !this.lenient
          ? this.reader.json(rule, scope)
          : undefined;
      if (answer !== undefined) checkAnswer(answer, shapeReadBy(rule), rule.expect === 'keys');
      const given = this.read(rule, scope, rule.source ? undefined : parent);
      const found = this.stage === 'outbound' ? this.outboundValue(rule, given) : given;
      if (cursor.traced && (rule.source ?? rule.target)) {
        this.context.trace?.(traceStep(this.stage, rule, found, scope, this.reader));
      }
      if (rule.children.length === 0) this.write(rule, found, cursor);
      else if (found === null) this.writeNull(rule, cursor);
      else if (rule.ifAbsent === 'omit' && isMissing(rule, found)) this.omitList(rule, cursor);
      else if (typeof found === 'string') this.fromText(rule, found, scope, cursor);
      else if (found === undefined && rule.source?.column && rule.source.column.type !== 'LIST' && !rule.ref) {
        this.fromText(rule, '', scope, cursor);
      } else this.each(rule, itemsOf(rule, found, scope), found, cursor);
    } catch (error) {
      if (!this.lenient) throw error instanceof MappingError ? this.failure(rule, error) : error;
    }
  }

  private read(rule: Rule, scope: Scope, parent?: Rule): Found {
    if (!parent || !rule.gathers) return this.reader.read(rule, scope);
    if (rule.gathers === 'rest') return restOf(rule, parent, this.reader.read(rule, scope));
    const focus = this.reader.focus(rule, scope);
    if (focus?.document instanceof XmlSource) return othersInXml(rule, parent, focus.document, focus);
    const others = unread(this.reader.json(rule, scope) ?? null, shapeReadBy(parent));
    return others ? writeJson(others) : undefined;
  }

  /** A null in an answer stays null only if it goes straight into an output, for a caller who asks for nulls. */
  private outboundValue({ target, children }: Rule, found: Found): Found {
    const isOutput =
      children.length === 0 && target?.kind === 'name' && !target.document && target.column?.type !== 'LIST';
    if (Array.isArray(found) && children.length === 0 && !this.context.keepsNulls) return found.map(blankNulls);
    if (!isOutput || !this.context.keepsNulls) return found === null ? '' : found;
    return found instanceof Nodes && found.isNull ? null : found;
  }

  private failure(rule: Rule, { message, blamesValue }: MappingError): ServiceError {
    const { source, mapping } = rule;
    if (blamesValue && source?.column) {
      return new InvalidInputError(`The input "${source.name}" cannot be used: ${message}`);
    }
    const subject = mapping.source ? ` from "${mapping.source}"` : '';
    const object = mapping.target ? ` to "${mapping.target}"` : '';
    return new ServiceError('MAPPING_FAILED', `${this.where(rule)}: the mapping${subject}${object} failed: ${message}`);
  }

  private children(rule: Rule, scope: Scope, cursor: Cursor): void {
    for (const child of rule.children) this.apply(child, scope, cursor, rule);
  }

  private start({ name, document }: Target, cursor: Cursor): TargetNode {
    try {
      return cursor.node ?? cursor.writer.document(name, document ?? 'xml').top;
    } catch (error) {
      throw error instanceof MappingError
        ? new MappingError(`"${name}" cannot serve as a template, since ${error.reason}`, error.remedy)
        : error;
    }
  }

  /** A mapping with no children. */
  private write(rule: Rule, found: Found, cursor: Cursor): void {
    const { target, targetPath, source } = rule;
    if (target === undefined || (rule.ifAbsent === 'omit' && isMissing(rule, found))) return;
    if (found === null && this.stage === 'outbound') return cursor.writer.set(target.name, null);
    if (found === null) return this.writeNull(rule, cursor);
    if (rule.when === 'null') return;
    const absent = source?.column?.type === 'LIST' ? [] : '';
    const given = found instanceof Nodes ? found.text : (found ?? absent);
    const value =
      typeof given === 'string' || !source?.column ? (given as Value) : given.map((row) => withoutNulls(row));
    if (target.kind === 'name' && !target.document) {
      if (Array.isArray(value) && rule.scalarOnly && !target.column) throw new MappingError(LIST_INTO_SCALAR);
      const fits = !target.column || (typeof value === 'string' && target.column.type !== 'LIST');
      cursor.writer.set(
        target.name,
        fits ? value : fitted(target.column, value, this.where(rule), this.context.keepsNulls),
      );
    } else if (typeof value !== 'string') {
      throw new MappingError(LIST_INTO_SCALAR);
    } else if (target.kind === 'fault') {
      // Some servers send `"error": {}` when all is well.
      const saysNothing = found instanceof Nodes && textOf(found.document, found.nodes).trim() === '';
      if (saysNothing || value.trim() === '') return;
      if (target.name === 'shape') throw new MappingError(value.trim());
      this.fault ||= value.trim();
    } else if (!targetPath && !cursor.node && !cursor.pending) {
      cursor.writer.set(target.name, value);
    } else if (rule.when === 'parent') {
      this.start(target, cursor).fill?.(joinPaths(cursor.pending, targetPath), value);
    } else if (rule.gathers && value !== '') {
      const members = parseJson(value);
      if (!(members instanceof Map)) throw new MappingError('it is no object.', 'Give one, such as {"a": 1}.', true);
      this.start(target, cursor).merge?.(joinPaths(cursor.pending, targetPath), members);
    } else if (rule.carriesJson && value !== '' && target.document === 'json') {
      this.start(target, cursor).put(joinPaths(cursor.pending, targetPath), parseJson(value));
    } else if (rule.carriesMarkup) {
      this.start(target, cursor).putMarkup?.(joinPaths(cursor.pending, targetPath), value, rule.expect === 'elements');
    } else {
      const type = rule.ref || value === '' ? undefined : source?.column?.type;
      const literal = literalOf(type, value);
      // XML Schema has no "TRUE" or "13:45". Descriptions without `omit` go on sending what the caller wrote.
      const isRespelt = rule.ifAbsent === 'omit' && (type === 'BOOLEAN' || target.document === 'xml');
      const text = isRespelt ? schemaTextOf(type, value) : value;
      this.start(target, cursor).at(joinPaths(cursor.pending, targetPath)).write(text, literal);
    }
  }

  private writeNull({ target, targetPath, ownsTarget }: Rule, cursor: Cursor): void {
    if (target?.document === 'json' || (target?.document && (targetPath || cursor.node || cursor.pending))) {
      this.start(target, cursor).put(joinPaths(cursor.pending, targetPath), null);
    } else if (target && ownsTarget) {
      cursor.writer.setNull(target.name);
    }
  }

  /** A mapping with children and no list: they run once, inside its target. */
  private once(rule: Rule, scope: Scope, cursor: Cursor): void {
    const { target, targetPath } = rule;
    if (target?.document && targetPath) {
      const path = joinPaths(cursor.pending, targetPath);
      const isDeferred = rule.ifAbsent === 'omit';
      const inner = isDeferred ? { pending: path } : { node: this.start(target, cursor).at(path), pending: undefined };
      this.children(rule, scope, { ...cursor, ...inner });
    } else if (this.writesRows(rule) && target?.column?.type === 'LIST') {
      this.each(rule, { count: 1, scope: () => scope }, undefined, cursor);
    } else {
      this.children(rule, scope, cursor);
    }
  }

  /** A list that is left out writes nothing, but a template's sample row must not be sent in its place. */
  private omitList({ target, targetPath }: Rule, cursor: Cursor): void {
    if (!target?.document || (!cursor.node && !cursor.writer.has(target.name))) return;
    const [start, path] = [this.start(target, cursor), joinPaths(cursor.pending, targetPath)];
    if (start.holdsPattern(path)) start.repeat(path, 0);
  }

  /** The rows of a list of plain values that have one. */
  private present(valueRule: Rule, items: Items): Items {
    const scopes = Array.from({ length: items.count }, (_, index) => items.scope(index)).filter(
      (scope) => !isMissing(valueRule, this.reader.read(valueRule, scope)),
    );
    return { count: scopes.length, scope: (index) => scopes[index] as Scope };
  }

  /** A mapping with children whose source is text: a body for them to read, or a template for them to fill. */
  private fromText(rule: Rule, text: string, { row, columns, outer }: Scope, cursor: Cursor): void {
    const scope = { row, columns, outer, text };
    const isRead = rule.children.some(readsFromParent);
    if (this.writesRows(rule)) {
      if (text !== '' && !isRead) throw new MappingError('its children need a list, but the source is text.');
      return this.each(rule, { count: /\S/.test(text) ? 1 : 0, scope: () => scope }, undefined, cursor);
    }
    if (rule.target?.document && !rule.targetPath && !cursor.node && !cursor.pending && !isRead)
      cursor.writer.set(rule.target.name, text);
    this.once(rule, scope, cursor);
  }

  private writesRows({ target, ownsTarget }: Rule): boolean {
    return ownsTarget && target?.kind === 'name' && !target.document;
  }

  /** A mapping with children whose source is a list or a node set. */
  private each(rule: Rule, items: Items, found: Found, cursor: Cursor): void {
    const { target, targetPath } = rule;
    const traced = (index: number): boolean => cursor.traced && index < TRACED_ROWS;
    if (target?.document && (targetPath || rule.ownsTarget || Array.isArray(found) || rule.source?.column)) {
      const valueRule = valueRuleOf(rule);
      const rows = valueRule?.ifAbsent === 'omit' ? this.present(valueRule, items) : items;
      const nodes = this.start(target, cursor).repeat(joinPaths(cursor.pending, targetPath), rows.count);
      for (const [index, node] of nodes.entries()) {
        if (!valueRule && rule.ifAbsent === 'omit') node.openRow?.();
        this.children(rule, rows.scope(index), { writer: cursor.writer, node, traced: traced(index) });
      }
    } else if (target && this.writesRows(rule)) {
      if (target.column && target.column.type !== 'LIST') {
        throw new MappingError(
          `it makes a list, but the output "${target.name}" takes one value.`,
          'Declare it as LIST.',
        );
      }
      const rows: Row[] = [];
      for (let index = 0; index < items.count; index++) {
        const writer = new RowWriter(target.column?.columns);
        this.children(rule, items.scope(index), { writer, traced: traced(index) });
        rows.push(writer.finish());
      }
      cursor.writer.set(target.name, rows);
    } else if (items.count > 0) {
      // With no list to fill, the children write scalars, and those take the first item.
      this.children(rule, items.scope(0), cursor);
    }
  }
}
