import path from 'node:path';
import { Installers } from './loose-files/installers.js';
import type { ComponentSettings } from './components/component.js';
import { compareNames, type Deployment } from './components/deployment.js';
import { HOST_BUNDLE, hostDeployment, type ProvidedService } from './components/host-bundle.js';
import type { Deadlines, InterfaceContract } from './components/instance.js';
import { Leases } from './components/leases.js';
import { Reconciler } from './components/reconciler.js';
import type { DeployPolicy, Inventory } from './sources/inventory.js';
import { DeployWatcher } from './watch/watcher.js';
import { Deployments, type Placing } from './generations/deployments.js';
import { Diagnostician } from './diagnosis/diagnosis.js';
import { logFault } from './runtime/faults.js';
import { Generations, type ManifestExtender, type Selection } from './generations/generations.js';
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
  readonly deploy: DeployPolicy;
}

export interface FrameworkOptions {
  readonly folders: readonly string[];
  readonly shippedFolder?: string;
  readonly dataFolder: string;
  readonly settings: () => FrameworkSettings;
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
  private readonly reconciler: Reconciler;
  private readonly installers: Installers;
  private readonly compiler: Compiler;
  private readonly generations: Generations;
  private readonly deployments: Deployments;
  private readonly watcher: DeployWatcher;
  /** What `start` and `stop` have said, which lasts until the process ends. */
  private readonly switched = new Map<string, boolean>();
  private selection: Selection = { candidates: new Map(), problems: [] };
  private host?: Deployment;
  /** The first scan has settled. */
  hasSettledOnce = false;
  private scanned = false;
  private closed = false;

  constructor(private readonly options: FrameworkOptions) {
    const { settings, log, dataFolder } = options;
    this.installers = new Installers(this.leases, () => settings().deadlines.activateMs, log);
    const contracts = [...options.contracts, this.installers.contract];
    this.reconciler = new Reconciler(this.leases, { contracts, deadlines: () => settings().deadlines, log });
    this.compiler = new Compiler({ cacheFolder: path.join(dataFolder, 'cache') });
    this.deployments = new Deployments({
      dataFolder,
      contracts,
      childModule: options.childModule,
      activateMs: () => settings().deadlines.activateMs,
      onProblemChanged: () => this.changed.notify(),
      log,
    });
    this.generations = new Generations(this.compiler, options.extenders, options.singleFileInterface, (name) =>
      this.deployments.generationOf(this.leases.snapshot.bundles.get(name)?.deployment),
    );
    this.watcher = new DeployWatcher({
      folders: options.folders,
      shippedFolder: options.shippedFolder,
      policy: () => settings().deploy,
      onInventory: (inventory) => void this.take(inventory),
      onError: (error) => logFault(log, 'Watching for bundles failed', error),
    });
    this.changed.add(() => (this.hasSettledOnce ||= this.isSettled));
    this.reconciler.rounds.add(() => this.changed.notify());
    this.installers.progressed.add(() => this.changed.notify());
  }

  /** All that the folders held at the last scan runs, or is known not to. */
  get isSettled(): boolean {
    return this.scanned && !this.generations.isBusy && this.reconciler.isSettled && !this.installers.isBusy;
  }

  /** Only the activations of bundles, or their installers, are left to wait for. */
  get isLoaded(): boolean {
    return this.scanned && !this.generations.isBusy && !this.installers.isHostBusy;
  }

  /** Installers have files in hand, so what `problems` says of those may be only in passing. */
  get isInstalling(): boolean {
    return this.installers.isBusy;
  }

  /** The watched folders hold nothing that the host has a use for. */
  get isEmpty(): boolean {
    const candidates = [...this.selection.candidates.values()];
    return (
      candidates.every(({ shipped }) => shipped) && this.selection.problems.length === 0 && !this.installers.hasClaims
    );
  }

  /** No change of this bundle is under way. */
  hasSettled(name: string): boolean {
    return this.reconciler.hasSettled(name);
  }

  /** Resolves after the first scan. `services` are in the registry before any bundle starts. */
  async start(services: readonly ProvidedService[]): Promise<void> {
    this.host = hostDeployment(services);
    this.apply();
    await this.watcher.start();
  }

  async settled(): Promise<void> {
    while (!this.isSettled && !this.closed) await this.changed.next();
  }

  /** Reads the folders now, and waits for what it finds to settle. */
  async refresh(): Promise<void> {
    await this.watcher.rescan();
    await this.settled();
  }

  /** The same for one loose file that the host itself installs, whatever bundles may still be starting. */
  async refreshFile(file: string): Promise<void> {
    await this.watcher.take(file);
    while (this.installers.isHostBusy && !this.closed) await this.changed.next();
  }

  settingsChanged(before: FrameworkSettings): void {
    this.deployments.sharedChanged.notify();
    this.apply();
    if (JSON.stringify(before.deploy) !== JSON.stringify(this.options.settings().deploy)) void this.watcher.rescan();
  }

  /** Starts or stops a bundle, and waits for that. Starting one that has failed tries it again. */
  async setEnabled(name: string, enabled: boolean): Promise<BundleStatus | undefined> {
    const before = this.bundle(name);
    if (!before) return undefined;
    this.switched.set(name, enabled);
    if (enabled && before.error !== undefined) this.deployments.forget(name);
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
    return [...this.selection.candidates.keys()].sort(compareNames).flatMap((name) => this.bundle(name) ?? []);
  }

  problems(): Problem[] {
    return [...this.selection.problems, ...this.installers.problems()];
  }

  diagnostician(): Diagnostician {
    return new Diagnostician(this.bundles(), new Map([...this.reconciler.plan, ...this.leases.snapshot.bundles]));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.watcher.close();
    await this.reconciler.close();
    await this.compiler.close();
    this.changed.notify();
  }

  private async take(inventory: Inventory): Promise<void> {
    this.installers.take(inventory.files);
    await this.generations.take(inventory);
    this.scanned = true;
    this.selection = this.generations.select();
    this.apply();
  }

  private factsOf(name: string): BundleFacts | undefined {
    const candidate = this.selection.candidates.get(name);
    if (!candidate) return undefined;
    const { heldBack, plan: planned } = this.reconciler;
    const live = this.leases.snapshot.bundles;
    return { candidate, disabled: this.whyDisabled(name), heldBack: heldBack.get(name), live, planned };
  }

  private whyDisabled(name: string): string | undefined {
    const switched = this.switched.get(name);
    if (switched ?? this.options.settings().bundle(name).enabled) return undefined;
    return switched === false
      ? `It was stopped. Start it with "plugbay start ${name}".`
      : `The configuration sets bundles.${name}.enabled to false.`;
  }

  private apply(): void {
    if (this.closed || !this.host) return;
    const settings = this.options.settings();
    const wanted = new Map([[HOST_BUNDLE, this.host]]);
    for (const [name, { generation }] of this.selection.candidates) {
      if (!generation || this.whyDisabled(name) !== undefined) continue;
      const live = this.leases.snapshot.bundles.get(name)?.deployment;
      wanted.set(name, this.deployments.of(generation, settings.bundle(name), live));
    }
    this.deployments.keepOnly(wanted);
    this.reconciler.want(wanted, settings.components);
  }
}
