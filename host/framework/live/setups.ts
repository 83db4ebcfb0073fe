import { isDeepStrictEqual } from 'node:util';
import { bundleKey, type Objection } from '../../reporting/problems.js';
import type { Leases } from '../components/leases.js';
import type { Generation } from '../generations/generations.js';
import { PLAIN, type Setup } from '../manifest/setup.js';
import type { Entries, WrittenSetups } from './kept-settings.js';

/** What the layer above makes of a bundle's settings and instances. */
export interface SetupRules {
  /** Those that are sound, and by name why each other is not. It gives nothing for a bundle that has neither. */
  configure(
    generation: Generation,
    written: WrittenSetups | undefined,
  ): { sound: readonly Setup[]; faults: ReadonlyMap<string | undefined, string> } | undefined;
}

interface Circumstances {
  running(name: string): Generation | undefined;
  /** The newest entries, or those that a subject's live version keeps. */
  entriesOf(key?: ReturnType<typeof bundleKey>): Entries;
}

const ONLY_PLAIN = [PLAIN];

/** Says with which setups each generation is to run. One whose new settings are wrong keeps those that it has. */
export class Setups {
  private readonly last = new WeakMap<Generation, readonly Setup[]>();

  constructor(
    private readonly leases: Leases,
    private readonly rules: () => SetupRules,
    private readonly circumstances: Circumstances,
  ) {}

  /** A setup that has not changed is the same object as before. */
  planned(generation: Generation): readonly Setup[] {
    const { sound, faults } = this.configure(generation) ?? {};
    if (!sound || !faults) return ONLY_PLAIN;
    const live = this.isRunning(generation) ? this.live(generation) : [];
    const known = [...live, ...(this.last.get(generation) ?? [])];
    const setups = [
      ...sound.map((setup) => known.find((each) => isDeepStrictEqual(each, setup)) ?? setup),
      ...live.filter(({ name }) => faults.has(name) || sound.length === 0),
    ];
    this.last.set(generation, setups);
    return setups;
  }

  /** The planned ones, and those that run and are yet to be retired. */
  inUse(generation: Generation): readonly Setup[] {
    const planned = this.planned(generation);
    const leaving = this.live(generation).filter(({ name }) => !planned.some((each) => each.name === name));
    return leaving.length > 0 && this.isRunning(generation) ? [...planned, ...leaving] : planned;
  }

  /** A generation does not start if it could run in no setup, or if it would lose one that runs. */
  objectionTo(generation: Generation): Objection | undefined {
    const { sound = [], faults } = this.configure(generation) ?? {};
    const isLost = (name: string | undefined): boolean => this.live(generation).some((each) => each.name === name);
    const reasons = [...(faults ?? [])].flatMap(([name, reason]) => (sound.length === 0 || isLost(name) ? reason : []));
    return reasons.length > 0 ? { code: 'UNCONFIGURED', reason: reasons.join('\n') } : undefined;
  }

  /** What is wrong with the settings of a generation that runs. */
  faultOf(generation: Generation): string | undefined {
    const reasons = [...(this.configure(generation)?.faults ?? [])].map(([name, reason]) =>
      this.live(generation).some((each) => each.name === name)
        ? `It runs with its earlier settings. ${reason}`
        : reason,
    );
    return reasons.length > 0 ? reasons.join('\n') : undefined;
  }

  private isRunning(generation: Generation): boolean {
    return this.circumstances.running(generation.manifest.name) === generation;
  }

  private live({ manifest }: Generation): readonly Setup[] {
    return this.leases.snapshot.bundles.get(manifest.name)?.setups ?? [];
  }

  private configure(generation: Generation): ReturnType<SetupRules['configure']> {
    const { name } = generation.manifest;
    const { setups } = this.circumstances.entriesOf(this.isRunning(generation) ? bundleKey(name) : undefined);
    return this.rules().configure(generation, Object.hasOwn(setups, name) ? setups[name] : undefined);
  }
}
