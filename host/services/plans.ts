import type { IServiceDescription } from '../../sdk/index.js';
import { compilePlan } from './mapping/compile.js';
import type { Plan } from './mapping/plan.js';

const MOST_BY_CONTENT = 2000;
const byIdentity = new WeakMap<IServiceDescription, Plan>();
const byContent = new Map<string, Plan>();

/** A description's plan, compiled on first use. Throws `SourceError` for a bad mapping. */
export function planOf(description: IServiceDescription): Plan {
  let plan = byIdentity.get(description);
  if (!plan) byIdentity.set(description, (plan = compilePlan(description)));
  return plan;
}

/** The same for a coded catalog, which may build an equal description anew for every question. */
export function planOfCoded(description: IServiceDescription): Plan {
  const known = byIdentity.get(description);
  if (known) return known;
  const content = JSON.stringify(description);
  const plan = byContent.get(content) ?? compilePlan(description);
  byIdentity.set(description, plan);
  byContent.delete(content);
  byContent.set(content, plan);
  if (byContent.size > MOST_BY_CONTENT) byContent.delete(byContent.keys().next().value as string);
  return plan;
}
