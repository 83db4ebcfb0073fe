import { nearestNames } from '../../../reporting/suggest.js';
import { leadingParents, leadingPlainSteps, type Namespaces } from './plain-path.js';
import { above, follow, type Focus } from './focus.js';
import type { Expression } from './syntax.js';

const MAX_NAMES = 8;
const MAX_NODES_SEARCHED = 20;

/** Those of `names` that `wanted` is likely a slip for, or else the first few. */
export function nearestOrFirst(wanted: string, names: Iterable<string>): string[] {
  const all = [...new Set(names)];
  const near = nearestNames(wanted, all);
  return near.length > 0 ? near : all.slice(0, MAX_NAMES);
}

/** For a path that matched nothing: the names that exist at the step where it was lost. */
export function nearestInDocument(expression: Expression, namespaces: Namespaces, focus: Focus): string[] {
  if (expression.kind !== 'path' || typeof expression.from !== 'string') return [];
  const { document } = focus;
  const up = leadingParents(expression.steps);
  const start = above(focus, expression.from === 'top' ? Infinity : up);
  let nodes: readonly unknown[] = start === undefined ? [] : [start];
  let passed = up;
  for (const step of leadingPlainSteps(expression.steps.slice(up), namespaces)) {
    const next = nodes.flatMap((node) => follow(document, node, [step]));
    if (next.length === 0) break;
    nodes = next;
    passed++;
  }
  const lost = expression.steps[passed];
  const wanted = `${lost?.axis === 'attribute' ? '@' : ''}${lost?.prefix ? `${lost.prefix}:` : ''}${lost?.name ?? ''}`;
  const names = nodes.slice(0, MAX_NODES_SEARCHED).flatMap((node) => document.namesIn(node));
  // If the name is there, it was the step's predicate that nothing met.
  return names.includes(wanted) ? [wanted] : nearestOrFirst(wanted, names);
}
