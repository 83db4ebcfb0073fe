import type { Finding } from '../../framework/changes/gate.js';
import { keyOf, type Part, type PartKey } from '../../framework/changes/parts.js';
import { isServing } from '../../framework/components/safe-updates.js';
import { isWired, type Plan } from '../../framework/components/snapshot.js';
import { whyNotLoaded, whyNotRunning } from '../../framework/components/unmet.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { Catalog } from '../catalog/catalog.js';
import type { CatalogView } from '../catalog/view.js';
import type { DeployRequest } from '../updates/callers.js';
import { offersOf } from '../updates/ownership.js';
import { ownerOf, type Comparison, type UpdateRule } from '../updates/reviewer.js';

const ONE_FILE_ALONE = ' Files that belong together are deployed as a bundle.';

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

/**
 * A new file in the folder may fail, wait, or lose its ids to another, and is then listed as that. An upload is held
 * back instead, so that nothing of it is seen unless all of it works.
 */
export class UploadsMustWork implements UpdateRule {
  constructor(
    private readonly catalog: Catalog,
    private readonly requests: ReadonlyMap<PartKey, DeployRequest>,
  ) {}

  *check({ after, parts }: Comparison): Generator<Finding> {
    for (const key of this.requests.keys()) {
      const part = parts.get(key);
      if (part?.effect !== 'adds' && part?.effect !== 'replaces') continue;
      const idle = part.kind === 'bundle' ? whyIdle(part.name, after.snapshot.bundles) : undefined;
      const reason = idle ?? this.whyUnserved(part, after);
      if (reason !== undefined) yield { part: key, objection: { reason, isLogged: false, isFailure: true } };
    }
  }

  private whyUnserved(part: Part, view: CatalogView): string | undefined {
    const entries = offersOf([part], view.snapshot, this.catalog).get(keyOf(part))?.entries ?? [];
    if (part.kind === 'file' && entries.length === 0)
      return view
        .problems()
        .find(({ location }) => location === part.name)
        ?.message.concat(ONE_FILE_ALONE);
    for (const { description } of entries) {
      const { id, transportId } = description;
      const winner = view.get(id);
      if (winner && ownerOf(winner) !== keyOf(part))
        return `Its service "${id}" would not be used, because ${winner.origin} has the same id. Change one id, or remove that first.`;
      if (view.transports.has(transportId)) continue;
      const remedy = didYouMean(transportId, view.transports.keys()) || ' Deploy the bundle that provides it first.';
      return `The transport "${transportId}" of its service "${id}" is not running.${remedy}`;
    }
    return undefined;
  }
}
