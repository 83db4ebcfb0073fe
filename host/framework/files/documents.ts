import { memo } from '../../async/memo.js';
import type { Generation } from '../generations/generations.js';
import type { Setup } from '../manifest/setup.js';
import { FileVersion } from './file-version.js';

/** The files that bundles leave to readers. Each instance has its own versions, since its connections may differ. */
export class Documents {
  private readonly known = new WeakMap<Generation, Map<string | undefined, FileVersion[]>>();

  constructor(private readonly setupsOf: (generation: Generation) => readonly Setup[]) {}

  of(generation: Generation): FileVersion[] {
    const [bySetup, setups] = [memo(this.known, generation, () => new Map()), this.setupsOf(generation)];
    for (const name of bySetup.keys()) if (!setups.some((each) => each.name === name)) bySetup.delete(name);
    return setups.flatMap((setup) =>
      memo(bySetup, setup.name, () => FileVersion.listedBy(generation)).map((each) => Object.assign(each, { setup })),
    );
  }
}
