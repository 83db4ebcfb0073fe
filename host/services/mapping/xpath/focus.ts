import { plainDecimal } from '../values/numbers.js';
import type { Namespaces, PlainStep } from './plain-path.js';
import type { Result, SourceDocument } from './source-document.js';

/** Where a ref starts: a node, and its place among the rows of its list. */
export interface Focus {
  readonly document: SourceDocument;
  readonly node: unknown;
  /** What `current()` gives, if the work has moved on from that node. */
  readonly current?: unknown;
  readonly position: number;
  readonly size: number;
}

/** A compiled `sourceRef`. */
export type Query = (focus: Focus) => Result<unknown>;

/** A ref as it was written. */
export interface Ref {
  readonly text: string;
  readonly namespaces: Namespaces;
}

/** XPath's `string()`, with numbers in plain decimal. */
export function textOf(document: SourceDocument, result: Result<unknown>): string {
  if (typeof result === 'object') return result.length === 0 ? '' : document.text(result[0]);
  if (typeof result !== 'number') return String(result);
  // Fifteen digits hide the noise of binary fractions, so that 0.1 + 0.2 is 0.3.
  return plainDecimal(Number.isInteger(result) ? result : Number(result.toPrecision(15)));
}

function stepFrom(document: SourceDocument, node: unknown, step: PlainStep): readonly unknown[] {
  let found = document.named(node, step);
  for (const filter of step.filters) {
    if (typeof filter === 'number') {
      found = found[filter - 1] === undefined ? [] : [found[filter - 1]];
    } else {
      found = found.filter((each) =>
        filter.every(({ steps, value }) => follow(document, each, steps).some((end) => document.text(end) === value)),
      );
    }
  }
  return found;
}

/** The nodes that plain steps lead to. */
export function follow(document: SourceDocument, start: unknown, steps: readonly PlainStep[]): readonly unknown[] {
  let nodes: readonly unknown[] = [start];
  for (const step of steps) {
    nodes =
      nodes.length === 1 ? stepFrom(document, nodes[0], step) : nodes.flatMap((node) => stepFrom(document, node, step));
  }
  return nodes;
}

/** The node `levels` above the focus; the top for `Infinity`. */
export function above({ document, node }: Focus, levels: number): unknown {
  if (levels === Infinity) return document.top;
  for (let level = 0; level < levels && node !== undefined; level++) node = document.parent(node);
  return node;
}
