import { InvalidInputError, ServiceError, type Row } from '../../../sdk/index.js';
import { HERE, type TargetNode } from './documents/target.js';
import { MappingError } from './values/mapping-error.js';
import { jsonNumber } from './values/numbers.js';
import type { MappingContext } from './compiled-mapping.js';
import { Nodes, SourceReader, type Found, type Scope } from './reading.js';
import { fitted, type Columns } from './rows.js';
import type { Rule, MappingSide, Target } from './rules.js';
import { RowWriter } from './row-writer.js';
import { traceStep } from './tracing.js';

/** A trace shows the mappings of this many rows of each list. */
const TRACED_ROWS = 3;
const LIST_INTO_SCALAR =
  'a list cannot go into one value. Give the mapping a list as its target, and children for the columns.';

/** Where a mapping writes: a row, and the spot that its parent reached in a document. */
interface Cursor {
  readonly writer: RowWriter;
  readonly node?: TargetNode;
  readonly traced: boolean;
}

/** The rows that a mapping with children goes through. */
interface Items {
  readonly count: number;
  scope(index: number): Scope;
}

function literalOf({ source, ref }: Rule, text: string): string | undefined {
  const type = ref || text === '' ? undefined : source?.column?.type;
  if (type === 'BOOLEAN') return String(/^(true|1)$/i.test(text));
  return type === 'INTEGER' || type === 'DECIMAL' || type === 'FLOAT' || type === 'DOUBLE'
    ? jsonNumber(text)
    : undefined;
}

function readsFromParent({ source, ref, children }: Rule): boolean {
  return !source && (ref !== undefined || children.length === 0 || children.some(readsFromParent));
}

function itemsOf(rule: Rule, found: Row[] | Nodes | undefined, scope: Scope): Items {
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
    this.reader = new SourceReader(context);
  }

  /** Gives the row that `rule` writes: with `outputs`, exactly those. */
  map(rule: Rule, scope: Scope, outputs?: Columns): Row {
    try {
      const writer = new RowWriter(outputs);
      this.apply(rule, scope, { writer, traced: this.context.trace !== undefined });
      return writer.finish();
    } finally {
      this.reader.dispose();
    }
  }

  private where({ mapping: { line } }: Rule): string {
    return line === undefined ? this.file : `${this.file}:${line}`;
  }

  private apply(rule: Rule, scope: Scope, outer: Cursor): void {
    try {
      const cursor = rule.ownsTarget && outer.node ? { ...outer, node: undefined } : outer;
      const reads = rule.source !== undefined || rule.ref !== undefined || rule.children.length === 0;
      if (!reads) return this.once(rule, scope, cursor);
      const found = this.reader.read(rule, scope);
      if (cursor.traced && (rule.source ?? rule.target)) {
        this.context.trace?.(traceStep(this.stage, rule, found, scope, this.reader));
      }
      if (rule.children.length === 0) this.write(rule, found, cursor);
      else if (typeof found === 'string') this.fromText(rule, found, scope, cursor);
      else if (found === undefined && rule.source?.column && rule.source.column.type !== 'LIST' && !rule.ref) {
        this.fromText(rule, '', scope, cursor);
      } else this.each(rule, itemsOf(rule, found, scope), found, cursor);
    } catch (error) {
      if (!this.lenient) throw error instanceof MappingError ? this.failure(rule, error) : error;
    }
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
    for (const child of rule.children) this.apply(child, scope, cursor);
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
    const { target, targetPath } = rule;
    if (target === undefined) return;
    const absent = rule.source?.column?.type === 'LIST' ? [] : '';
    const value =
      found instanceof Nodes ? (found.nodes.length > 0 ? found.document.text(found.nodes[0]) : '') : (found ?? absent);
    if (target.kind === 'name' && !target.document) {
      if (Array.isArray(value) && rule.scalarOnly && !target.column) throw new MappingError(LIST_INTO_SCALAR);
      const fits = !target.column || (typeof value === 'string' && target.column.type !== 'LIST');
      cursor.writer.set(target.name, fits ? value : fitted(target.column, value, this.where(rule)));
    } else if (typeof value !== 'string') {
      throw new MappingError(LIST_INTO_SCALAR);
    } else if (target.kind === 'fault') {
      this.fault ||= value.trim();
    } else if (targetPath || cursor.node) {
      this.start(target, cursor)
        .at(targetPath ?? HERE)
        .write(value, literalOf(rule, value));
    } else {
      cursor.writer.set(target.name, value);
    }
  }

  /** A mapping with children and no list: they run once, inside its target. */
  private once(rule: Rule, scope: Scope, cursor: Cursor): void {
    const { target, targetPath } = rule;
    if (target?.document && targetPath) {
      this.children(rule, scope, { ...cursor, node: this.start(target, cursor).at(targetPath) });
    } else if (this.writesRows(rule) && target?.column?.type === 'LIST') {
      this.each(rule, { count: 1, scope: () => scope }, undefined, cursor);
    } else {
      this.children(rule, scope, cursor);
    }
  }

  /** A mapping with children whose source is text: a body for them to read, or a template for them to fill. */
  private fromText(rule: Rule, text: string, { row, columns, outer }: Scope, cursor: Cursor): void {
    const scope = { row, columns, outer, text };
    const isRead = rule.children.some(readsFromParent);
    if (this.writesRows(rule)) {
      if (text !== '' && !isRead) throw new MappingError('its children need a list, but the source is text.');
      return this.each(rule, { count: /\S/.test(text) ? 1 : 0, scope: () => scope }, undefined, cursor);
    }
    if (rule.target?.document && !rule.targetPath && !cursor.node && !isRead) cursor.writer.set(rule.target.name, text);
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
      const nodes = this.start(target, cursor).repeat(targetPath ?? HERE, items.count);
      for (const [index, node] of nodes.entries()) {
        this.children(rule, items.scope(index), { writer: cursor.writer, node, traced: traced(index) });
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
