import type { Round } from '../components/reconciler.js';
import type { Objection } from '../components/safe-updates.js';
import type { Selection } from '../generations/generations.js';
import type { Installers } from '../loose-files/installers.js';
import { sameVersion } from '../loose-files/file-version.js';
import type { Inventory } from '../sources/inventory.js';
import { bundleKey, fileKey, keyOf, type Part, type PartKey, type Parts } from './parts.js';

/** Where the bundles and loose files are on their way from the disk. */
export interface Progress {
  readonly inventory: Inventory;
  readonly selection: Selection;
  /** The names of the bundles that are being compiled. */
  readonly compiling: Iterable<string>;
  readonly installers: Installers;
  /** The updates that the plan leaves out, and the parts that the gate holds back. */
  readonly heldBack: ReadonlyMap<string, Objection>;
  readonly holds: ReadonlyMap<PartKey, unknown>;
  readonly skipsFiles: boolean;
  isBeingWritten(this: void, location: string): boolean;
}

/** The parts whose files are being copied or removed. A new path is taken for a file until it is known to be a bundle. */
export function unsettledParts({ incomplete, leaving }: Inventory, { candidates }: Selection): PartKey[] {
  const names = new Map([...candidates.values()].map(({ location, name }) => [location, name]));
  return [...incomplete, ...leaving].map((location) => {
    const name = names.get(location);
    return name === undefined ? fileKey(location) : bundleKey(name);
  });
}

function* bundleParts(progress: Progress, unsettled: ReadonlySet<PartKey>, round: Round): Generator<Part> {
  const { selection, installers, heldBack, holds } = progress;
  const compiling = new Set(progress.compiling);
  for (const name of new Set([...selection.candidates.keys(), ...compiling, ...round.changes.bundles])) {
    const [before, after] = [round.live.get(name)?.deployment, round.plan.get(name)?.deployment];
    const objection = heldBack.get(name);
    const part = { kind: 'bundle', name, effect: before ? 'replaces' : 'adds' } as const;
    const stopsFirst = [before, after].some((each) => each?.manifest.update === 'stop-first');
    const isBroken = before !== undefined && selection.candidates.get(name)?.error !== undefined;
    if (compiling.has(name) || unsettled.has(bundleKey(name))) {
      // A bundle that is told to stop does not wait for its files.
      if (before && !after && !compiling.has(name)) yield { ...part, state: 'ready', effect: 'removes', stopsFirst };
      else yield { ...part, state: 'arriving' };
    } else if (before && !after) yield { ...part, state: 'ready', effect: 'removes', stopsFirst };
    else if (isBroken || objection || holds.has(bundleKey(name))) yield { ...part, state: 'stuck', objection };
    else if (before !== after)
      yield { ...part, state: round.isReady(name) && !installers.isFilling(name) ? 'ready' : 'starting', stopsFirst };
  }
}

function* fileParts(progress: Progress, unsettled: ReadonlySet<PartKey>, round: Round): Generator<Part> {
  const { inventory, installers, holds } = progress;
  const changing = new Set(round.changes.bundles);
  for (const { location: name, offered, installer, isInstalling, isRefused } of installers.pending()) {
    const live = installers.live.get(name);
    const effect = live ? 'replaces' : 'adds';
    // What an installer refuses, its successor may yet take.
    const isStuck = holds.has(fileKey(name)) || (isRefused && !isInstalling && !changing.has(installer ?? ''));
    const state = progress.isBeingWritten(name) ? 'arriving' : isStuck ? 'stuck' : isInstalling ? 'starting' : 'ready';
    const change = state !== 'ready' ? effect : sameVersion(live, offered) ? 'none' : offered ? effect : 'removes';
    yield { kind: 'file', name, installer, state, effect: change };
  }
  for (const name of inventory.incomplete)
    if (unsettled.has(fileKey(name))) yield { kind: 'file', name, state: 'arriving', effect: 'adds' };
  for (const name of inventory.leaving)
    if (installers.live.has(name)) yield { kind: 'file', name, state: 'arriving', effect: 'removes' };
}

/** Every bundle and loose file that is not live as it is on disk. */
export function pendingParts(progress: Progress, round: Round): Parts {
  const unsettled = new Set(unsettledParts(progress.inventory, progress.selection));
  const parts = [
    ...bundleParts(progress, unsettled, round),
    ...(progress.skipsFiles ? [] : fileParts(progress, unsettled, round)),
  ];
  return new Map(parts.map((part) => [keyOf(part), part]));
}
