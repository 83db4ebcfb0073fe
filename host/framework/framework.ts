import path from 'node:path';
import type { Reviewer } from './changes/gate.js';
import { keyOf, type Subject } from './changes/parts.js';
import { Rollout } from './changes/rollout.js';
import { isServing, type Objection } from './components/safe-updates.js';
import { History } from './history/history.js';
import type { HistoryLimits } from './history/keeper.js';
import { Startup } from './startup.js';
import { locationOf } from './sources/paths.js';
import { Installers } from './loose-files/installers.js';
import type { ComponentSettings } from './components/component.js';
import { compareNames, type Deployment } from './components/deployment.js';
import { HOST_BUNDLE, hostDeployment, type ProvidedService } from './components/host-bundle.js';
import type { Deadlines, InterfaceContract } from './components/instance.js';
import { Leases } from './components/leases.js';
import { Reconciler } from './components/reconciler.js';
import type { DeployPolicy, Inventory } from './sources/inventory.js';
import type { Trial } from './uploads/trials.js';
import { DeployWatcher, type WatchedSettings } from './watch/watcher.js';
import { Deployments, type Placing } from './generations/deployments.js';
import { Diagnostician } from './diagnosis/diagnosis.js';
import { logFault } from './runtime/faults.js';
import { Generations, type Generation, type ManifestExtender } from './generations/generations.js';
import { Listeners } from '../async/listeners.js';
import { Compiler } from './compile/compiler.js';
import type { Log } from '../reporting/log.js';
import type { Problem } from '../reporting/problems.js';
import { bundleStatus, errorOf, type BundleFacts, type BundleStatus } from './diagnosis/status.js';

/** What the operator can change while the host runs. */
export interface FrameworkSettings {
  bundle(name: string): Placing & { readonly enabled: boolean };
  readonly components: ComponentSettings;
  readonly deadlines: Deadlines;
  /** How long a new configuration waits for the updates that came with it. */
  readonly configWaitMs: number;
  readonly deploy: DeployPolicy;
  readonly history: HistoryLimits & { readonly folder?: string };
}

/** Where the settings come from. New ones are read with the change that they belong to, and committed with its step. */
export interface SettingsSource extends WatchedSettings {
  /** The newest that have been read. */
  upcoming(): FrameworkSettings;
  commit(): void;
}

export interface FrameworkOptions {
  readonly folders: readonly string[];
  readonly shippedFolder?: string;
  readonly dataFolder: string;
  readonly settings: SettingsSource;
  readonly reviewer: () => Reviewer;
  readonly contracts: readonly InterfaceContract[];
  readonly extenders: readonly ManifestExtender[];
  /** The interface that the default export of a single-file bundle provides. */
  readonly singleFileInterface: string;
  /** The module that a child process runs. It calls `serveBundle`. */
  readonly childModule: string;
  readonly log: Log;
}

/** The plugin host proper: from watched folders to leases on live instances. */
export class Framework {
  /** Something that `bundles` or `problems` reports may have changed. */
  readonly changed = new Listeners();
  readonly leases = new Leases();
  readonly installers: Installers;
  readonly history: History;
  private readonly reconciler: Reconciler;
  private readonly rollout: Rollout;
  private readonly startup: Startup;
  private readonly compiler: Compiler;
  readonly generations: Generations;
  private readonly deployments: Deployments;
  private readonly watcher: DeployWatcher;
  /** What `start` and `stop` have said, which lasts until the process ends. */
  private readonly switched = new Map<string, boolean>();
  private host?: Deployment;
  /** The first scan has settled. */
  hasSettledOnce = false;
  private closed = false;

  constructor(private readonly options: FrameworkOptions) {
    const { log, dataFolder, folders } = options;
    const settings = (): FrameworkSettings => options.settings.upcoming();
    this.installers = new Installers(this.leases, () => settings().deadlines.activateMs, log);
    const contracts = [...options.contracts, this.installers.contract];
    this.reconciler = new Reconciler(this.leases, {
      contracts,
      deadlines: () => settings().deadlines,
      log,
      decide: (round) => this.rollout.decide(round),
    });
    this.compiler = new Compiler({ cacheFolder: path.join(dataFolder, 'cache') });
    this.deployments = new Deployments({
      dataFolder,
      contracts,
      childModule: options.childModule,
      activateMs: () => settings().deadlines.activateMs,
      onProblemChanged: () => this.changed.notify(),
      log,
    });
    const { extenders, singleFileInterface } = options;
    this.generations = new Generations(
      this.compiler,
      extenders,
      singleFileInterface,
      (name) => this.running(name),
      (generation) => options.reviewer().whyForbidden(generation),
    );
    this.watcher = new DeployWatcher({
      folders,
      shippedFolder: options.shippedFolder,
      policy: () => settings().deploy,
      settings: options.settings,
      onPreview: (inventory) => this.generations.prepare(inventory),
      onChange: ({ inventory, hasSettings, seenAt }) => {
        if (hasSettings) this.deployments.sharedChanged.notify();
        this.startup.take(inventory, hasSettings ? seenAt : undefined);
      },
      onQuiet: () => this.reconciler.schedule(),
      onError: (error) => logFault(log, 'Watching for bundles failed', error),
    });
    this.rollout = new Rollout({
      generations: this.generations,
      installers: this.installers,
      reviewer: options.reviewer,
      heldBack: () => this.reconciler.heldBack,
      isBeingWritten: (file) => this.watcher.isBeingWritten(file),
      apply: () => this.apply(),
      settingsWaitMs: () => settings().configWaitMs,
      commitSettings: () => {
        options.settings.commit();
        this.deployments.sharedChanged.notify();
      },
    });
    this.history = new History({
      folder: settings().history.folder ?? path.join(dataFolder, 'history'),
      folders,
      limits: () => settings().history,
      running: ({ kind, name }) => (kind === 'file' ? this.installers.live.get(name) : this.running(name)?.source),
      offered: (subject) => this.rollout.offered(subject),
    });
    this.startup = new Startup({
      rollout: this.rollout,
      history: this.history,
      installers: this.installers,
      reviewer: options.reviewer,
      policy: () => settings().deploy,
      hasFailed: (name) => this.leases.snapshot.bundles.has(name) && this.workingVersion(name) === undefined,
      apply: () => this.apply(),
      rest: async () => {
        while (!this.isAtRest && !this.closed) await this.changed.next();
        return !this.closed;
      },
    });
    this.changed.add(() => (this.hasSettledOnce ||= this.isSettled));
    this.rollout.fileWentLive.add(({ location, version }) => this.history.noteFile(location, version));
    this.reconciler.rounds.add(() => this.roundEnded());
    this.installers.progressed.add(() => this.reconciler.schedule());
    this.history.problemsChanged.add(() => this.changed.notify());
  }

  /** All that the folders held at the last scan runs, or is known not to. */
  get isSettled(): boolean {
    return this.startup.phase === 'over' && this.isAtRest;
  }

  /** Only the activations of bundles, or their installers, are left to wait for. */
  get isLoaded(): boolean {
    return (
      this.startup.phase !== 'scanning' &&
      !this.generations.isBusy &&
      !this.installers.isHostBusy &&
      this.reconciler.isIdle
    );
  }

  private get isAtRest(): boolean {
    const { generations, reconciler, installers, rollout } = this;
    return !generations.isBusy && reconciler.isSettled && !installers.isBusy && !rollout.isWaiting;
  }

  /** Files are being installed or replaced, so what `problems` says of those may be only in passing. */
  get isInstalling(): boolean {
    return this.installers.isBusy || this.rollout.isReplacing;
  }

  /** The watched folders hold nothing that the host has a use for. */
  get isEmpty(): boolean {
    const candidates = [...this.rollout.selection.candidates.values()];
    return (
      candidates.every(({ shipped }) => shipped) &&
      this.rollout.selection.problems.length === 0 &&
      !this.installers.hasClaims
    );
  }

  /** No change of this bundle is under way. */
  hasSettled(name: string): boolean {
    return this.startup.phase !== 'standing in' && this.reconciler.hasSettled(name);
  }

  /** Resolves after the first scan. `services` are in the registry before any bundle starts. */
  async start(services: readonly ProvidedService[]): Promise<void> {
    this.host = hostDeployment(services);
    this.apply();
    await this.watcher.start();
    void this.startup.run();
  }

  async settled(): Promise<void> {
    while (!this.isSettled && !this.closed) await this.changed.next();
  }

  /** Reads the folders now, and waits for what it finds to settle. */
  async refresh(): Promise<void> {
    await this.watcher.rescan();
    await this.settled();
  }

  /** The same for one loose file that `by` has written through the host, whatever bundles may still be starting. */
  async refreshFile(file: string, by: string): Promise<void> {
    const subject = { kind: 'file', name: locationOf(file) } as const;
    this.history.credit(subject, by);
    await this.watcher.take(file);
    await this.outcomeFor(subject);
  }

  /** What the folders held at the last scan. */
  get inventory(): Inventory {
    return this.startup.inventory;
  }

  /** Reads these paths now, which a replica may just have written, and waits for what comes of `subject`. */
  async catchUp(subject: Subject, files: readonly string[]): Promise<void> {
    while (this.startup.phase !== 'over' && !this.closed) await this.changed.next();
    await Promise.all(files.map((file) => this.watcher.take(file)));
    await this.outcomeFor(subject);
  }

  /** Offers a version that is not on disk, and calls `conclude` once it is live or stuck. Then the disk counts again. */
  async attempt<T>(trial: Trial, conclude: () => Promise<T>): Promise<T> {
    const { subject } = trial;
    const end = this.startup.trials.add(trial);
    try {
      const hasFailed = subject.kind === 'bundle' && this.workingVersion(subject.name) === undefined;
      if (hasFailed) this.deployments.forget(subject.name);
      await this.startup.rollOut();
      await this.retry(subject);
      return await conclude();
    } finally {
      end();
      await this.startup.rollOut();
      await this.outcomeFor(subject);
    }
  }

  /** The configuration's files have been written. */
  noteSettings(): void {
    this.watcher.noteSettings();
  }

  /** Why a bundle's or a loose file's update is held back, if it is. */
  objectionTo(subject: Subject): Objection | undefined {
    const planned = subject.kind === 'bundle' ? this.reconciler.heldBack.get(subject.name) : undefined;
    return this.rollout.gate.reasons.get(keyOf(subject))?.objection ?? planned;
  }

  awaitingApproval(): Subject[] {
    return [...this.rollout.gate.holds.values()].flatMap(({ subject, objection }) =>
      objection.breaksCallers ? subject : [],
    );
  }

  /** Tries all that is held back again, and waits until this one is live or held back once more. */
  async retry(subject: Subject): Promise<void> {
    this.rollout.gate.retry();
    await this.outcomeFor(subject);
  }

  /** Starts or stops a bundle, and waits for that. Starting one that has failed tries it again. */
  async setEnabled(name: string, enabled: boolean): Promise<BundleStatus | undefined> {
    const before = this.bundle(name);
    if (!before) return undefined;
    this.switched.set(name, enabled);
    if (enabled && before.error !== undefined) this.deployments.forget(name);
    if (enabled) this.rollout.gate.retry();
    this.apply();
    do await this.changed.next();
    while (!this.reconciler.hasSettled(name) && !this.closed);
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
    return [...this.rollout.selection.candidates.keys()].sort(compareNames).flatMap((name) => this.bundle(name) ?? []);
  }

  problems(): Problem[] {
    const { rollout, installers, history } = this;
    return [...rollout.selection.problems, ...installers.problems(), ...rollout.problems(), ...history.problems()];
  }

  diagnostician(): Diagnostician {
    return new Diagnostician(this.bundles(), new Map([...this.reconciler.plan, ...this.leases.snapshot.bundles]));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.watcher.close();
    this.rollout.gate.close();
    await Promise.all([this.history.close(), this.reconciler.close()]);
    await this.compiler.close();
    this.changed.notify();
  }

  private roundEnded(): void {
    const { history, rollout } = this;
    history.noteBundles(rollout.selection.candidates, (name) => this.workingVersion(name));
    history.noteParts(rollout.parts, (key) => rollout.gate.holds.get(key)?.objection);
    this.changed.notify();
  }

  /** Waits until a bundle or file is live as it is on disk, or is stuck. */
  private async outcomeFor(subject: Subject): Promise<void> {
    const isUnderWay = (): boolean => (this.rollout.parts.get(keyOf(subject))?.state ?? 'stuck') !== 'stuck';
    this.reconciler.schedule();
    do await this.changed.next();
    while ((!this.reconciler.isIdle || isUnderWay()) && !this.closed);
  }

  running(name: string): Generation | undefined {
    return this.deployments.generationOf(this.leases.snapshot.bundles.get(name)?.deployment);
  }

  /** The version of a bundle that runs, unless some of it has failed. */
  private workingVersion(name: string): string | undefined {
    const bundle = this.leases.snapshot.bundles.get(name);
    const works =
      bundle && isServing(bundle) && ![...bundle.components.values()].some(({ state }) => state === 'failed');
    return works ? bundle.deployment.manifest.version.text : undefined;
  }

  private factsOf(name: string): BundleFacts | undefined {
    const candidate = this.rollout.selection.candidates.get(name);
    if (!candidate) return undefined;
    const [live, planned] = [this.leases.snapshot.bundles, this.reconciler.plan];
    const heldBack = this.objectionTo({ kind: 'bundle', name });
    return { candidate, disabled: this.whyDisabled(name), heldBack, live, planned };
  }

  private whyDisabled(name: string): string | undefined {
    const switched = this.switched.get(name);
    if (switched ?? this.options.settings.upcoming().bundle(name).enabled) return undefined;
    return switched === false
      ? `It was stopped. Start it with "plugbay start ${name}".`
      : `The configuration sets bundles.${name}.enabled to false.`;
  }

  private apply(): void {
    if (this.closed || !this.host) return;
    const settings = this.options.settings.upcoming();
    const wanted = new Map([[HOST_BUNDLE, this.host]]);
    for (const [name, candidate] of this.startup.phase === 'scanning' ? [] : this.rollout.selection.candidates) {
      const generation = this.rollout.toRun(candidate, this.running(name));
      if (!generation || this.whyDisabled(name) !== undefined) continue;
      const live = this.leases.snapshot.bundles.get(name)?.deployment;
      wanted.set(name, this.deployments.of(generation, settings.bundle(name), live));
    }
    this.deployments.keepOnly(wanted);
    this.reconciler.want(wanted, settings.components);
  }
}
