import path from 'node:path';
import type { BundlePlacement } from './components/snapshot.js';
import type { Files } from './live/files.js';
import { History } from './history/history.js';
import { fileProblemsIn } from './live/file-problems.js';
import type { Proposer, Verdict } from './live/judge.js';
import type { Entries } from './live/kept-settings.js';
import { provenVersion, workingVersion } from './live/proven.js';
import { withOverlay, type Overlay } from './sources/overlay.js';
import { Admission } from './admission.js';
import { startFolders, type StartMeans } from './start.js';
import { PLAIN, type Setup } from './manifest/setup.js';
import { Table } from './live/table.js';
import { compareNames, type Runnable } from './components/runnable.js';
import { HOST_BUNDLE, hostRunnable, type ProvidedService } from './components/host-bundle.js';
import { Leases } from './components/leases.js';
import { Reconciler } from './components/reconciler.js';
import { NO_INVENTORY } from './sources/inventory.js';
import { DeployWatcher } from './watch/watcher.js';
import { Runnables } from './generations/runnables.js';
import { Diagnostician } from './diagnosis/diagnosis.js';
import { logFault } from './runtime/faults.js';
import { Generations, type Generation } from './generations/generations.js';
import { Listeners } from '../async/listeners.js';
import { Compiler } from './compile/compiler.js';
import type { FrameworkOptions, FrameworkSettings } from './options.js';
import { bundleKey, keyOf, type Objection, type Problem, type Subject } from '../reporting/problems.js';
import { bundleStatus, errorOf, type BundleFacts, type BundleStatus } from './diagnosis/status.js';

/** The plugin host proper: from watched folders to leases on live instances. */
export class Framework {
  /** Something that `bundles` or `problems` reports may have changed. */
  readonly changed = new Listeners();
  readonly leases = new Leases();
  readonly admission = new Admission(
    () => this.startMeans(),
    (name) => this.whySwitchedOff(name) !== undefined,
  );
  readonly table: Table;
  readonly files: Files;
  readonly history: History;
  readonly generations: Generations;
  /** What the folders held at the last scan. */
  inventory = NO_INVENTORY;
  /** The first scan has settled. */
  hasSettledOnce = false;
  private readonly reconciler: Reconciler;
  private readonly compiler: Compiler;
  private readonly runnables: Runnables;
  private readonly watcher: DeployWatcher;
  private readonly overlays = new Set<Overlay>();
  /** What `start` and `stop` have said, by bundle. Changing it directly has effect at the next change. */
  readonly switched = new Map<string, boolean>();
  private host?: Runnable;
  /** Until the first scan has been compiled, no bundle is started. */
  private isScanning = true;
  private closed = false;

  constructor(private readonly options: FrameworkOptions) {
    const { log, dataFolder, folders, contracts, extenders, singleFileInterface, rules } = options;
    const settings = (): FrameworkSettings => options.settings.upcoming();
    this.reconciler = new Reconciler(this.leases, {
      contracts,
      deadlines: () => settings().deadlines,
      log,
      decide: (round) => this.table.decide(round),
    });
    this.compiler = new Compiler({ cacheFolder: path.join(dataFolder, 'cache') });
    this.runnables = new Runnables({
      dataFolder,
      contracts,
      childModule: options.childModule,
      folders,
      send: (...request) => options.send(...request),
      copied: (compiled) => this.compiler.copied(compiled),
      onOpen: options.onOpen,
      hasInstances: (generation) => this.table.setups.planned(generation).some(({ name }) => name !== undefined),
      activateMs: () => settings().deadlines.activateMs,
      onProblemChanged: () => this.changed.notify(),
      log,
    });
    const { sharedChanged } = this.runnables;
    this.generations = new Generations(
      this.compiler,
      extenders,
      singleFileInterface,
      (name) => this.table.running(name),
      rules,
    );
    this.watcher = new DeployWatcher({
      folders,
      shippedFolder: options.shippedFolder,
      policy: () => settings().deploy,
      settings: options.settings,
      onPreview: (inventory) => this.generations.prepare(inventory),
      onChange: ({ inventory, hasSettings, seenAt }) => {
        this.inventory = inventory;
        this.history.noteInventory(inventory);
        const { entries, configWaitMs } = settings();
        void this.offer(hasSettings ? { settings: { entries, dueAt: seenAt + configWaitMs } } : {});
        if (hasSettings) sharedChanged.notify();
      },
      onQuiet: () => this.reconciler.schedule(),
      onError: (error) => logFault(log, 'Watching for bundles failed', error),
    });
    this.table = new Table({
      leases: this.leases,
      generations: this.generations,
      rules,
      entries: settings().entries,
      generationOf: (bundle) => this.runnables.generationOf(bundle?.runnable),
      isEnabled: (name) => this.whyDisabled(name) === undefined,
      isBeingWritten: (file) => this.watcher.isBeingWritten(file),
      isGathering: () => this.watcher.isGathering,
      apply: () => this.apply(),
      commitSettings: (isNew) => {
        if (isNew) options.settings.commit();
        sharedChanged.notify();
      },
    });
    const [table, files] = [this.table, (this.files = this.table.files)];
    const offered = (name: string): Generation | undefined => table.selection.candidates.get(name)?.generation;
    this.history = new History({
      folder: settings().history.folder ?? path.join(dataFolder, 'history'),
      folders,
      limits: () => settings().history,
      secrets: () => settings().replicaSecrets,
      running: ({ kind, name }) => (kind === 'file' ? files.live(name) : table.running(name)?.source),
      offered: ({ kind, name }) => (kind === 'file' ? files.offered(name) : offered(name)?.source),
      news: (name) => files.documents.news(offered(name)),
    });
    this.changed.add(() => (this.hasSettledOnce ||= this.isSettled));
    files.proven.add((version) => this.history.noteFile(version));
    files.progressed.add((isOfBundle) => (isOfBundle ? this.apply() : this.reconciler.schedule()));
    this.reconciler.rounds.add(() => {
      this.history.noteBundles(table.selection.candidates, (name) => provenVersion(this.live(name), table, rules()));
      this.history.noteUpdates(table.updates, (subject) => table.objectionTo(subject));
      this.changed.notify();
    });
    this.history.problemsChanged.add(() => this.changed.notify());
  }

  /** All that the folders held at the last scan runs, or is known not to. */
  get isSettled(): boolean {
    return !this.table.isStarting && this.isAtRest;
  }

  /** Only the activations of bundles, and the work of their readers, are left to wait for. */
  get isLoaded(): boolean {
    return !this.isScanning && !this.generations.isBusy && !this.files.isHostBusy && this.reconciler.isIdle;
  }

  private get isAtRest(): boolean {
    return !this.generations.isBusy && this.reconciler.isSettled && !this.files.isBusy && !this.table.isWaiting;
  }

  /** Files are being read or replaced, so what `problems` says of those may be only in passing. */
  get isReading(): boolean {
    return this.files.isBusy || this.table.isWaiting || this.inventory.leaving.length > 0;
  }

  /** The watched folders hold nothing that the host has a use for. */
  get isEmpty(): boolean {
    const { candidates, problems } = this.table.selection;
    return (
      [...candidates.values()].every(({ shipped }) => shipped) && problems.length + this.files.locations().length === 0
    );
  }

  /** No change of this bundle is under way. */
  hasSettled(name: string): boolean {
    return !(this.table.isStarting && this.overlays.size > 0) && this.reconciler.hasSettled(name);
  }

  /** Resolves after the first scan. `services` are in the registry before any bundle starts. */
  async start(services: readonly ProvidedService[]): Promise<void> {
    this.host = hostRunnable(services);
    this.apply();
    await this.watcher.start();
    void this.finishStarting();
  }

  async settled(): Promise<void> {
    await this.until(() => this.isSettled);
  }

  /** Reads the folders now, and waits for what it finds to settle. */
  async refresh(): Promise<void> {
    await this.watcher.rescan();
    await this.settled();
  }

  /** Asks the rules again about all that they have refused, and waits for that to settle. */
  async reconsider(): Promise<void> {
    this.files.readAgain(({ isForbidden }) => isForbidden === true);
    await this.retry(await this.offer({}));
    await this.settled();
  }

  /** Reads these paths now, which a replica may just have written, and waits for what comes of `subjects`. */
  async catchUp(subjects: readonly Subject[], files: readonly string[]): Promise<void> {
    await Promise.all([this.until(() => !this.table.isStarting), this.admission.idle()]);
    await Promise.all(files.map((file) => this.watcher.take(file)));
    await this.outcomeFor(subjects);
  }

  /**
   * Offers versions that are not on disk, as one change, and hands `conclude` the verdicts once each is live or stuck.
   * It is to write them if they are live, since afterwards the disk counts again.
   */
  async propose<T>(
    overlay: Overlay,
    { subjects, proposer }: { subjects: readonly Subject[]; proposer: Proposer },
    conclude: (verdicts: Verdict[]) => Promise<T>,
  ): Promise<T> {
    let touched = subjects;
    for (const { kind, name } of subjects)
      if (kind === 'bundle' && workingVersion(this.live(name)) === undefined) this.runnables.forget(name);
    this.overlays.add(overlay);
    try {
      touched = await this.offer({ subjects, proposer });
      await this.retry(touched);
      return await conclude(touched.map((subject) => ({ subject, objection: this.objectionTo(subject) })));
    } finally {
      this.overlays.delete(overlay);
      this.table.withdraw(proposer);
      await this.offer({});
      await this.outcomeFor(touched);
    }
  }

  /** The configuration's files have been written. */
  noteSettings(): void {
    this.watcher.noteSettings();
  }

  /** Why a bundle's or a loose file's update is held back, if it is. */
  objectionTo(subject: Subject): Objection | undefined {
    const planned = subject.kind === 'bundle' ? this.reconciler.heldBack.get(subject.name) : undefined;
    return this.table.objectionTo(subject) ?? planned;
  }

  /** Tries all that is held back again, and waits until these are live or held back once more. */
  async retry(subjects: readonly Subject[]): Promise<void> {
    this.table.retry();
    await this.outcomeFor(subjects);
  }

  /** Starts or stops a bundle, and waits for that. Starting one that has failed tries it again. */
  async setEnabled(name: string, enabled: boolean): Promise<BundleStatus | undefined> {
    const before = this.bundle(name);
    if (!before) return undefined;
    this.switched.set(name, enabled);
    if (enabled && this.admission.whyWaiting(name) !== undefined) await this.admission.admit(name);
    if (enabled && before.error !== undefined) this.runnables.forget(name);
    if (enabled) this.files.readAgain(({ generation, made }) => !made && generation?.manifest.name === name);
    if (enabled) this.table.retry();
    else this.apply();
    await this.changed.next();
    await this.until(() => this.reconciler.hasSettled(name));
    return this.bundle(name);
  }

  bundle(name: string): BundleStatus | undefined {
    const facts = this.factsOf(name);
    return facts && bundleStatus(facts);
  }

  /** Whether the cause of a bundle's present `error` is in the log already, with its stack. */
  hasLoggedError(name: string): boolean {
    const facts = this.factsOf(name);
    return facts !== undefined && errorOf(facts)?.isLogged === true;
  }

  bundles(): BundleStatus[] {
    return [...this.table.selection.candidates.keys()].sort(compareNames).flatMap((name) => this.bundle(name) ?? []);
  }

  problems(): Problem[] {
    return [...this.table.selection.problems, ...fileProblemsIn(this.table), ...this.history.problems()];
  }

  /** It guesses only at the bundles that its user `sees`. */
  diagnostician(sees: (bundle: string) => boolean = () => true): Diagnostician {
    return new Diagnostician(this.bundles(), new Map([...this.reconciler.plan, ...this.leases.snapshot.bundles]), sees);
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.watcher.close();
    this.table.close();
    await Promise.all([this.history.close(), this.reconciler.close()]);
    await this.compiler.close();
    this.changed.notify();
  }

  private startMeans(): StartMeans {
    const { table, history, overlays, options } = this;
    const offer = (): Promise<unknown> => this.offer({});
    return {
      table,
      history,
      overlays,
      offer,
      inventory: () => this.inventory,
      policy: () => options.settings.upcoming().deploy,
      until: (condition) => this.until(condition),
      rest: () => {
        this.isScanning = false;
        return offer().then(() => this.until(() => this.isAtRest));
      },
    };
  }

  private async finishStarting(): Promise<void> {
    const hasFailed = (name: string): boolean =>
      this.leases.snapshot.bundles.has(name) && workingVersion(this.live(name)) === undefined;
    // Nothing is activated yet, but what cannot be read or compiled shows already.
    await this.until(() => !this.generations.isBusy);
    const isStarted = await startFolders(this.startMeans(), this.options.rules(), hasFailed);
    // What has not been admitted has not been judged, so its marks may well hold.
    if (isStarted && !this.admission.isClosed) this.history.removeOutdatedMarks();
  }

  /** Offers what the folders hold, under the overlays, as one change. */
  private offer(change: Parameters<Table['take']>[1]): Promise<Subject[]> {
    return this.table.take([...this.overlays].reduce(withOverlay, this.inventory), change);
  }

  /** False if the host has begun to stop instead. */
  private async until(condition: () => boolean): Promise<boolean> {
    while (!condition() && !this.closed) await this.changed.next();
    return !this.closed;
  }

  /** Waits until each of these is live as it is offered, or is stuck. */
  private async outcomeFor(subjects: readonly Subject[]): Promise<void> {
    const isDecided = (subject: Subject): boolean =>
      (this.table.updates.get(keyOf(subject))?.state ?? 'stuck') === 'stuck';
    this.reconciler.schedule();
    await this.until(() => this.reconciler.isIdle && subjects.every(isDecided));
  }

  private live(name: string): BundlePlacement | undefined {
    return this.leases.snapshot.bundles.get(name);
  }

  private factsOf(name: string): BundleFacts | undefined {
    const candidate = this.table.selection.candidates.get(name);
    if (!candidate) return undefined;
    const [live, planned] = [this.leases.snapshot.bundles, this.reconciler.plan];
    const heldBack = this.objectionTo({ kind: 'bundle', name });
    const running = this.table.running(name);
    const permissions = this.options
      .rules()
      .statusOf(candidate, running ?? candidate.generation, live.get(name)?.setups ?? []);
    const misconfigured = running && this.table.setups.faultOf(running);
    const [disabled, unadmitted] = [this.whySwitchedOff(name), this.admission.whyWaiting(name)];
    return { candidate, disabled, unadmitted, heldBack, live, planned, permissions, misconfigured };
  }

  isStopped(name: string): boolean {
    return this.switched.has(name) ? !this.switched.get(name) : this.options.isStopped(name);
  }

  whyDisabled(name: string): string | undefined {
    return this.whySwitchedOff(name) ?? this.admission.whyWaiting(name);
  }

  private whySwitchedOff(name: string): string | undefined {
    if (this.isStopped(name)) return `It was stopped. Start it with "plugbay start ${name}".`;
    if (this.switched.get(name) ?? this.options.settings.upcoming().bundle(name).enabled) return undefined;
    return `The configuration sets bundles.${name}.enabled to false.`;
  }

  private apply(): void {
    if (this.closed || !this.host) return;
    const { table, runnables } = this;
    const settings = this.options.settings.upcoming();
    const rules = this.options.rules();
    const wanted = new Map([[HOST_BUNDLE, this.host]]);
    const kept = new Map<Generation | undefined, Entries | undefined>();
    for (const [name, candidate] of this.isScanning ? [] : table.selection.candidates) {
      const generation = table.toRun(candidate);
      if (!generation || this.whyDisabled(name) !== undefined) continue;
      const live = this.live(name)?.runnable;
      const { manifest, source } = generation;
      const isConfined = rules.boundsOf({ manifest, location: source.location, shipped: source.shipped }) !== undefined;
      wanted.set(name, runnables.of(generation, settings.placing(name, isConfined), live));
      if (live) kept.set(table.running(name), table.keptBy(bundleKey(name)));
    }
    runnables.keepOnly(wanted);
    const { entries, setups } = table;
    const setupsOf = (generation?: Generation): readonly Setup[] => (generation ? setups.planned(generation) : [PLAIN]);
    this.reconciler.want(wanted, (each) => (kept.get(runnables.generationOf(each)) ?? entries).components, {
      bounds: (each) => rules.boundsOf(each),
      setups: (each) => setupsOf(runnables.generationOf(each)),
    });
  }
}
