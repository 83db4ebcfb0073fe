import path from 'node:path';
import { Listeners } from '../../async/listeners.js';
import { keptIfSame } from '../../async/memo.js';
import { bundleKey, keyOf, type Objection, type Subject, type SubjectKey } from '../../reporting/problems.js';
import type { Leases } from '../components/leases.js';
import type { Publication, Round } from '../components/reconciler.js';
import { bringsReader } from '../files/reader.js';
import { Files, type Circumstances } from './files.js';
import type { BundleCandidate, Generation, Generations, Selection } from '../generations/generations.js';
import { NO_INVENTORY, type Inventory } from '../sources/inventory.js';
import { judge, type Finding, type Proposer, type Step, type Update, type Updates } from './judge.js';
import { connectionsIn, keepSettings, type Entries } from './kept-settings.js';
import { reviewOf, usesAmongBundles, type Contents, type Prospect, type Rules } from './rules.js';
import { Setups } from './setups.js';

/** A new configuration. The updates that came with it have until `dueAt`, on the clock of `performance.now`. */
export interface NewSettings {
  readonly entries: Entries;
  readonly dueAt: number;
}

export interface TableOptions extends Pick<Circumstances, 'generationOf'> {
  readonly leases: Leases;
  readonly generations: Generations;
  readonly rules: () => Rules;
  readonly entries: Entries;
  isEnabled(this: void, bundle: string): boolean;
  isBeingWritten(this: void, file: string): boolean;
  /** A new configuration is about to be offered. A step would put it in force before the table knows of it. */
  isGathering(this: void): boolean;
  /** Tells the reconciler what is wanted now, which causes a round. */
  apply(this: void): void;
  /** Some versions run with other settings from now on. `isNew`: a new configuration is to be put in force. */
  commitSettings(this: void, isNew: boolean): void;
}

/** Writes that were made together. Two changes become one when they touch the same subject before it is live. */
interface Change {
  joined?: Change;
}

/** A subject that is not live as it is offered. */
interface Row {
  readonly subject: Subject;
  change?: Change;
  proposer?: Proposer;
  /** What its live version runs with, if a new configuration came with the update. */
  kept?: Entries;
  /** How often it has been written since it was last found stuck, but for writes that have proved to change nothing. */
  edits: number;
  /** What it keeps instead, if it belongs to the configuration's change but has not been edited in it. */
  ifNotEdited?: Pick<Row, 'kept'>;
  /** Why it is held back. It stays while the update is tried again, so that the reason does not flicker. */
  verdict?: Finding;
  isHeld?: boolean;
}

const rootOf = (change: Change): Change => (change.joined ? (change.joined = rootOf(change.joined)) : change);
const stopsFirst = (each: Pick<Generation, 'manifest'> | undefined): boolean => each?.manifest.update === 'stop-first';
const bundleNamed = (name: string): Subject => ({ kind: 'bundle', name });
const fileAt = (name: string): Subject => ({ kind: 'file', name });

/** What is offered and what is live, of every bundle and loose file. Each round has the differences judged. */
export class Table {
  readonly files: Files;
  readonly setups: Setups;
  /** `contents` has been replaced. */
  readonly contentsChanged = new Listeners();
  contents: Contents = { readings: [], kept: new Map() };
  selection: Selection = { candidates: new Map(), problems: [] };
  inventory = NO_INVENTORY;
  /** The newest settings, which may not be in force yet. */
  entries: Entries;
  /** As the last round left them. */
  updates: Updates = new Map();
  isStarting = true;
  /** Something that is ready waits for something that is not. */
  isWaiting = false;
  private readonly rows = new Map<SubjectKey, Row>();
  private settings?: { readonly change: Change; readonly dueAt: number; readonly timer: NodeJS.Timeout };

  constructor(private readonly options: TableOptions) {
    this.entries = options.entries;
    const entriesOf = (key?: SubjectKey): Entries => (key && this.keptBy(key)) ?? this.entries;
    this.setups = new Setups(options.leases, options.rules, { running: (name) => this.running(name), entriesOf });
    this.files = new Files(options.leases, {
      setupsOf: (generation) => this.setups.inUse(generation),
      generationOf: options.generationOf,
      isStarting: () => this.isStarting,
      isHeld: (key) => this.rows.get(key)?.isHeld === true,
      isProposed: (key) => this.rows.get(key)?.proposer !== undefined,
      noteUnchanged: (name) => this.rowOf(fileAt(name)).edits--,
      rules: options.rules,
      retry: (key) => this.retry(new Set([key])),
      connections: (key) => connectionsIn(entriesOf(key)),
    });
  }

  /**
   * Takes all that differs from the last inventory as one change, and resolves with its subjects once they are
   * compiled. A proposal also names the subjects that it has left as they were.
   */
  async take(
    inventory: Inventory,
    {
      settings,
      proposer,
      subjects = [],
    }: { settings?: NewSettings; proposer?: Proposer; subjects?: readonly Subject[] },
  ): Promise<Subject[]> {
    const { generations } = this.options;
    const change: Change = {};
    const before = this.entries;
    this.inventory = inventory;
    const files = this.files.take(inventory.files).map(fileAt);
    const compiled = generations.take(inventory);
    this.join(change, [...subjects, ...files], proposer);
    this.join(change, [...this.unsettled(), ...generations.compiling.map(bundleNamed)]);
    if (settings) this.takeSettings(change, settings);
    await compiled;

    const [was, now] = [this.selection.candidates, (this.selection = generations.select()).candidates];
    const differs = (name: string): boolean =>
      was.get(name)?.generation !== now.get(name)?.generation || was.get(name)?.error !== now.get(name)?.error;
    const bundles = [...new Set([...was.keys(), ...now.keys()])].filter(differs).map(bundleNamed);
    this.join(change, bundles);
    if (settings)
      for (const bundle of bundles) this.rowOf(bundle).kept ??= keepSettings(before, before, this.entries, true);
    const changed = [...subjects, ...files, ...bundles];
    for (const subject of changed) Object.assign(this.rows.get(keyOf(subject)) ?? {}, { verdict: undefined });
    this.retry(settings || bundles.length > 0 ? undefined : new Set(changed.map(keyOf)));
    return [...subjects, ...files];
  }

  /** Tries all that is held back again, and together. With `changed`, only if one of those has to do with it. */
  retry(changed?: ReadonlySet<SubjectKey>): void {
    const held = [...this.rows].filter(([, { isHeld }]) => isHeld);
    const concerns = ([key, { verdict }]: [SubjectKey, Row]): boolean =>
      !changed || verdict?.concernsAll || [key, ...(verdict?.related ?? [])].some((each) => changed.has(each));
    if (held.some(concerns)) for (const [, row] of held) row.isHeld = false;
    this.options.apply();
  }

  keptBy(key: SubjectKey): Entries | undefined {
    return this.rows.get(key)?.kept;
  }

  /** Ends a proposal, so that what is left of its subjects is judged as if it came from the folder. */
  withdraw(proposer: Proposer): void {
    for (const row of this.rows.values()) if (row.proposer === proposer) row.proposer = undefined;
  }

  running(name: string): Generation | undefined {
    return this.options.generationOf(this.options.leases.snapshot.bundles.get(name));
  }

  /** Why the offered version of a subject is not live, if its reader or a rule has said so. */
  objectionTo({ kind, name }: Subject): Objection | undefined {
    const verdict = this.rows.get(keyOf({ kind, name }))?.verdict?.objection;
    if (kind === 'bundle') return this.obstacleTo(this.selection.candidates.get(name)?.generation) ?? verdict;
    const [offered, live] = [this.files.offered(name), this.files.live(name)];
    return this.files.objectionTo([offered], live !== undefined && live !== offered) ?? verdict;
  }

  /** The one choice of a bundle's version: the offered one, unless it is broken or held back. Else the live one stays. */
  toRun({ name, generation }: BundleCandidate): Generation | undefined {
    const running = this.running(name);
    if (this.rows.get(bundleKey(name))?.isHeld || this.obstacleTo(generation) || this.isUnread(generation))
      return running;
    const mayRun = (each: BundleCandidate): boolean => !!each.generation && !this.obstacleTo(each.generation);
    if (!generation) return running ?? this.options.generations.rivalsFor(name).find(mayRun)?.generation;
    // It may be a leaving bundle under a new name, and need the port or lock that the old one still has.
    const isInTheWay = (other: BundleCandidate): boolean =>
      stopsFirst(other.generation) && this.inventory.leaving.includes(other.location);
    const mustWait = !running && stopsFirst(generation) && [...this.selection.candidates.values()].some(isInTheWay);
    return mustWait ? undefined : generation;
  }

  /** What goes live in this round. Nothing, if an update has just been held back, which outdates the round's plan. */
  decide(round: Round): Publication | undefined {
    const { rules, apply } = this.options;
    const { files, isStarting } = this;
    const updates = (this.updates = this.updatesIn(round));
    if (this.options.isGathering()) return { bundles: [] };
    const prospectOf = ({ going, bundles }: Step): Prospect => ({
      going,
      isStarting,
      before: { readings: this.contents.readings, kept: this.keptWithout(new Map()) },
      after: () => {
        const snapshot = round.preview(bundles);
        const readings = keptIfSame(this.contents.readings, files.listedWith(snapshot, going));
        return { snapshot, contents: { readings, kept: this.keptWithout(going) } };
      },
    });
    const judgement = judge({
      updates,
      isStarting,
      settings: this.settings && performance.now() < this.settings.dueAt ? rootOf(this.settings.change) : undefined,
      changing: round.changes.bundles,
      publishable: (mayGo) =>
        round.changes.publishable((name) => round.isReady(name) && !files.awaited.has(name) && mayGo(name)),
      uses: () => [...usesAmongBundles(round), ...rules().uses(round.plan, files.arriving())],
      review: (step) => reviewOf(prospectOf(step), rules(), files),
    });
    if ('holds' in judgement) {
      for (const verdict of judgement.holds)
        Object.assign(this.rowOf(updates.get(verdict.key) as Update), { verdict, isHeld: true });
      return void apply();
    }
    const { step, isWaiting } = judgement;
    this.isWaiting ||= isWaiting;
    return step ? { bundles: step.bundles, commit: () => this.commit(step.going) } : { bundles: [] };
  }

  close(): void {
    clearTimeout(this.settings?.timer);
    this.settings = undefined;
    this.isStarting = true;
    this.files.close();
  }

  private rowOf({ kind, name }: Subject): Row {
    const key = keyOf({ kind, name });
    if (!this.rows.has(key)) this.rows.set(key, { subject: { kind, name }, edits: 0 });
    return this.rows.get(key) as Row;
  }

  private join(change: Change, subjects: readonly Subject[], proposer?: Proposer): void {
    for (const row of subjects.map((subject) => this.rowOf(subject))) {
      const [earlier, root] = [row.change && rootOf(row.change), rootOf(change)];
      if (earlier && earlier !== root) earlier.joined = root;
      row.change = root;
      row.edits++;
      row.proposer = proposer ?? row.proposer;
    }
  }

  private takeSettings(change: Change, { entries, dueAt }: NewSettings): void {
    const before = this.entries;
    this.entries = entries;
    if (this.settings && rootOf(this.settings.change) !== rootOf(change))
      rootOf(this.settings.change).joined = rootOf(change);
    this.settings ??= { change, dueAt, timer: setTimeout(this.options.apply, dueAt - performance.now() + 2).unref() };
    const followed = (kept?: Entries): Entries | undefined => kept && keepSettings(kept, before, entries, false);
    for (const row of this.rows.values()) {
      const cameWith = row.change !== undefined && rootOf(row.change) === rootOf(change);
      row.ifNotEdited = cameWith ? { kept: followed((row.ifNotEdited ?? row).kept) } : undefined;
      row.kept = cameWith ? keepSettings(row.kept ?? before, before, entries, true) : followed(row.kept);
    }
    this.files.readAgain(({ isForbidden }) => isForbidden === true);
    this.files.lookAgain();
  }

  /** The settings that live versions keep once these updates have gone live. */
  private keptWithout(going: Updates): Map<SubjectKey, Entries> {
    const stays = (key: SubjectKey): boolean => !going.has(key) && (this.updates.get(key)?.effect ?? 'adds') !== 'adds';
    return new Map([...this.rows].flatMap(([key, { kept }]) => (kept && stays(key) ? [[key, kept]] : [])));
  }

  private obstacleTo(generation: Generation | undefined): Objection | undefined {
    const running = generation && this.running(generation.manifest.name);
    if (!generation || generation === running) return undefined;
    const { files, setups, options } = this;
    return (
      options.rules().objectionTo(generation) ??
      setups.objectionTo(generation) ??
      files.objectionTo(files.documents.of(generation), !!running)
    );
  }

  /** A version that has to be stopped first is not stopped before its successor's files have been read. */
  private isUnread(generation: Generation | undefined): boolean {
    if (!generation?.documents.length || bringsReader(generation)) return false;
    const running = this.running(generation.manifest.name);
    if (!running || running === generation || ![running, generation].some(stopsFirst)) return false;
    return this.files.documents.of(generation).some(({ reading }) => !reading);
  }

  /** What is being copied or removed. A new path is taken for a file until it is known to be a bundle. */
  private unsettled(): Subject[] {
    const locations = [...this.inventory.incomplete, ...this.inventory.leaving];
    if (locations.length === 0) return [];
    const names = new Map([...this.selection.candidates.values()].map(({ location, name }) => [location, name]));
    return locations.map((at) => (names.has(at) ? bundleNamed(names.get(at) as string) : fileAt(at)));
  }

  private updatesIn(round: Round): Updates {
    const { isEnabled, isBeingWritten } = this.options;
    const { files, isStarting, selection } = this;
    const obstructed = [...selection.candidates.values()].flatMap(({ name, generation }) =>
      generation && (this.obstacleTo(generation) ?? this.isUnread(generation)) && isEnabled(name) ? generation : [],
    );
    const edits = files.follow(round, obstructed);
    // A file is read some time after its event, so one that is being written may already hold the next change.
    const rewritten = edits.filter(
      ({ name }) => !isStarting && (isBeingWritten(path.resolve(name)) || files.offered(name)?.isOvertaken),
    );
    this.isWaiting = rewritten.length > 0 || this.options.isGathering();
    const unsettled = this.unsettled();
    const copying = unsettled.flatMap(({ kind, name }): Update | [] => {
      const isLeaving = this.inventory.leaving.includes(name);
      if (kind === 'bundle' || (isLeaving && !files.live(name))) return [];
      return { kind, name, state: 'arriving', effect: isLeaving ? 'removes' : 'adds' };
    });
    const arriving = [...rewritten.map((update): Update => ({ ...update, state: 'arriving' })), ...copying];
    const bundles = this.bundleUpdates(round, new Set(unsettled.map(keyOf)), obstructed);
    return new Map(
      [...bundles, ...edits, ...arriving].map((update) => {
        const row = this.rows.get(keyOf(update));
        // It has failed for another reason than the one for which it was held back before.
        if (row && update.state === 'stuck' && !row.isHeld) row.verdict = undefined;
        const { change, proposer, isHeld } = row ?? {};
        return [keyOf(update), Object.assign(update, { change: change && rootOf(change), proposer, isHeld })];
      }),
    );
  }

  private *bundleUpdates(round: Round, unsettled: Set<SubjectKey>, obstructed: Generation[]): Generator<Update> {
    const { files, selection } = this;
    const compiling = new Set(this.options.generations.compiling);
    for (const name of new Set([...selection.candidates.keys(), ...compiling, ...round.changes.bundles])) {
      const [before, after] = [round.live.get(name)?.runnable, round.plan.get(name)?.runnable];
      const { error, generation } = selection.candidates.get(name) ?? {};
      const objection = round.heldBack.get(name);
      const update = { kind: 'bundle', name, effect: before ? 'replaces' : 'adds' } as const;
      const marks = { stopsFirst: [before, after].some(stopsFirst) };
      const news = before && before === after ? files.documents.news(generation)[0]?.file.location : undefined;
      const isAside = generation && obstructed.includes(generation);
      const isBroken = (before && error !== undefined) || (isAside && this.obstacleTo(generation));
      // A bundle that is told to stop does not wait for its files.
      if (before && !after && !compiling.has(name)) yield { ...update, state: 'ready', effect: 'removes', ...marks };
      else if (compiling.has(name) || unsettled.has(bundleKey(name))) yield { ...update, state: 'arriving' };
      else if (isBroken || objection || this.rows.get(bundleKey(name))?.isHeld)
        yield { ...update, state: 'stuck', objection };
      else if (isAside) yield { ...update, state: 'starting' };
      else if (before !== after || news) {
        const readers = files.documents.of(generation).map(({ reading }) => reading?.reader?.instance.bundle ?? name);
        const reader = readers.find((each) => each !== name && round.changes.bundles.includes(each));
        const state = round.isReady(name) && !files.awaited.has(name) ? 'ready' : 'starting';
        yield { ...update, state, ...marks, reader, news };
      }
    }
  }

  /** Runs in the very step that publishes the bundles, before any call or component can see them. */
  private commit(going: Updates): void {
    const { leases, rules, commitSettings, apply } = this.options;
    const { settings, contents: before } = this;
    clearTimeout(settings?.timer);
    this.settings = undefined;
    rules().passed(going);
    for (const [key, row] of this.rows) {
      if (row.edits <= 0) Object.assign(row, row.ifNotEdited, { edits: 0, ifNotEdited: undefined });
      else if (this.updates.get(key)?.state === 'stuck' && !this.options.generations.isBusy)
        Object.assign(row, { edits: 0, ifNotEdited: undefined });
    }
    const readings = keptIfSame(before.readings, this.files.listedWith(leases.snapshot, going, true));
    const kept = this.keptWithout(going);
    this.updates = new Map([...this.updates].filter(([key]) => !going.has(key)));
    for (const [key, row] of this.rows) {
      if (!this.updates.has(key)) this.rows.delete(key);
      if (!row.kept || kept.has(key)) continue;
      row.kept = undefined;
      if (row.subject.kind === 'bundle') apply();
    }
    const isSameKept =
      kept.size === before.kept.size && [...kept].every(([key, each]) => each === before.kept.get(key));
    if (readings !== before.readings || !isSameKept) this.contents = { readings, kept };
    if (settings || !isSameKept) commitSettings(settings !== undefined);
    if (this.contents !== before) this.contentsChanged.notify();
  }
}
