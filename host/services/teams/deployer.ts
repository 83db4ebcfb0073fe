import fs from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { keyOf, type PartKey, type Subject } from '../../framework/changes/parts.js';
import type { BundleStatus } from '../../framework/diagnosis/status.js';
import type { Framework } from '../../framework/framework.js';
import { idOf } from '../../framework/history/content.js';
import { identify } from '../../framework/manifest/read-manifest.js';
import { sha256 } from '../../framework/sources/content-hash.js';
import type { BundleSource, LooseFile } from '../../framework/sources/inventory.js';
import { isSingleFileName, locationOf } from '../../framework/sources/paths.js';
import { assertLooseAllowed, reasonOf, sourceOf, unpack } from '../../framework/sources/read-source.js';
import { withDraft } from '../../framework/uploads/draft.js';
import { fileInMemory } from '../../framework/uploads/trials.js';
import { Turns } from '../../framework/uploads/turns.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';
import { HOST_USER } from '../access/identity.js';
import type { Catalog } from '../catalog/catalog.js';
import type { CatalogEntry } from '../catalog/entry.js';
import { originOfInstance } from '../catalog/view.js';
import { changesBetween, type ContractChange } from '../contracts/breaking-changes.js';
import type { Usage } from '../contracts/usage.js';
import type { Invoker } from '../invocation/invoker.js';
import { whyBreaking, type DeployRequest } from '../updates/callers.js';
import { ownerOf } from '../updates/reviewer.js';
import { forecastBundle, forecastFile, notTaken, type Forecast } from './dry-run.js';
import { earlierVersion } from './earlier-versions.js';
import { remedyForUnknown } from './known-names.js';
import { assertReplaceable, pathsOf, placeOf, type Place, type Target } from './placing.js';

export interface Order extends DeployRequest {
  readonly target: Target;
  readonly dryRun: boolean;
  readonly requestId: string;
}

/** The answer to a deployment, rollback or removal. For a bundle that is live, it is also that bundle's status. */
export interface Deployed extends Partial<BundleStatus> {
  readonly name: string;
  /** The version's id in the history. */
  readonly id?: string;
  /** The ids of its services. */
  readonly services: readonly string[];
  readonly warnings: readonly string[];
  /** For a dry run: how the declared services would change. */
  readonly changes?: readonly ContractChange[];
  readonly dryRun?: true;
}

interface Host {
  readonly framework: Framework;
  readonly catalog: Catalog;
  readonly invoker: Invoker;
  readonly usage: Usage;
  readonly folders: readonly string[];
  readonly log: Log;
  config(): Config;
}

/** What the log says of one action. */
interface Action {
  readonly verb: 'deployed' | 'rolled back' | 'undeployed';
  /** The SHA-256 of the file that is written or removed, once that is known. */
  sha256?: string;
}

const DRAIN_LOOK_MS = 20;

const refused = ({ target }: Order, { verb }: Action, cause: string): ServiceError =>
  new ServiceError('DEPLOY_REFUSED', `"${target.label}" was not ${verb}. ${cause}`);

const isAt = (position: string, location = ''): boolean =>
  `${position.replace(/:\d+$/, '')}/`.startsWith(`${location}/`);

const mentions = (message: string, { name }: Subject, location = name): boolean =>
  message.includes(location) || message.includes(`bundle "${name}"`);

/** Deploys, rolls back and removes bundles and loose files. Each ends as a change of one file in a watched folder. */
export class Deployer {
  /** The uploads that are being tried, for the rules that judge them. */
  readonly requests = new Map<PartKey, DeployRequest>();
  readonly folder: string;
  private readonly turns: Turns;

  constructor(private readonly host: Host) {
    this.folder = host.folders[0] ?? '';
    this.turns = new Turns(this.folder);
  }

  deploy(order: Order, body: AsyncIterable<Uint8Array> | Uint8Array): Promise<Deployed> {
    return this.logged(order, 'deployed', (action) =>
      withDraft(this.folder, body, (draft) => this.inTurn(order, () => this.install(order, action, draft))),
    );
  }

  /** A rollback is its own approval of whatever it breaks. */
  rollBack(order: Order, id: string | undefined): Promise<Deployed> {
    return this.logged(order, 'rolled back', (action) =>
      this.inTurn(order, async () => {
        const { fileName, bytes } = await earlierVersion(order.target, id, this.host.framework, () =>
          this.remedyFor(order.target),
        );
        const approved = { ...order, target: { ...order.target, fileName }, allowBreaking: true };
        return withDraft(this.folder, bytes, (draft) => this.install(approved, action, draft));
      }),
    );
  }

  undeploy(order: Order): Promise<Deployed> {
    return this.logged(order, 'undeployed', (action) => this.inTurn(order, () => this.remove(order, action)));
  }

  private async logged(
    order: Order,
    verb: Action['verb'],
    work: (action: Action) => Promise<Deployed>,
  ): Promise<Deployed> {
    const { log, folders } = this.host;
    const { target, by, requestId, dryRun } = order;
    const action: Action = { verb };
    const fields = {
      [target.subject.kind === 'file' ? 'looseFile' : 'bundle']: target.subject.name,
      user: by,
      requestId,
      dryRun: dryRun || undefined,
    };
    try {
      if (folders.length === 0)
        throw refused(order, action, 'This host watches no folder. Start it with --extensions.');
      const result = await work(action);
      const line = `"${target.label}" ${dryRun ? 'could be' : 'was'} ${verb} by "${by}"`;
      log.info(line, { ...fields, version: result.version, id: result.id, sha256: action.sha256 });
      return result;
    } catch (thrown) {
      const { code, syscall } = thrown as NodeJS.ErrnoException;
      const unwritten = `The folder ${locationOf(this.folder)} cannot be written (${code}). Ask the operator to make it writable, or to make room.`;
      const error = syscall === undefined ? thrown : refused(order, action, unwritten);
      if (error instanceof ServiceError)
        log.warn(error.message, { ...fields, code: error.code, sha256: action.sha256 });
      throw error;
    }
  }

  private remedyFor({ subject, label }: Target): string {
    const { teams } = this.host.config();
    return remedyForUnknown(label, this.host.framework, (other) => teams.of(other) === teams.of(subject));
  }

  private inTurn(order: Order, work: () => Promise<Deployed>): Promise<Deployed> {
    const { framework } = this.host;
    const { subject, fileName } = order.target;
    // Replicas may have the folder at different paths, so the turn goes by a name within it.
    return this.turns.take(subject.kind === 'file' ? fileName : subject.name, async () => {
      const known = framework.generations.rivalsFor(subject.name).map(({ location }) => path.resolve(location));
      await framework.catchUp(subject, [...new Set([path.join(this.folder, fileName), ...known])]);
      return work();
    });
  }

  private async install(order: Order, action: Action, draft: string): Promise<Deployed> {
    const { framework } = this.host;
    const { subject } = order.target;
    const bytes = await fs.readFile(draft);
    action.sha256 = sha256(bytes);
    const place = await placeOf(order.target, this.folder, framework);
    const refuse = (error: unknown): never => {
      throw refused(order, action, messageOf(error));
    };
    const content = await this.read(order.target, place, bytes).catch(refuse);
    if (order.dryRun) return this.rehearse(order, content).catch(refuse);

    const { history } = framework;
    const codedServices = (await this.liveServices(subject)).entries
      .filter((entry) => entry.coded && ownerOf(entry) === keyOf(subject))
      .map(({ description }) => description);
    const known = new Set(this.host.catalog.problems().map(({ message }) => message));
    this.requests.set(keyOf(subject), { ...order, codedServices });
    history.credit(subject, order.by);
    return framework.attempt({ subject, content, replaces: place.others.map(locationOf) }, async () => {
      try {
        const cause = this.whyNotLive(subject, content, bytes);
        if (cause !== undefined) refuse(cause);
        if (order.allowBreaking) await history.approve(subject, order.by);
        // Outranked archives go first, so that a kill leaves what ran before or what runs now.
        const [isInPlace] = pathsOf(order.target, framework).map((file) => file === place.file);
        for (const other of place.others.slice(isInPlace ? 0 : 1)) await fs.rm(other, { force: true });
        await fs.rename(draft, place.file);
        for (const other of place.others) await fs.rm(other, { force: true });
        await Promise.all([framework.catchUp(subject, [place.file, ...place.others]), history.flushBriefly()]);
        return await this.describeLive(order.target, known);
      } finally {
        this.requests.delete(keyOf(subject));
        history.credit(subject, undefined);
      }
    });
  }

  /** Checks all that can be told without running any of it, and throws the cause. */
  private async read({ subject, fileName }: Target, { file }: Place, bytes: Buffer): Promise<BundleSource | LooseFile> {
    const { framework } = this.host;
    const policy = this.host.config().framework.deploy;
    const form = isSingleFileName(file) ? 'single-file' : 'archive';
    const candidate = { location: locationOf(file), path: file, form, shipped: false } as const;
    let source: BundleSource;
    try {
      if (subject.kind === 'file') {
        assertLooseAllowed(policy);
        return fileInMemory(this.folder, fileName, bytes);
      }
      source = sourceOf(candidate, await unpack(candidate, bytes, policy), policy);
    } catch (error) {
      throw new Error(`The upload cannot be taken: ${reasonOf(error)}`, { cause: error });
    }
    const { name } = identify(source);
    if (name !== subject.name)
      throw new Error(`The archive holds the bundle "${name}". Deploy it under that name, or change its manifest.`);
    // The scanner keeps its own object for bytes that it has seen, and two objects would be activated one after the other.
    source = framework.inventory.bundles.find(({ path: at, hash }) => at === file && hash === source.hash) ?? source;
    const { error } = await framework.generations.inspect(source);
    if (error !== undefined) throw new Error(error);
    return source;
  }

  private async rehearse(order: Order, content: BundleSource | LooseFile): Promise<Deployed> {
    const { framework, catalog } = this.host;
    if ('read' in content)
      return this.report(order, await forecastFile(content, framework, catalog, this.host.config().teams));
    const { name, version, generation, error } = await framework.generations.inspect(content);
    if (!generation) throw new Error(error);
    const report = this.report(order, forecastBundle(generation, framework.running(name)));
    return { ...report, version: version.text, id: idOf(content) };
  }

  private report({ target, allowBreaking }: Order, { before, after, isMajor, warnings }: Forecast): Deployed {
    const cause = allowBreaking || isMajor ? undefined : whyBreaking(before, after, this.host.usage);
    if (cause !== undefined) throw new Error(cause);
    const services = after.map(({ id }) => id);
    return { name: target.label, dryRun: true, services, changes: changesBetween(before, after), warnings };
  }

  private whyNotLive(subject: Subject, content: BundleSource | LooseFile, bytes: Buffer): string | undefined {
    const { framework } = this.host;
    const objection = framework.objectionTo(subject)?.reason;
    if (objection !== undefined) return objection;
    if ('read' in content) {
      const { installers } = framework;
      const problem = installers.problems().find(({ location }) => location === content.location)?.message;
      const live = installers.live.get(content.location)?.artifact.bytes;
      return problem ?? (live && bytes.equals(live) ? undefined : notTaken(content.name));
    }
    const { state, error, reason } = framework.bundle(subject.name) ?? {};
    const runs = state === 'active' && framework.running(subject.name)?.source.hash === content.hash;
    return error ?? (runs ? undefined : (reason ?? 'It did not start. Try again.'));
  }

  /** The live services, with those of the subject's coded catalogs, and what those catalogs have had left out. */
  private async liveServices({ kind, name }: Subject): Promise<{ entries: CatalogEntry[]; leftOut: string[] }> {
    const { framework, catalog } = this.host;
    const view = catalog.viewOf(framework.leases.snapshot);
    const origins = view.catalogs.filter(({ bundle }) => kind === 'bundle' && bundle === name).map(originOfInstance);
    if (origins.length === 0) return { entries: [...view.entries()], leftOut: [] };
    const { services, warnings } = await catalog.list({ user: HOST_USER, locale: 'en', status: 'all' });
    const leftOut = warnings.filter((warning) => origins.some((origin) => warning.includes(origin)));
    return { entries: services.map(({ entry }) => entry), leftOut };
  }

  /** `known` are the catalog's problems from before. A new one may be about what this has displaced. */
  private async describeLive({ subject, label }: Target, known: ReadonlySet<string>): Promise<Deployed> {
    const { framework, catalog } = this.host;
    const { entries: all, leftOut } = await this.liveServices(subject);
    const view = catalog.viewOf(framework.leases.snapshot);
    const entries = all.filter((entry) => ownerOf(entry) === keyOf(subject));
    const warnings = entries.flatMap((entry) => {
      const reason = catalog.whyUnavailable(entry, view);
      return reason === undefined ? [] : `The service "${entry.description.id}" is unavailable. ${reason}`;
    });
    const isFile = subject.kind === 'file';
    const content = isFile ? framework.installers.live.get(subject.name) : framework.running(subject.name)?.source;
    const status = isFile ? { location: subject.name } : framework.bundle(subject.name);
    const services = entries.map(({ description }) => description.id);
    const own = status?.location;
    const problems = catalog
      .problems()
      .filter(
        ({ location, message }) => isAt(location, own) || (!known.has(message) && mentions(message, subject, own)),
      )
      .map(({ message }) => message);
    return {
      name: label,
      ...status,
      id: content && idOf(content),
      services,
      warnings: [...warnings, ...leftOut, ...problems],
    };
  }

  private async remove(order: Order, action: Action): Promise<Deployed> {
    const { framework, catalog, invoker, usage } = this.host;
    const { subject, label } = order.target;
    const files = pathsOf(order.target, framework);
    const [main] = files;
    if (main === undefined)
      throw new ServiceError('NOT_FOUND', `"${label}" is not deployed.${this.remedyFor(order.target)}`);
    await assertReplaceable(files, order.target);
    action.sha256 = sha256(await fs.readFile(main));

    const { transports, credentialsProviders } = catalog.viewOf(framework.leases.snapshot);
    const needsIt = ({ description: { transportId, credentials }, bundle }: CatalogEntry): boolean =>
      subject.kind === 'bundle' &&
      [
        bundle,
        transports.get(transportId)?.bundle,
        credentialsProviders.get(credentials?.providerId ?? '')?.bundle,
      ].includes(subject.name);
    const lost = (await this.liveServices(subject)).entries
      .filter((entry) => ownerOf(entry) === keyOf(subject) || needsIt(entry))
      .map(({ description }) => description);
    const cause = order.allowBreaking ? undefined : whyBreaking(lost, [], usage);
    if (cause !== undefined) throw refused(order, action, cause);
    if (order.dryRun) return this.report(order, { before: lost, after: [], warnings: [] });

    for (const file of files.toReversed()) await fs.rm(file, { force: true });
    await framework.catchUp(subject, files);
    const giveUpAt = performance.now() + this.host.config().longestTimeoutMs;
    while (lost.some(({ id }) => invoker.inFlight.has(id)) && performance.now() < giveUpAt) await sleep(DRAIN_LOOK_MS);
    return { name: label, services: [], warnings: [] };
  }
}
