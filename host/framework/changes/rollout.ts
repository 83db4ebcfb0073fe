import path from 'node:path';
import { Listeners } from '../../async/listeners.js';
import type { Problem } from '../../reporting/problems.js';
import type { Round, Step } from '../components/reconciler.js';
import type { Objection } from '../components/safe-updates.js';
import type { BundleCandidate, Generation, Generations, Selection } from '../generations/generations.js';
import type { FileVersion } from '../loose-files/file-version.js';
import type { Installers } from '../loose-files/installers.js';
import type { BundleSource, Inventory } from '../sources/inventory.js';
import { Gate, type Change, type Reviewer } from './gate.js';
import { bundleKey, fileKey, type PartKey, type Parts, type Subject } from './parts.js';
import { pendingParts, unsettledParts } from './pending-parts.js';

export interface RolloutOptions {
  readonly generations: Generations;
  readonly installers: Installers;
  readonly reviewer: () => Reviewer;
  /** The updates that the reconciler's plan leaves out. */
  heldBack(this: void): ReadonlyMap<string, Objection>;
  isBeingWritten(this: void, file: string): boolean;
  /** Tells the reconciler what is wanted now, which causes a round. */
  apply(this: void): void;
  commitSettings(this: void): void;
  settingsWaitMs(this: void): number;
}

/** Takes each change from the folders through compiling and installing, and to the gate. */
export class Rollout {
  readonly gate: Gate;
  /** A new version of a loose file has gone live. */
  readonly fileWentLive = new Listeners<{ location: string; version: FileVersion }>();
  selection: Selection = { candidates: new Map(), problems: [] };
  /** The parts that were not live after the last round. */
  parts: Parts = new Map();
  private inventory: Inventory = { bundles: [], files: [], refused: [], incomplete: [], leaving: [] };
  /** In the last round, a file that had been read was being written again. */
  private isRewritten = false;
  private standInFiles: ReadonlyMap<string, FileVersion | null> = new Map();
  /** The versions of loose files that are held back. Their installers no longer have them. */
  private heldFiles = new Map<string, FileVersion | undefined>();

  constructor(private readonly options: RolloutOptions) {
    const { reviewer, apply, settingsWaitMs } = options;
    this.gate = new Gate({
      reviewer,
      settingsWaitMs,
      commit: (parts, withSettings) => this.commit(parts, withSettings),
      wake: apply,
    });
    this.gate.holdsChanged.add(() => {
      this.substituteFiles();
      apply();
    });
  }

  /** Something that has been read waits for more of its change. */
  get isWaiting(): boolean {
    return this.gate.isWaiting || this.isRewritten;
  }

  /** A path is about to go, so what is said of its successor may be only in passing. */
  get isReplacing(): boolean {
    return this.inventory.leaving.length > 0 || this.isWaiting;
  }

  /**
   * Takes all that differs from the last inventory as one change, and resolves once that is compiled. `standInFiles`
   * are installed in place of what the inventory lists. `settingsSeenAt` is set if a new configuration came with it.
   */
  async take(
    inventory: Inventory,
    standInFiles: ReadonlyMap<string, FileVersion | null>,
    settingsSeenAt?: number,
  ): Promise<void> {
    const { generations, installers } = this.options;
    const { gate } = this;
    const change: Change = {};
    const hasSettings = settingsSeenAt !== undefined;
    if (hasSettings) gate.joinSettings(change, settingsSeenAt);
    const stoodIn = [...this.standInFiles.keys()].filter((location) => !standInFiles.has(location));
    [this.inventory, this.standInFiles] = [inventory, standInFiles];
    const changed = new Set<PartKey>([...installers.take(inventory.files), ...stoodIn].map(fileKey));
    this.substituteFiles();
    const compiled = generations.take(inventory);
    gate.join(change, [
      ...changed,
      ...unsettledParts(inventory, this.selection),
      ...generations.compiling.map(bundleKey),
    ]);
    await compiled;

    const [before, after] = [this.selection.candidates, (this.selection = generations.select()).candidates];
    const bundles = [...new Set([...before.keys(), ...after.keys()])].filter((name) => {
      const [was, now] = [before.get(name), after.get(name)];
      return was?.generation !== now?.generation || was?.error !== now?.error;
    });
    gate.join(change, bundles.map(bundleKey));
    gate.forgetReasons([...changed, ...bundles.map(bundleKey)]);
    gate.retry(hasSettings || bundles.length > 0 ? undefined : changed);
  }

  decide(round: Round): Step | undefined {
    const { generations, installers, heldBack } = this.options;
    const { inventory, selection, gate } = this;
    this.isRewritten = false;
    // Loose files are read only when they are installed, so one that is being written may be of the next change.
    const isBeingWritten = (location: string): boolean => {
      const isWritten = !gate.isOpen && this.options.isBeingWritten(path.resolve(location));
      this.isRewritten ||= isWritten;
      return isWritten;
    };
    const progress = { inventory, selection, compiling: generations.compiling, installers, holds: gate.holds };
    // At start the host's own installer may have thousands of files in hand, and none of those can be ready yet.
    const skipsFiles = gate.isOpen && installers.isHostBusy;
    this.parts = pendingParts({ ...progress, skipsFiles, heldBack: heldBack(), isBeingWritten }, round);
    return gate.decide(round, this.parts);
  }

  /** The generation of a bundle that the reconciler is to aim for. */
  toRun({ name, generation }: BundleCandidate, running: Generation | undefined): Generation | undefined {
    if (this.gate.holds.has(bundleKey(name))) return running;
    // It may be a leaving bundle under a new name, and need the port or lock that the old one still has.
    const stopsFirst = (each: Generation | undefined): boolean => each?.manifest.update === 'stop-first';
    const isInTheWay = (other: BundleCandidate): boolean =>
      stopsFirst(other.generation) && this.inventory.leaving.includes(other.location);
    return !running && stopsFirst(generation) && [...this.selection.candidates.values()].some(isInTheWay)
      ? undefined
      : generation;
  }

  /** The loose files that are held back. */
  problems(): Problem[] {
    return [...this.gate.reasons.values()].flatMap(({ subject: { kind, name: location }, objection }) => {
      const message = objection.breaksCallers ? objection.reason : `${location} is held back. ${objection.reason}`;
      return kind === 'file'
        ? [
            {
              location,
              message,
              heldBack: true as const,
              ...(objection.breaksCallers && { awaitsApproval: true as const }),
            },
          ]
        : [];
    });
  }

  /** The version of a bundle or file that is to go live, also while it is held back. */
  offered({ kind, name }: Subject): BundleSource | FileVersion | undefined {
    if (kind === 'bundle') return this.selection.candidates.get(name)?.generation?.source;
    return this.heldFiles.get(name) ?? this.options.installers.offered(name);
  }

  /** An installer is given back the live version of a file that is held back, so that it and the catalog agree. */
  private substituteFiles(): void {
    const { installers } = this.options;
    const substitutes = new Map<string, FileVersion | null>(this.standInFiles);
    const held = [...this.gate.holds.values()].map(({ subject }) => subject).filter(({ kind }) => kind === 'file');
    this.heldFiles = new Map(held.map((subject) => [subject.name, this.offered(subject) as FileVersion | undefined]));
    for (const { name } of held) substitutes.set(name, installers.live.get(name) ?? null);
    installers.substitute(substitutes);
  }

  private commit(parts: Parts, withSettings: boolean): void {
    const { installers, reviewer, commitSettings } = this.options;
    const files = [...parts.values()].filter(({ kind }) => kind === 'file');
    const locations = files.map(({ name }) => name);
    this.parts = new Map([...this.parts].filter(([key]) => !parts.has(key)));
    installers.commit(locations);
    reviewer().commit(parts);
    if (withSettings) commitSettings();
    // An installer may have judged a file by the connections of the configuration before.
    if (withSettings && [...this.gate.holds.values()].some(({ subject }) => subject.kind === 'file')) this.gate.retry();
    for (const { name: location, effect } of files) {
      const version = installers.live.get(location);
      if (version && effect !== 'none') this.fileWentLive.notify({ location, version });
    }
  }
}
