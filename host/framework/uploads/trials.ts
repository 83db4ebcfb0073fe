import path from 'node:path';
import { keyOf, type PartKey, type Subject } from '../changes/parts.js';
import type { BundleSource, Inventory, LooseFile } from '../sources/inventory.js';
import { locationOf } from '../sources/paths.js';

/** A version that is run as if it were on disk, to see whether it works before it is written there. */
export interface Trial {
  readonly subject: Subject;
  readonly content: BundleSource | LooseFile;
  /** The locations that it takes the place of, besides its own. */
  readonly replaces: readonly string[];
}

/** A loose file as it would be at the top of the watched folder `root`. */
export function fileInMemory(root: string, name: string, bytes: Uint8Array): LooseFile {
  const file = path.join(root, name);
  const read = (): Promise<Uint8Array> => Promise.resolve(bytes);
  const place = { location: locationOf(file), folder: locationOf(root), path: file, root };
  return { ...place, name, stamp: 'upload', read, peek: read };
}

/** The trials that are under way: one at most for each bundle or file. */
export class Trials {
  private readonly open = new Map<PartKey, Trial>();

  /** Returns its own undo. */
  add(trial: Trial): () => void {
    this.open.set(keyOf(trial.subject), trial);
    return () => void this.open.delete(keyOf(trial.subject));
  }

  /** The inventory as it would be if every trial had been written. */
  over(inventory: Inventory): Inventory {
    if (this.open.size === 0) return inventory;
    const trials = [...this.open.values()];
    const hidden = new Set(trials.flatMap(({ content, replaces }) => [content.location, ...replaces]));
    const stays = ({ location }: { location: string }): boolean => !hidden.has(location);
    const contents = trials.map(({ content }) => content);
    return {
      bundles: [...inventory.bundles.filter(stays), ...contents.filter((each) => 'form' in each)],
      files: [...inventory.files.filter(stays), ...contents.filter((each) => 'read' in each)],
      refused: inventory.refused.filter(stays),
      incomplete: inventory.incomplete.filter((location) => !hidden.has(location)),
      leaving: inventory.leaving.filter((location) => !hidden.has(location)),
    };
  }
}
