import type { Row } from '../../../sdk/index.js';
import { jsonTarget } from './documents/json-target.js';
import type { TargetDocument } from './documents/target.js';
import { xmlTarget } from './documents/xml-target.js';
import { blankRow, cell, setCell, type Columns, type InputValue } from './rows.js';
import type { DocumentType } from './rules.js';

/** A row that is being written. With `columns`, each of them is present and nothing else is kept. */
export class RowWriter {
  private readonly row: Row;
  private documents?: Map<string, { type: DocumentType; document: TargetDocument }>;

  /** The names that end up as an explicit null are kept in `nulls`. */
  constructor(
    private readonly columns?: Columns,
    private readonly nulls?: Set<string>,
  ) {
    this.row = blankRow(columns);
  }

  set(name: string, value: InputValue): void {
    this.documents?.delete(name);
    this.nulls?.delete(name);
    const column = this.columns?.get(name);
    if (column?.omitEmpty && !value) delete this.row[name];
    else if (column ?? !this.columns) setCell<InputValue>(this.row, name, value);
  }

  setNull(name: string): void {
    this.documents?.delete(name);
    delete this.row[name];
    this.nulls?.add(name);
  }

  has(name: string): boolean {
    return cell(this.row, name) !== undefined;
  }

  /** The document under `name`. Text that is already there is its template. */
  document(name: string, type: DocumentType): TargetDocument {
    const open = this.documents?.get(name);
    if (open?.type === type) return open.document;
    const present = open?.document.toString() ?? cell(this.row, name);
    const template = typeof present === 'string' ? present : '';
    const document = type === 'xml' ? xmlTarget(template) : jsonTarget(template);
    // Adds the name now, before its value is known, since a transport sees its parameters in mapping order.
    this.set(name, '');
    (this.documents ??= new Map()).set(name, { type, document });
    return document;
  }

  finish(): Row {
    for (const [name, { document }] of this.documents ?? []) this.set(name, document.toString());
    return this.row;
  }
}
