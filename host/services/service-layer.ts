import path from 'node:path';
import type { IServiceManager } from '../../sdk/index.js';
import type { Config } from '../config/config.js';
import type { ConfigStore } from '../config/store.js';
import { Framework, PerConsumer, type BundleManifest, type ProvidedService } from '../framework/index.js';
import { plugbayPackage } from '../reporting/plugbay-package.js';
import { withDeadline } from '../async/deadline.js';
import { Listeners } from '../async/listeners.js';
import type { Log } from '../reporting/log.js';
import { bundleKey, type Problem } from '../reporting/problems.js';
import { catalogExtender } from './catalog/manifest-catalog.js';
import { MANIFEST_RULES } from './catalog/manifest-rules.js';
import { FormerProviders } from './catalog/former-providers.js';
import { Catalog } from './catalog/catalog.js';
import { DescriptionCache } from './catalog/description-cache.js';
import { hostContracts, serviceContracts } from './catalog/provider-facts.js';
import { descriptionReader, readerContracts } from './catalog/readers.js';
import { ReadingCache } from './catalog/reading-cache.js';
import { RegisteredDescriptions } from './catalog/registered-descriptions.js';
import type { StoredLogins } from '../config/logins.js';
import { createCredentialStore, underOwnNames } from './provided/credential-store.js';
import { descriptionBuilderFactory } from './provided/builder.js';
import { CallListeners } from './observe/call-listeners.js';
import { CallLog } from './observe/call-log.js';
import { checkEgress } from './access/egress.js';
import { Identities } from './access/identity.js';
import { Fetcher } from './invocation/fetcher.js';
import { Invoker } from './invocation/invoker.js';
import type { RecentLines } from './observe/recent-lines.js';
import { BundleLog } from './observe/bundle-log.js';
import { createManager } from './provided/manager.js';
import { KeepCallersWorking } from './updates/callers.js';
import { runningTrespassers } from './updates/ownership.js';
import { OlderVersions } from './updates/older-versions.js';
import { Versions } from './updates/versions.js';
import { judgeRegistration } from './updates/registrations.js';
import { CatalogRules } from './updates/rules.js';
import { misspeltSettings } from './observe/misspelt-settings.js';
import { KeepCodedServices } from './updates/coded-services.js';
import { Deployer } from './deploy/deployer.js';
import { uploadsMustWork } from './updates/uploads-must-work.js';
import { Incumbents } from './catalog/incumbents.js';
import { unmatchedBundles, withheldSettings } from './observe/unmatched-settings.js';
import { FormerTeams } from './permissions/former-teams.js';
import { Holders } from './permissions/holders.js';
import { Names } from './permissions/names.js';
import { Parties, type PartiesOptions, type Placed } from './permissions/parties.js';
import { loginsFor } from './provided/confined.js';
import { PermissionRules } from './updates/permissions.js';
import { Accounts } from './accounts/accounts.js';
import { UserLogins } from './accounts/user-logins.js';
import { Audit } from './audit/audit.js';
import { auditCall, auditEdit, auditOrder } from './audit/sources.js';
import { Turns } from './store/turns.js';
import { Stops } from './updates/stops.js';
import { KeptAccess } from './kept/access.js';
import { KeptCalls } from './kept/kept-calls.js';
import { settingsExtender } from './settings/declared.js';
import { Store } from './store/store.js';
import { FarSides } from './far-sides/far-sides.js';
import { Health } from './health/health.js';
import { noteCall } from './health/note-call.js';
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
  readonly onOpen?: (manifest: BundleManifest) => void;
  readonly onSecrets?: (bundle: string, secrets: readonly string[]) => void;
  readonly provided?: readonly ProvidedService[];
  readonly grantsAsked?: PartiesOptions['grantsAsked'];
}

/** How long the first calls wait for a bundle that is slow to activate, before the host serves without it. */
const START_TIMEOUT_MS = 10_000;

/** A whole host but for its HTTP server: the framework, and the services built on it. */
export class ServiceLayer {
  readonly framework: Framework;
  readonly catalog: Catalog;
  readonly invoker: Invoker;
  readonly identities: Identities;
  readonly parties: Parties;
  readonly permissions: PermissionRules;
  readonly callLog: CallLog;
  readonly callListeners: CallListeners;
  readonly bundleLog: BundleLog;
  readonly store: Store;
  readonly keptCalls: KeptCalls;
  readonly accounts: Accounts;
  readonly audit: Audit;
  readonly stops: Stops;
  readonly usage: Usage;
  readonly health: Health;
  readonly versions: Versions;
  readonly olderVersions: OlderVersions;
  readonly deployer: Deployer;
  readonly codedServices: KeepCodedServices;
  readonly recentLines: RecentLines;
  readonly manager: IServiceManager;
  readonly log: Log;
  readonly folders: readonly string[];
  /** What `problems` or the framework's `bundles` report may have changed. */
  readonly statusChanged = new Listeners();
  readonly config = (): Config => this.options.configStore.current;
  private readonly descriptionCache: DescriptionCache;
  private readonly readingCache: ReadingCache;
  private readonly rules: CatalogRules;
  private readonly farSides: FarSides;
  private readonly holders: Holders;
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
    this.readingCache = new ReadingCache(path.join(dataFolder, 'cache/readings'));
    this.holders = new Holders(path.join(dataFolder, 'names.json'));
    const configFor = (bundle: BundleManifest): Config =>
      this.isLive(bundle) ? configStore.current : configStore.upcoming;
    const formerTeams = new FormerTeams(this.holders);
    this.parties = new Parties({
      folders,
      formerTeams,
      configFor,
      grantsAsked: options.grantsAsked,
    });
    const registered = new RegisteredDescriptions({
      whyNot: judgeRegistration(this),
      readAgain: (test) => this.framework.files.readAgain(test),
      askAgain: (bundle, location) => this.farSides.askAgain(bundle, location),
    });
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
      rules: () => this.rules,
      isStopped: (name) => this.stops.hasUnopened(name),
      contracts: [
        ...serviceContracts(async (catalog) => {
          await Promise.all([this.codedServices.ask(catalog), this.catalog.codedSources.add(catalog)]);
        }),
        ...readerContracts({
          registered,
          readingCache: this.readingCache,
          log,
          deadlineMs: () => configStore.upcoming.data.limits.activateMs,
          onOutlines: () => this.catalog.codedSources.askAll(),
          onEmptied: () => this.framework.files.readAgain(({ reader }) => reader?.installed?.size === 0),
        }),
        ...hostContracts(
          (consumer) => this.loginsOf(consumer),
          () => this.config().data.limits,
        ),
      ],
      extenders: [catalogExtender(this.descriptionCache, log), settingsExtender],
      singleFileInterface: MANIFEST_RULES.singleFileInterface,
      childModule: path.join(plugbayPackage.folder, 'dist/host/services/child-main.js'),
      onOpen: options.onOpen,
      send: (...request) => this.invoker.fetcher.send(...request),
      log,
    });
    const { leases, table, history } = this.framework;
    this.catalog = new Catalog(
      leases,
      table,
      registered,
      this.config,
      log,
      new FormerProviders(this.framework),
      new Incumbents(this.holders, this.parties, table),
    );
    this.store = new Store(dataFolder, () => this.config().data.store, log);
    const turns = this.store.isShared ? new Turns(this.store) : undefined;
    this.accounts = new Accounts(this.store, this.config);
    const userLogins = new UserLogins(this.accounts);
    const fetcher = new Fetcher({
      userLogins,
      catalog: this.catalog,
      leases,
      budget: () => this.invoker.budget,
      configFor,
      confinementOf: (bundle) => this.parties.ofBundle(bundle),
      log,
    });
    this.invoker = new Invoker(this.catalog, leases, this.config, log, fetcher, userLogins, turns);
    this.identities = new Identities(this.config, log);
    this.manager = createManager(this.catalog, this.invoker, this.identities);
    this.keptCalls = new KeptCalls(this.store, this.invoker, new KeptAccess(this.catalog, this.config), log);
    this.audit = new Audit(this.store, log);
    this.stops = new Stops(this.store, this.framework, this.config, this.holders);
    this.usage = new Usage(this.store, path.join(dataFolder, 'usage.json'));
    this.health = new Health(this.store, (id) => this.catalog.view.get(id) !== undefined);
    this.deployer = new Deployer(this);
    this.codedServices = new KeepCodedServices(this.usage, () => this.config().data.limits.catalogMs);
    const rules = [uploadsMustWork(registered), this.codedServices, new KeepCallersWorking(this.usage, history, log)];
    const names = new Names(this.holders, this.parties, () => configStore.upcoming);
    this.permissions = new PermissionRules(this.parties, names, () => configStore.upcoming, table);
    this.olderVersions = new OlderVersions(this.holders, this.framework);
    this.farSides = new FarSides({
      ...options,
      framework: this.framework,
      parties: this.parties,
      fetcher,
      config: () => configStore.upcoming,
      confinementOf: (version) => this.permissions.ofVersion(version),
      objectionTo: (generation) => this.rules.objectionTo(generation),
    });
    this.rules = new CatalogRules(
      this.catalog,
      () => configStore.upcoming,
      this.permissions,
      this.olderVersions,
      options.onSecrets ?? (() => {}),
      this.farSides,
      rules,
    );
    this.versions = new Versions(this.framework, folders, names);
    this.callLog = new CallLog(log, this.store);
    this.callListeners = new CallListeners(leases, () => this.config().data.limits.deactivateMs, log);
    this.bundleLog = new BundleLog(this.framework, () => this.problems(), log);

    this.invoker.ended.add((ending) => noteCall(this.health, ending.call, this.callLog.record(ending)));
    this.invoker.ended.add((ending) => this.callListeners.record(ending));
    this.invoker.ended.add((ending) => auditCall(this.audit, ending));
    this.deployer.ended.add((ending) => auditOrder(this.audit, ending, this.config()));
    this.invoker.ended.add(({ call: { authorised, request, startedAt }, error }) => {
      if (authorised && !request.preview)
        this.usage.record(request.serviceId, request.user.id, error !== undefined, startedAt);
    });
    this.holders.problemsChanged.add(() => this.statusChanged.notify());
    this.usage.becameKnown.add(() => void this.framework.retry([]));
    this.store.changed.add(() => this.statusChanged.notify());
    this.framework.changed.add(() => this.statusChanged.notify());
    this.catalog.codedSources.changed.add(() => {
      void this.framework.retry([]);
      this.statusChanged.notify();
    });
    this.catalog.registered.changed.add(() => this.statusChanged.notify());
    this.statusChanged.add(() => this.bundleLog.lookSoon());
    this.statusChanged.add(() => formerTeams.note(table, this.config()));
    configStore.changed.add((before) => {
      if (before) {
        log.info('The configuration was reloaded');
        auditEdit(this.audit, configStore.location, before, this.config());
        this.configReloaded.notify();
        this.farSides.reconfigured();
        this.catalog.changed.notify();
        void this.warnOfMisspeltSettings();
      }
      this.statusChanged.notify();
    });
  }

  /** Resolves when the first scan has settled, or when only slow activations are left of it. */
  async start(): Promise<void> {
    const { framework, invoker } = this;
    const { workers } = invoker.mapper;
    await this.holders.load();
    await Promise.all([this.usage.load(), this.stops.load(), this.descriptionCache.load()]);
    // A look at the configuration has the framework read the folders, so none comes before the stops are known.
    this.options.configStore.watch(() => framework.noteSettings());
    await framework.start([
      { interface: 'IServiceDescriptionBuilderFactory', service: descriptionBuilderFactory },
      { interface: 'IWorkerPool', service: Object.freeze({ run: workers.run.bind(workers) }) },
      {
        interface: 'IServiceManager',
        service: new PerConsumer((consumer) =>
          createManager(this.catalog, invoker, this.identities, () => this.parties.ofBundle(consumer.sender), consumer),
        ),
      },
      {
        interface: 'IServiceDescriptionRegistry',
        service: new PerConsumer((consumer) => this.catalog.registered.registryFor(consumer)),
      },
      {
        interface: 'ICredentialStore',
        service: new PerConsumer(({ sender }) =>
          createCredentialStore(
            (ofCall) => this.loginsOf(sender, ofCall),
            this.configReloaded,
            this.log,
            (url) => checkEgress(url, undefined, this.config()),
          ),
        ),
      },
      { interface: 'IArtifactReader', service: descriptionReader(this.descriptionCache, this.log) },
      ...(this.options.provided ?? []),
    ]);
    const settled = framework.settled();
    while (!framework.isLoaded && !this.stopping) await framework.changed.next();
    await withDeadline(settled, START_TIMEOUT_MS, () => 'some bundles are still activating').catch(() => {});
    // An installer's files may have added to its catalog.
    await this.catalog.codedSources.askAgain();
    this.serving = true;
    void settled.then(() => this.stopping || [this.descriptionCache.save(), this.readingCache.prune()]);
    this.bundleLog.look();
    void this.warnOfMisspeltSettings();
  }

  problems(): Problem[] {
    return [
      ...this.options.configStore.problems(),
      ...this.framework.problems(),
      ...this.catalog.problems(),
      ...runningTrespassers(this.framework, this.catalog.registered, this.config().teams),
      ...[this.store, this.stops, this.usage, this.holders].flatMap((each) => each.problems()),
      ...unmatchedBundles(this.config(), this.options.configStore.location, this.framework, this.parties),
      ...withheldSettings(this.config(), this.framework),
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
    await Promise.all([this.keptCalls.close(), this.stops.close()]);
    this.options.configStore.close();
    this.bundleLog.close();
    this.versions.close();
    await this.farSides.closeAround(() => this.framework.close());
    await this.invoker.mapper.workers.close();
    await Promise.all([
      this.usage.close(),
      this.health.save(),
      this.callLog.close(),
      this.audit.close(),
      this.holders.save(),
      this.descriptionCache.close(),
      this.readingCache.close(),
    ]);
    await this.accounts.close();
    await this.store.close();
  }

  private isLive(bundle: BundleManifest): boolean {
    return this.framework.table.running(bundle.name)?.manifest === bundle;
  }

  private loginsOf(bundle: Placed, ofCall?: StoredLogins): StoredLogins {
    const [own, logins] = [this.parties.ofBundle(bundle), this.allLoginsOf(bundle.manifest, ofCall)];
    const { instances = {} } = this.framework.table.entries.setups[bundle.manifest.name] ?? {};
    return underOwnNames(own ? loginsFor(own, logins) : logins, instances[bundle.setup?.name ?? '']?.connections);
  }

  /** The logins that go with a bundle: if it is live, those that it has kept or else those in force; if it is starting, the upcoming ones. */
  private allLoginsOf(bundle: BundleManifest, ofCall?: StoredLogins): StoredLogins {
    const { table } = this.framework;
    const { current, upcoming } = this.options.configStore;
    const isLive = this.isLive(bundle);
    const kept = isLive ? table.contents.kept.get(bundleKey(bundle.name)) : undefined;
    const { credentials, connections } = kept ?? ofCall ?? (isLive ? current : upcoming).data;
    if (upcoming === current) return { credentials, connections };
    // Names that only the upcoming configuration has are added, so that the files which came with it can start.
    return {
      credentials: { ...upcoming.data.credentials, ...credentials },
      connections: { ...upcoming.data.connections, ...connections },
    };
  }

  private async warnOfMisspeltSettings(): Promise<void> {
    await this.framework.settled();
    if (this.stopping) return;
    for (const warning of await misspeltSettings(this.config(), this.framework, this.catalog)) this.log.warn(warning);
  }
}
