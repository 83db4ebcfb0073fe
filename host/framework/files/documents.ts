import { memo } from '../../async/memo.js';
import type { Generation } from '../generations/generations.js';
import type { Setup } from '../manifest/setup.js';
import { FileVersion } from './file-version.js';
import { isSound } from './listing.js';

/** Gives a version with news its successor, which takes its place once it is live, or at once if neither is. */
function followNews(version: FileVersion): FileVersion {
  const current = version.successor?.listed ? version.successor : version;
  current.successor = (current.successor ?? current).withNews() ?? current.successor;
  return current.listed ? current : (current.successor ?? current);
}

/** The files that bundles leave to readers. Each instance has its own versions, since its connections may differ. */
export class Documents {
  private readonly known = new WeakMap<Generation, Map<string | undefined, FileVersion[]>>();

  constructor(private readonly setupsOf: (generation: Generation) => readonly Setup[]) {}

  /** The versions that calls see, or will see when the generation goes live. */
  of(generation: Generation | undefined): FileVersion[] {
    if (!generation?.documents.length) return [];
    const bySetup = memo(this.known, generation, () => new Map<string | undefined, FileVersion[]>());
    const setups = this.setupsOf(generation);
    for (const name of bySetup.keys()) if (!setups.some((each) => each.name === name)) bySetup.delete(name);
    return setups.flatMap((setup) => {
      const versions = (bySetup.get(setup.name) ?? FileVersion.listedBy(generation)).map(followNews);
      for (const version of versions) version.setup = (version.successor ?? version).setup = setup;
      bySetup.set(setup.name, versions);
      return versions;
    });
  }

  /** The versions with the latest that far sides have said. */
  offered(generation: Generation | undefined): FileVersion[] {
    return this.of(generation).map((version) => version.successor ?? version);
  }

  /** Both of those. */
  all(generation: Generation | undefined): FileVersion[] {
    return this.of(generation).flatMap((version) => (version.successor ? [version, version.successor] : version));
  }

  /** The successors that are ready to go live. Together they are an update of their bundle. */
  news(generation: Generation | undefined): FileVersion[] {
    return this.of(generation).flatMap(({ successor }) => (successor && isSound(successor.reading) ? successor : []));
  }
}
