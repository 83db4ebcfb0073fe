// A grant, settings and data all follow a name, and a bundle chooses its own. So a name stays with whoever had it first.
import path from 'node:path';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import { isReserved, nameOfFile } from '../../config/teams.js';
import { signerOf, type BundleCandidate, type BundleSource, type Inventory } from '../../framework/index.js';
import type { Holder, Holders } from './holders.js';
import type { Parties, Placed } from './parties.js';

const holdsAlike = (holder: Holder, claimant: Holder): boolean =>
  holder.signer === undefined
    ? holder.place === claimant.place || (holder.hash !== undefined && holder.hash === claimant.hash)
    : holder.signer === claimant.signer;

const keysOf = ({ components }: Placed['manifest']): string[] =>
  components.flatMap(({ name, configurationPids }) => [name, ...configurationPids]);

/** Who has each key under `bundles` and `components`. */
export class Names {
  private readonly signers = new WeakMap<BundleSource, { signer?: string }>();
  /** By name: the last claimant that only an earlier holder keeps out, to whom an admin may hand it. */
  private readonly waiting = new Map<string, Holder>();

  constructor(
    private readonly holders: Holders,
    private readonly parties: Parties,
    private readonly config: () => Config,
  ) {}

  /** Gives each bundle its name, and says why some may not have theirs. */
  usurpers(all: readonly BundleCandidate[], { refused }: Inventory): Map<BundleCandidate, string> {
    const config = this.config();
    const byName = new Map<string, BundleCandidate[]>();
    for (const candidate of all) memo(byName, candidate.name, () => []).push(candidate);
    const isSandboxed = ({ location }: { location: string }): boolean => this.parties.sandboxOf(location) !== undefined;
    const usurpers = new Map<BundleCandidate, string>();
    for (const [name, { bundle }] of this.waiting) if (bundle !== undefined) this.waiting.delete(name);
    for (const [name, rivals] of byName) {
      const outside = rivals.filter((each) => each.shipped || !isSandboxed(each));
      const trusted = outside.find((each) => !this.parties.isConfined(each, config));
      // An archive that cannot be read gives no name, and is known by that of its file.
      const owner = outside[0] ?? refused.find((each) => !isSandboxed(each) && nameOfFile(each.location) === name);
      const [first] = outside.filter(({ shipped }) => !shipped);
      if (first) this.holders.set('name', name, this.claimOf(first));
      for (const candidate of rivals) {
        const isInside = !outside.includes(candidate);
        const rival = isInside ? owner : this.parties.isConfined(candidate, config) ? trusted : undefined;
        const why = rival
          ? `it is not used, because ${rival.location} is the bundle "${name}", and what is confined displaces nothing. Give it another name, or remove that first.`
          : isInside && this.whyNotAmong(candidate, rivals);
        if (why) usurpers.set(candidate, why);
      }
    }
    this.noteComponents(all.filter((each) => !usurpers.has(each)));
    return usurpers;
  }

  /** The same for a loose file in `sandbox/`. The files of one name and one folder go together. */
  whyNotForFile(location: string): string | undefined {
    const name = nameOfFile(location);
    const place = `${path.posix.dirname(this.parties.placeOf(location))}/${name}.*`;
    return this.whyNot(name, { place, party: name }, true);
  }

  /** The keys under `components` that a confined bundle may read: those of its components that were nobody else's. */
  settingsOf({ manifest, location }: Placed, owns: (name: string) => boolean): string[] {
    const hasName = this.parties.sandboxOf(location) === undefined || this.holders.of('name', manifest.name)?.party;
    const isOwn = (key: string): boolean => owns(key) || this.holders.of('component', key)?.bundle === manifest.name;
    return hasName ? [...new Set(keysOf(manifest).filter(isOwn))] : [];
  }

  /** Gives a name to the bundle or file in `sandbox/` that an earlier holder keeps from it. False if none waits. */
  async handOver(name: string): Promise<boolean> {
    const claimant = this.waiting.get(name);
    if (!claimant) return false;
    this.waiting.delete(name);
    this.holders.set('name', name, claimant);
    await this.holders.save();
    return true;
  }

  signerOf(source: BundleSource): string | undefined {
    // The packages beside a folder's files are not signed, unless the host has checked them too.
    if (source.form !== 'archive' && !source.verified) return undefined;
    const { trustedKeys } = this.config().framework.deploy;
    return memo(this.signers, source, () => ({ signer: signerOf(source.files, trustedKeys) })).signer;
  }

  private claimOf({ name, location, generation }: BundleCandidate): Holder {
    const [place, source] = [this.parties.placeOf(location), generation?.source];
    if (this.parties.sandboxOf(location) === undefined) return { place, bundle: name, hash: source?.hash };
    return { place, bundle: name, party: name, signer: source && this.signerOf(source), hash: source?.hash };
  }

  private whyNotAmong(candidate: BundleCandidate, rivals: readonly BundleCandidate[]): string | undefined {
    const { name, generation } = candidate;
    const claim = this.claimOf(candidate);
    const holder = this.holders.of('name', name);
    // One that cannot be read has its own error, and gets nothing.
    if (!generation && (holder ?? claim).place === claim.place && !this.whyNobodys(name)) return undefined;
    const other = holder ? undefined : rivals.find((each) => each.generation && !holdsAlike(claim, this.claimOf(each)));
    if (other)
      return `it is not used, because ${other.location} is called "${name}" too, and neither was there first. Remove one.`;
    // A copy at another path does not draw the name away from a holder that is still there.
    const stays = holder && rivals.some(({ location }) => this.parties.placeOf(location) === holder.place);
    return this.whyNot(name, claim, generation !== undefined && (!stays || holder.place === claim.place));
  }

  private whyNobodys(name: string): string | undefined {
    const team = this.config().teams.ofBundle(name);
    if (team === undefined && !isReserved(name)) return this.holders.damage;
    return `the name "${name}" is ${team === undefined ? "Plugbay's own" : `of the team "${team}"`}, so nothing in sandbox/ may have it. Give it another name.`;
  }

  private whyNot(name: string, claim: Holder, takesIt: boolean): string | undefined {
    const why = this.whyNobodys(name);
    if (why !== undefined) return why;
    const holder = this.holders.of('name', name);
    if (!holder || holdsAlike(holder, claim)) {
      if (takesIt && this.holders.set('name', name, claim)) void this.holders.save();
      return undefined;
    }
    this.waiting.set(name, claim);
    const [whose, how] =
      holder.signer === undefined
        ? [holder.place, 'Put a new version of that at the same path.']
        : [`the key ${holder.signer.slice(0, 16)}, which signed ${holder.place}`, 'Sign a new version with that key.'];
    return (
      `it is not used, because the name "${name}" belongs to ${whose}. ${how} ` +
      `An admin can also hand the name over, with its grant, settings and data, by "plugbay approve ${name}".`
    );
  }

  /** What is not confined always gets the settings of its components. A confined bundle gets only keys that are new. */
  private noteComponents(candidates: readonly BundleCandidate[]): void {
    const confined = new Set(candidates.filter((each) => this.parties.isConfined(each, this.config())));
    for (const candidate of [...candidates.filter((each) => !confined.has(each)), ...confined]) {
      const { name: bundle, generation } = candidate;
      if (!generation) continue;
      const { manifest } = generation;
      const isFree = (key: string): boolean =>
        (`${key}.`.startsWith(`${bundle}.`) || manifest.components.some(({ name }) => name === key)) &&
        !this.holders.of('component', key) &&
        !isReserved(key);
      const keys = keysOf(manifest).filter((key) => !confined.has(candidate) || isFree(key));
      for (const key of keys) this.holders.set('component', key, { place: '', bundle });
    }
  }
}
