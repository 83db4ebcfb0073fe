import type { IServiceDescription } from '../../../sdk/index.js';
import { compilePlan } from './compile.js';
import type { Plan } from './compiled-mapping.js';

/** What a description reads from the configuration. */
export type Needs = Pick<Plan, 'valueNames' | 'secretNames'>;

const MOST_BY_CONTENT = 2000;
const NO_NEEDS: Needs = { valueNames: [], secretNames: [] };
const byIdentity = new WeakMap<IServiceDescription, Plan>();
const byContent = new Map<string, Plan>();
const needs = new WeakMap<IServiceDescription, Needs>();

/**
 * Compiles a description as it loads, and throws `SourceError` for a bad mapping. The plan is not kept until a call
 * asks for it: in a large catalog, the plans of services that nobody calls would be most of the host's memory.
 */
export function needsOf(description: IServiceDescription): Needs {
  let known = needs.get(description);
  if (!known) {
    const { valueNames, secretNames } = compilePlan(description);
    known = valueNames.length + secretNames.length > 0 ? { valueNames, secretNames } : NO_NEEDS;
    needs.set(description, known);
  }
  return known;
}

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
