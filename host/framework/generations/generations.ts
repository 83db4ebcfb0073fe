import path from 'node:path';
import { compareNames } from '../components/runnable.js';
import { NO_INVENTORY, type BundleSource, type Inventory } from '../sources/inventory.js';
import type { CompiledBundle, Compiler } from '../compile/compiler.js';
import type { BundleManifest } from '../manifest/manifest.js';
import { identify, readManifest } from '../manifest/read-manifest.js';
import { compareVersions, type Version } from '../manifest/version.js';
import { messageOf, SourceError, type Problem } from '../../reporting/problems.js';

/** A file of a bundle that is left to the readers. `isNamed`: the manifest gives its very name, and not a pattern. */
export interface BundleDocument {
  readonly name: string;
  readonly isNamed: boolean;
}

/** Gives a key of its own in `package.json` a meaning. */
export interface ManifestExtender {
  readonly key: string;
  /** A throw fails the install or update. */
  read(value: unknown, source: BundleSource, manifest: BundleManifest): { documents: readonly BundleDocument[] };
}

/** One set of a bundle's bytes, read and compiled. */
export interface Generation {
  readonly source: BundleSource;
  readonly manifest: BundleManifest;
  readonly compiled: CompiledBundle;
  readonly extensions: ReadonlyMap<string, unknown>;
  readonly documents: readonly BundleDocument[];
}

/** What one location holds: a generation, or the reason that it has none. */
export interface BundleCandidate {
  readonly name: string;
  readonly version: Version;
  readonly location: string;
  readonly shipped: boolean;
  readonly generation?: Generation;
  readonly error?: string;
}

export interface Selection {
  /** The best candidate for each name. */
  readonly candidates: ReadonlyMap<string, BundleCandidate>;
  readonly problems: readonly Problem[];
}

/** What the layer above says of the bundles that lie in the folders. */
export interface CandidateRules {
  /** Why a bundle may not even be started, as far as its manifest tells. */
  whyForbidden(generation: Generation): string | undefined;
  /** Those among all that may not have the name which they give themselves, and why. */
  usurpers(all: readonly BundleCandidate[]): ReadonlyMap<BundleCandidate, string>;
}

interface Compilation {
  readonly name: string;
  readonly result: Promise<BundleCandidate>;
  isTaken?: boolean;
  /** Set once all that came with it have been read too. */
  candidate?: BundleCandidate;
}

/** Turns what the folders hold into generations, and chooses one for each bundle name. */
export class Generations {
  private inventory = NO_INVENTORY;
  private readonly compilations = new WeakMap<BundleSource, Compilation>();
  private byLocation = new Map<string, BundleCandidate>();
  private batches = 0;

  constructor(
    private readonly compiler: Compiler,
    private readonly extenders: readonly ManifestExtender[],
    private readonly singleFileInterface: string,
    private readonly running: (name: string) => Generation | undefined,
    private readonly rules: () => CandidateRules,
  ) {}

  get isBusy(): boolean {
    return this.batches > 0;
  }

  /** The names of the bundles that are in the inventory, and not candidates yet. */
  get compiling(): string[] {
    if (!this.isBusy) return [];
    return this.inventory.bundles.flatMap((source) => {
      const { name, candidate } = this.compilationOf(source);
      return candidate ? [] : [name, this.byLocation.get(source.location)?.name ?? name];
    });
  }

  /** Begins to compile what may be taken soon. */
  prepare({ bundles }: Inventory): void {
    for (const source of bundles) this.compilationOf(source);
  }

  /** Reads what is new. Bundles that arrive together become candidates together, so start order never depends on size. */
  async take(inventory: Inventory): Promise<void> {
    this.inventory = inventory;
    const batch = inventory.bundles.map((source) => this.compilationOf(source)).filter(({ isTaken }) => !isTaken);
    for (const compilation of batch) compilation.isTaken = true;
    this.batches++;
    const candidates = await Promise.all(batch.map(({ result }) => result));
    for (const [index, compilation] of batch.entries()) compilation.candidate = candidates[index];
    this.batches--;
  }

  /** Reads and compiles a bundle that need not be in the inventory. None of its code runs. */
  async inspect(source: BundleSource): Promise<BundleCandidate> {
    return this.judged(await this.compilationOf(source).result);
  }

  /** Every location that gives a bundle of this name, whichever is chosen. */
  rivalsFor(name: string): BundleCandidate[] {
    return [...this.byLocation.values()].filter((each) => each.name === name).sort(compareCandidates);
  }

  select(): Selection {
    const { bundles, refused, incomplete, leaving } = this.inventory;
    const before = this.byLocation;
    const current = new Map<string, BundleCandidate>();
    for (const location of incomplete) {
      const candidate = before.get(location);
      if (candidate) current.set(location, candidate);
    }
    for (const { location, message } of refused) {
      const candidate = before.get(location);
      if (candidate) current.set(location, { ...candidate, generation: undefined, error: message });
    }
    for (const source of bundles) {
      const [read, earlier] = [this.compilations.get(source)?.candidate, before.get(source.location)];
      const candidate = read && this.judged(read);
      // A broken manifest may no longer give the bundle's name. It keeps its earlier one, so that the running version
      // is not taken for removed.
      const keepsName = candidate?.error !== undefined && earlier && this.running(earlier.name);
      const chosen = keepsName
        ? { ...candidate, name: earlier.name, version: earlier.version }
        : (candidate ?? earlier);
      if (chosen) current.set(source.location, chosen);
    }
    // A bundle that has gone is kept while a new location is still being compiled, since that may hold its successor.
    if (bundles.some(({ location }) => !current.has(location))) {
      const names = new Set([...current.values()].map(({ name }) => name));
      for (const [location, candidate] of before)
        if (!current.has(location) && !names.has(candidate.name)) current.set(location, candidate);
    }
    const problems = [...refused, ...this.takeOutUsurpers(current)];
    this.byLocation = current;
    // A bundle that has just left the disk gives way at once to another of its name.
    const isLeaving = ({ location }: BundleCandidate): boolean => leaving.includes(location);
    const staying = [...current.values()].filter((each) => !isLeaving(each));
    const isReplaced = ({ name }: BundleCandidate): boolean =>
      staying.some((each) => each.name === name && !each.shipped);
    return this.chooseByName(
      [...current.values()].filter((each) => !isLeaving(each) || !isReplaced(each)),
      problems,
    );
  }

  /** A usurper is no candidate, unless it has replaced the file of the running version, which then goes on. */
  private takeOutUsurpers(current: Map<string, BundleCandidate>): Problem[] {
    const usurpers = this.rules().usurpers([...current.values()]);
    return [...usurpers].flatMap(([candidate, reason]): Problem | [] => {
      const { name, location } = candidate;
      const message = `${location}: ${reason}`;
      const hasRival = [...current.values()].some((each) => each.name === name && !usurpers.has(each));
      const staysAsError = !hasRival && this.running(name)?.source.location === location;
      if (staysAsError) current.set(location, { ...candidate, generation: undefined, error: message });
      else current.delete(location);
      return staysAsError ? [] : { code: 'NAME_TAKEN', location, message, subject: name };
    });
  }

  /** What is forbidden depends on the configuration, so it is not kept with a compilation. */
  private judged(candidate: BundleCandidate): BundleCandidate {
    const why = candidate.generation && this.rules().whyForbidden(candidate.generation);
    return why ? { ...candidate, generation: undefined, error: `${candidate.location}: ${why}` } : candidate;
  }

  private compilationOf(source: BundleSource): Compilation {
    const compilation = this.compilations.get(source) ?? { name: identify(source).name, result: this.read(source) };
    this.compilations.set(source, compilation);
    return compilation;
  }

  private chooseByName(all: readonly BundleCandidate[], refused: readonly Problem[]): Selection {
    const rivals = new Map<string, BundleCandidate[]>();
    for (const candidate of all) rivals.set(candidate.name, [...(rivals.get(candidate.name) ?? []), candidate]);
    const candidates = new Map<string, BundleCandidate>();
    const problems = [...refused];
    for (const [name, list] of rivals) {
      const [best, ...losers] = list.sort(compareCandidates) as [BundleCandidate, ...BundleCandidate[]];
      candidates.set(name, best);
      for (const { location, version, shipped, error } of losers) {
        if (shipped) continue;
        const message =
          `${location}: the bundle "${name}" ${version.text} is outranked by version ${best.version.text} ` +
          `in ${best.location}. Once that runs, remove this one.`;
        const broken = error === undefined ? '' : ` It is also broken: ${error}`;
        problems.push({ code: 'NAME_TAKEN', location, message: message + broken, subject: name, rival: best.location });
      }
    }
    return { candidates, problems };
  }

  private async read(source: BundleSource): Promise<BundleCandidate> {
    const { location, shipped } = source;
    try {
      const extensionKeys = this.extenders.map(({ key }) => key);
      const manifest = readManifest(source, { extensionKeys, singleFileInterface: this.singleFileInterface });
      const generation = this.sameBytes(source, manifest.name) ?? (await this.build(source, manifest));
      return { name: manifest.name, version: manifest.version, location, shipped, generation };
    } catch (error) {
      const message = error instanceof SourceError ? error.message : `${location}: ${messageOf(error)}`;
      return { ...identify(source), location, shipped, error: message };
    }
  }

  /** Bytes that are already running, as after a rollback or a rename, are no update. */
  private sameBytes(source: BundleSource, name: string): Generation | undefined {
    const running = this.running(name);
    // The folder that an archive lies in may decide whether it is confined.
    const placeOf = ({ form, path: file }: BundleSource): string => (form === 'archive' ? path.dirname(file) : file);
    const samePlace = running !== undefined && placeOf(running.source) === placeOf(source);
    return samePlace && running.source.hash === source.hash && running.source.shipped === source.shipped
      ? running
      : undefined;
  }

  private async build(source: BundleSource, manifest: BundleManifest): Promise<Generation> {
    const extensions = new Map<string, { documents: readonly BundleDocument[] }>();
    for (const extender of this.extenders) {
      const value = manifest.extensions[extender.key];
      if (value !== undefined) extensions.set(extender.key, extender.read(value, source, manifest));
    }
    const documents = [...extensions.values()].flatMap((each) => each.documents);
    return { source, manifest, extensions, documents, compiled: await this.compiler.compile(source, manifest) };
  }
}

function compareCandidates(a: BundleCandidate, b: BundleCandidate): number {
  return (
    compareVersions(b.version, a.version) ||
    Number(b.shipped) - Number(a.shipped) ||
    Number(b.error === undefined) - Number(a.error === undefined) ||
    compareNames(a.location, b.location)
  );
}
