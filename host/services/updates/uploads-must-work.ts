import { isServing, isWired, whyNotLoaded, whyNotRunning, type Finding, type Plan } from '../../framework/index.js';
import type { SubjectKey } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { ownerOf, type CatalogEntry } from '../catalog/entry.js';
import type { RegisteredDescriptions } from '../catalog/registered-descriptions.js';
import type { CatalogView } from '../catalog/view.js';
import { offersOf } from './ownership.js';
import type { UpdateRule } from './rules.js';

function whyIdle(name: string, plan: Plan): string | undefined {
  const bundle = plan.get(name);
  if (!bundle) return undefined;
  if (!isWired(bundle)) return whyNotLoaded(bundle, plan);
  const idle = [...bundle.components.values()].filter(
    ({ state }) => state === 'failed' || (state === 'waiting' && !isServing(bundle)),
  );
  const reasons = idle.map((each) =>
    each.state === 'failed'
      ? whyNotRunning(each, plan)
      : `Component "${each.component.name}" cannot start. ${whyNotRunning(each, plan)}`,
  );
  return reasons.join(' ') || undefined;
}

function whyUnserved(key: SubjectKey, entries: readonly CatalogEntry[], view: CatalogView): string | undefined {
  for (const { description } of entries) {
    const { id, transportId } = description;
    const winner = view.get(id);
    if (winner && ownerOf(winner) !== key)
      return `Its service "${id}" would not be used, because ${winner.origin} has the same id. Change one id, or remove that first.`;
    if (view.transports.has(transportId)) continue;
    const remedy =
      view.remedyFor('IServiceTransport', transportId) ||
      didYouMean(transportId, view.transports.keys()) ||
      ' Deploy the bundle that provides it first.';
    return `The transport "${transportId}" of its service "${id}" is not running.${remedy}`;
  }
  return undefined;
}

/**
 * A new file in the folder may fail, wait, or lose its ids to another, and is then listed as that. An upload is held
 * back instead, so that nothing of it is seen unless all of it works.
 */
export const uploadsMustWork = (registered: RegisteredDescriptions): UpdateRule => ({
  *check({ after, going }): Generator<Finding> {
    const { snapshot, contents } = after;
    for (const [key, { kind, name, effect, proposer }] of going) {
      if (!proposer || effect === 'removes') continue;
      const entries = offersOf([key], { snapshot, contents, registered }).get(key)?.entries ?? [];
      const isEmptyFile = kind === 'file' && entries.length === 0;
      const reason = isEmptyFile
        ? after
            .problems()
            .find(({ location }) => location === name)
            ?.message.concat(' Files that belong together are deployed as a bundle.')
        : ((kind === 'bundle' ? whyIdle(name, snapshot.bundles) : undefined) ??
          whyUnserved(key, after.servedOf(key, entries), after));
      if (reason !== undefined) yield { key, objection: { code: 'UNFIT', reason } };
    }
  },
});
