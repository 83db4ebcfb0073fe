import type { BundleSource, Inventory, LooseFile } from './inventory.js';

/** Versions that are offered in place of what the folders hold: those of a proposal, or the last good ones at start. */
export interface Overlay {
  readonly bundles: readonly BundleSource[];
  readonly files: readonly LooseFile[];
  /** The locations that count as empty. */
  readonly removed: readonly string[];
}

/** The inventory as it would be if `overlay` had been written. */
export function withOverlay(inventory: Inventory, { bundles, files, removed }: Overlay): Inventory {
  const hidden = new Set([...removed, ...[...bundles, ...files].map(({ location }) => location)]);
  const stays = ({ location }: { location: string }): boolean => !hidden.has(location);
  return {
    bundles: [...inventory.bundles.filter(stays), ...bundles],
    files: [...inventory.files.filter(stays), ...files],
    refused: inventory.refused.filter(stays),
    incomplete: inventory.incomplete.filter((location) => stays({ location })),
    leaving: inventory.leaving.filter((location) => stays({ location })),
  };
}
