import path from 'node:path';
import type { IServiceManager } from '../../sdk/index.js';
import type { Config } from '../config/config.js';
import type { ConfigStore } from '../config/store.js';
import type { ProvidedService } from '../framework/components/host-bundle.js';
import { PerConsumer } from '../framework/components/instance.js';
import { Framework } from '../framework/framework.js';
import { plugbayPackage } from '../reporting/plugbay-package.js';
import { Listeners } from '../async/listeners.js';
import type { Log } from '../reporting/log.js';
import type { Problem } from '../reporting/problems.js';
import { catalogExtender } from './catalog/manifest-catalog.js';
import { MANIFEST_RULES } from './catalog/manifest-rules.js';
import { FormerProviders } from './catalog/former-providers.js';
import { Catalog } from './catalog/catalog.js';
import { DescriptionCache } from './catalog/description-cache.js';
import { hostContracts, serviceContracts } from './catalog/provider-facts.js';
import { createCredentialStore, storedLogins, type StoredLogins } from './provided/credential-store.js';
import { descriptionBuilderFactory } from './provided/builder.js';
import { CallListeners } from './observe/call-listeners.js';
import { CallLog } from './observe/call-log.js';
import { checkEgress } from './access/egress.js';
import { Identities } from './access/identity.js';
import { Invoker } from './invocation/invoker.js';
import type { RecentLines } from './observe/recent-lines.js';
import { BundleLog } from './observe/bundle-log.js';
import { createManager } from './provided/manager.js';
import { KeepCallersWorking } from './updates/callers.js';
import { runningTrespassers } from './updates/ownership.js';
import { Versions } from './updates/versions.js';
import { CatalogReviewer } from './updates/reviewer.js';
import { misspeltSettings } from './observe/misspelt-settings.js';
import { KeepCodedServices } from './teams/coded-services.js';
import { Deployer } from './teams/deployer.js';
import { UploadsMustWork } from './teams/uploads-must-work.js';
import { Usage } from './contracts/usage.js';

/** What keeps the host from being ready: its own phase, or a required bundle that is not active. */
export type NotReady = 'starting' | 'stopping' | { readonly name: string; readonly state: string };

export interface ServiceLayerOptions {
  /** The watched folders. New descriptions are saved in the first. */
  readonly folders: readonly string[];
  readonly dataFolder: string;
  readonly configStore: ConfigStore;
  readonly log: Log;
  /** What `log` has been given lately. */
  readonly recentLines: RecentLines;
  readonly provided?: readonly ProvidedService[];
}

/** How long the first calls wait for a bundle that is slow to activate, before the host serves without it. */
const START_TIMEOUT_MS = 10_000;

/** A whole host but for its HTTP server: the framework, and the services built on it. */
export class ServiceLayer {
  readonly framework: Framework;
  readonly catalog: Catalog;
  readonly invoker: Invoker;
  readonly identities: Identities;
  readonly callLog: CallLog;
  readonly callListeners: CallListeners;
  readonly bundleLog: BundleLog;
  readonly usage: Usage;
  readonly versions: Versions;
  readonly deployer: Deployer;
  readonly recentLines: RecentLines;
  readonly manager: IServiceManager;
  readonly log: Log;
  readonly folders: readonly string[];
  /** What `problems` or the framework's `bundles` report may have changed. */
  readonly statusChanged = new Listeners();
  readonly config = (): Config => this.options.configStore.current;
  private readonly descriptionCache: DescriptionCache;
  private readonly codedServices: KeepCodedServices;
  private readonly reviewer: CatalogReviewer;
  private readonly logins = (): StoredLogins => {
    const { current, upcoming } = this.options.configStore;
    return storedLogins(this.reviewer.isReviewing ? upcoming : current, upcoming);
  };
  private readonly configReloaded = new Listeners();
  /** Calls are taken from now on. */
  serving = false;
  stopping = false;

  constructor(private readonly options: ServiceLayerOptions) {
    const { folders, dataFolder, configStore, log } = options;
    this.log = log;
    this.folders = folders;
    this.recentLines = options.recentLines;
    this.descriptionCache = new DescriptionCache(path.join(dataFolder, 'cache/descriptions'));
    this.framework = new Framework({
      folders,
      shippedFolder: path.join(plugbayPackage.folder, 'bundles'),
      dataFolder,
      settings: {
        upcoming: () => configStore.upcoming.framework,
        haveMoved: () => configStore.haveMoved(),
        read: () => configStore.read(),
        commit: () => configStore.commit(),
      },
      reviewer: () => this.reviewer,
      contracts: [...serviceContracts((catalog) => this.codedServices.ask(catalog)), ...hostContracts(this.logins)],
      extenders: [catalogExtender(this.descriptionCache, log)],
      singleFileInterface: MANIFEST_RULES.singleFileInterface,
      childModule: path.join(plugbayPackage.folder, 'dist/host/services/child-main.js'),
      log,
    });
    const { leases, installers, history } = this.framework;
    this.catalog = new Catalog(
      leases,
      installers,
      this.config,
      this.descriptionCache,
      log,
      new FormerProviders(() => this.framework.bundles()),
    );
    this.invoker = new Invoker(this.catalog, leases, this.config, log);
    this.identities = new Identities(this.config, log);
    this.manager = createManager(this.catalog, this.invoker, this.identities);
    this.usage = new Usage(path.join(dataFolder, 'usage.json'));
    this.deployer = new Deployer(this);
    const { requests } = this.deployer;
    this.codedServices = new KeepCodedServices(requests, this.usage, () => this.config().data.limits.catalogMs);
    const rules = [
      new UploadsMustWork(this.catalog, requests),
      this.codedServices,
      new KeepCallersWorking(this.usage, history, log, requests),
    ];
    this.reviewer = new CatalogReviewer(this.catalog, leases, () => configStore.upcoming, rules);
    this.versions = new Versions(this.framework, folders);
    this.callLog = new CallLog(log);
    this.callListeners = new CallListeners(leases, () => this.config().data.limits.deactivateMs, log);
    this.bundleLog = new BundleLog(this.framework, () => this.problems(), log);

    this.invoker.ended.add((ending) => this.callLog.record(ending));
    this.invoker.ended.add((ending) => this.callListeners.record(ending));
    this.invoker.ended.add(({ call: { authorised, request, startedAt }, error }) => {
      if (authorised && !request.preview)
        this.usage.record(request.serviceId, request.user.id, error !== undefined, startedAt);
    });
    this.usage.changed.add(() => this.statusChanged.notify());
    this.framework.changed.add(() => this.statusChanged.notify());
    this.catalog.registered.changed.add(() => this.statusChanged.notify());
    this.statusChanged.add(() => this.bundleLog.lookSoon());
    configStore.changed.add((before) => {
      if (before) {
        log.info('The configuration was reloaded');
        this.configReloaded.notify();
        this.framework.installers.retryRefused();
        this.catalog.changed.notify();
        void this.warnOfMisspeltSettings();
      }
      this.statusChanged.notify();
    });
  }

  /** Resolves when the first scan has settled, or when only slow activations are left of it. */
  async start(): Promise<void> {
    const { framework } = this;
    this.options.configStore.watch(() => framework.noteSettings());
    await Promise.all([this.usage.load(), this.descriptionCache.load()]);
    await framework.start([
      { interface: 'IServiceDescriptionBuilderFactory', service: descriptionBuilderFactory },
      { interface: 'IServiceManager', service: this.manager },
      {
        interface: 'IServiceDescriptionRegistry',
        service: new PerConsumer((consumer) => this.catalog.registered.registryFor(consumer)),
      },
      {
        interface: 'ICredentialStore',
        service: createCredentialStore(this.logins, this.configReloaded, this.log, (url) =>
          checkEgress(url, undefined, this.config()),
        ),
      },
      { interface: 'IArtifactInstaller', service: this.catalog.loose },
      ...(this.options.provided ?? []),
    ]);
    const settled = framework.settled();
    while (!framework.isLoaded && !this.stopping) await framework.changed.next();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([settled, new Promise((resolve) => (timer = setTimeout(resolve, START_TIMEOUT_MS)))]);
    clearTimeout(timer);
    this.serving = true;
    void settled.then(() => this.stopping || this.descriptionCache.save());
    this.bundleLog.look();
    void this.warnOfMisspeltSettings();
  }

  problems(): Problem[] {
    return [
      ...this.options.configStore.problems(),
      ...this.framework.problems(),
      ...this.catalog.problems(),
      ...runningTrespassers(this.framework, this.catalog, this.config().teams),
      ...this.usage.problems(),
    ];
  }

  /** Why a balancer should send no calls here; empty if it may. */
  whyNotReady(): NotReady[] {
    if (this.stopping) return ['stopping'];
    if (!this.framework.hasSettledOnce) return ['starting'];
    const config = this.config();
    const anyRequired = config.bundle('*').required;
    const named = Object.keys(config.data.bundles).filter((name) => name !== '*');
    return [...new Set([...named, ...(anyRequired ? this.framework.bundles().map(({ name }) => name) : [])])]
      .filter((name) => config.bundle(name).required && config.bundle(name).enabled)
      .map((name) => ({ name, state: this.framework.bundle(name)?.state ?? 'not installed' }))
      .filter(({ state }) => state !== 'active');
  }

  /** Lets calls in flight finish, then deactivates every bundle. */
  async close(): Promise<void> {
    this.stopping = true;
    this.options.configStore.close();
    this.bundleLog.close();
    this.versions.close();
    await this.framework.close();
    await this.invoker.mapper.workers.close();
    await Promise.all([this.usage.close(), this.descriptionCache.close()]);
  }

  private async warnOfMisspeltSettings(): Promise<void> {
    await this.framework.settled();
    if (this.stopping) return;
    for (const warning of await misspeltSettings(this.config(), this.framework, this.catalog)) this.log.warn(warning);
  }
}
