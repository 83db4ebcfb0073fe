import { bundleKey, fileKey } from '../reporting/problems.js';
import { isSound } from './files/listing.js';
import type { Doubt, History } from './history/history.js';
import type { Rules } from './live/rules.js';
import type { Table } from './live/table.js';
import type { DeployPolicy, Inventory } from './sources/inventory.js';
import type { Overlay } from './sources/overlay.js';

/** What it takes to start the last good versions in place of the folders'. Each wait gives false if the host stops. */
export interface StartMeans {
  readonly table: Table;
  readonly history: History;
  readonly overlays: Set<Overlay>;
  /** What the folders hold. */
  readonly inventory: () => Inventory;
  readonly policy: () => DeployPolicy;
  /** Offers that, under the overlays, as one change. */
  readonly offer: () => Promise<unknown>;
  /** The same, and waits until all of it runs or is known not to. No bundle is activated before the first time. */
  readonly rest: () => Promise<boolean>;
  readonly until: (condition: () => boolean) => Promise<boolean>;
}

/** What does not work while the host starts, or may not run unreviewed. The history may have a better version of it. */
function* doubtsAtStart(table: Table, rules: Rules, hasFailed: (bundle: string) => boolean): Generator<Doubt> {
  const { files, inventory, selection } = table;
  const { ifChanged, displaced } = rules.doubted();
  const refusers = new Set(files.refused().map(({ reading }) => reading?.reader?.instance.bundle));
  for (const location of [...inventory.refused.map((each) => each.location), ...inventory.incomplete])
    yield { kind: 'bundle', location };
  for (const { name, location, shipped, error, generation } of selection.candidates.values()) {
    if (shipped) continue;
    if (error !== undefined || table.objectionTo({ kind: 'bundle', name })) yield { kind: 'bundle', location };
    else if (hasFailed(name) || refusers.has(name) || ifChanged.has(bundleKey(name)))
      yield { kind: 'bundle', location, content: generation?.source };
  }
  for (const location of files.locations()) {
    const content = files.live(location);
    if (displaced.has(location) || table.objectionTo({ kind: 'file', name: location }))
      yield { kind: 'file', location };
    else if (ifChanged.has(fileKey(location))) yield { kind: 'file', location, content };
  }
}

/**
 * If something fails at start that has a last good version, the host goes back to the last good versions of all that
 * has changed, and then takes the folders as one change. So it ends as a host would that had been running all along.
 */
export async function startFolders(
  { table, history, overlays, inventory, policy, rest }: StartMeans,
  rules: Rules,
  hasFailed: (bundle: string) => boolean,
): Promise<boolean> {
  const findLastGood = (kinds: readonly Doubt['kind'][]): Promise<Overlay | undefined> => {
    const doubts = [...doubtsAtStart(table, rules, hasFailed)].filter(({ kind }) => kinds.includes(kind));
    return history.lastGood(doubts, inventory(), policy());
  };
  // Until the bundles run, a file may be with a reader that is not meant for it.
  const lastGood =
    (await findLastGood(['bundle'])) ?? ((await rest()) ? await findLastGood(['bundle', 'file']) : undefined);
  if (lastGood) overlays.add(lastGood);
  if (lastGood) table.retry();
  if (!(await rest())) return false;
  overlays.clear();
  table.isStarting = false;
  const live = table.files.locations().flatMap((location) => table.files.live(location) ?? []);
  history.follow(
    inventory(),
    live.filter(({ listed }) => isSound(listed)),
  );
  return rest();
}
