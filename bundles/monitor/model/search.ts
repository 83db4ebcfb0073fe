import { referencesOf } from '../expressions/syntax.js';
import type { Context, Equality, Formula, Search } from './model.js';

const conjunctsOf = (formula: Formula): Formula[] =>
  formula.kind === 'and' ? [formula.left, formula.right].flatMap(conjunctsOf) : [formula];

function equalityOf(side: Formula, value: Formula): Equality | undefined {
  if (side.kind !== 'reference' || side.to.kind === 'stopwatch' || referencesOf(value).length > 0) return undefined;
  return { column: side.to, value };
}

/** A search for instances of which all the predicates hold. */
export function searchFor(context: Context, predicates: readonly Formula[]): Search {
  const equalities = new Map<Context, Equality[]>();
  const parts = predicates.flatMap(conjunctsOf);
  let guards: Formula[] = [];
  for (const [index, part] of parts.entries()) {
    if (part.kind !== 'comparison' || part.operator !== 'eq') continue;
    const equality = equalityOf(part.left, part.right) ?? equalityOf(part.right, part.left);
    if (!equality) continue;
    guards = parts.slice(0, index).filter((each) => referencesOf(each).length === 0);
    const { column } = equality;
    const others = (equalities.get(column.context) ?? []).filter((each) => each.column !== column);
    // In one order, so that two events which name the same columns share an index.
    equalities.set(
      column.context,
      [...others, equality].sort((a, b) => (a.column.id < b.column.id ? -1 : 1)),
    );
  }
  return { context, predicates, guards, equalities };
}
