import fs from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError, type IServiceDescription } from '../../../sdk/index.js';
import { Listeners } from '../../async/listeners.js';
import type { Config } from '../../config/config.js';
import {
  idOf,
  locationOf,
  sha256,
  type BundleStatus,
  type Framework,
  type Overlay,
  type Proposer,
  type Verdict,
} from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { keyOf, messageOf, type Objection, type Subject } from '../../reporting/problems.js';
import type { Catalog } from '../catalog/catalog.js';
import { ownerOf, type CatalogEntry } from '../catalog/entry.js';
import { changesBetween, type ContractChange } from '../contracts/breaking-changes.js';
import type { Usage } from '../contracts/usage.js';
import type { CallRequest } from '../invocation/call.js';
import type { Invoker } from '../invocation/invoker.js';
import type { Parties } from '../permissions/parties.js';
import { remedyForUnknown } from '../teams/known-names.js';
import { breakageOf, refusesBreaking } from '../updates/callers.js';
import type { KeepCodedServices } from '../updates/coded-services.js';
import type { OlderVersions } from '../updates/older-versions.js';
import type { PermissionRules } from '../updates/permissions.js';
import { earlierVersion } from './earlier-versions.js';
import { forecast, notTaken } from './forecast.js';
import { assertNoCommand, overlayOf, pathsOf, writesOf, type Target, type Upload } from './placing.js';
import { inTurn, withStaged, type Writes } from './staging.js';

/** What someone wants done with a bundle or loose file. */
export interface Order extends Proposer {
  readonly target: Target;
  readonly verb: 'deployed' | 'rolled back' | 'undeployed' | 'saved';
  readonly dryRun: boolean;
  readonly requestId: string;
  readonly origin: NonNullable<CallRequest['origin']>;
}

export interface EndedOrder {
  readonly order: Order;
  /** `OK` or an error code. */
  readonly outcome: string;
}

/** The answer to an order. For a bundle that is live, it is also that bundle's status. */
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

const ALLOW_BREAKING = 'To go ahead all the same, add --allow-breaking, or ?allowBreaking=true.';
const DRAIN_LOOK_MS = 20;

/** An order that was not carried out. The folder is as it was. */
export class DeployRefusedError extends ServiceError {
  /** The message without the advice to allow it, if `allowBreaking` would let it through. */
  readonly breakage?: string;

  constructor({ target, verb }: Order, reason: string, code?: Objection['code']) {
    const message = `"${target.label}" was not ${verb}. ${reason}`;
    super('DEPLOY_REFUSED', code === 'BREAKS_CALLERS' ? `${message} ${ALLOW_BREAKING}` : message);
    this.breakage = code === 'BREAKS_CALLERS' ? message : undefined;
  }
}

interface Host {
  readonly framework: Framework;
  readonly catalog: Catalog;
  readonly invoker: Invoker;
  readonly usage: Usage;
  readonly permissions: PermissionRules;
  readonly parties: Parties;
  readonly codedServices: KeepCodedServices;
  readonly olderVersions: OlderVersions;
  readonly folders: readonly string[];
  readonly log: Log;
  config(): Config;
}

const descriptionsOf = (entries: readonly CatalogEntry[]): IServiceDescription[] =>
  entries.map(({ description }) => description);

/** The one way in which the host writes to a watched folder: for uploads, rollbacks, removals and the console. */
export class Deployer {
  readonly folder: string;
  readonly ended = new Listeners<EndedOrder>();

  constructor(private readonly host: Host) {
    this.folder = host.folders[0] ?? '';
  }

  /**
   * Tries the files that `prepare` gives, and writes them only if all go live. It is called in the target's turn, so
   * what it finds in the folder is still so when they are written.
   */
  async propose(order: Order, prepare: () => Upload | Promise<Upload>): Promise<Deployed> {
    const { log, framework } = this.host;
    const { target, verb, by, requestId, dryRun } = order;
    const { subject, fileName } = target;
    const fields = {
      [subject.kind === 'file' ? 'looseFile' : 'bundle']: subject.name,
      user: by,
      requestId,
      dryRun: dryRun || undefined,
    };
    let digest: string | undefined;
    try {
      if (this.folder === '')
        throw new DeployRefusedError(order, 'This host watches no folder. Start it with --extensions.');
      // Replicas may have the folder at different paths, so the turn goes by a name within it.
      const result = await inTurn(this.folder, subject.kind === 'file' ? fileName : subject.name, async () => {
        const known = framework.generations.rivalsFor(subject.name).map(({ location }) => path.resolve(location));
        await framework.catchUp([subject], [...new Set([path.join(this.folder, fileName), ...known])]);
        const upload = await prepare();
        const writes = await writesOf(upload, target, this.folder, framework);
        digest = sha256(upload.bytes ?? (await fs.readFile([...writes.keys()].at(-1) ?? '')));
        return upload.bytes ? this.install(order, writes) : this.remove(order, writes);
      });
      const line = `"${target.label}" ${dryRun ? 'could be' : 'was'} ${verb} by "${by}"`;
      log.info(line, { ...fields, version: result.version, id: result.id, sha256: digest });
      this.ended.notify({ order, outcome: 'OK' });
      return result;
    } catch (thrown) {
      const { code, syscall } = thrown as NodeJS.ErrnoException;
      const unwritten = `The folder ${locationOf(this.folder)} cannot be written (${code}). Ask the operator to make it writable, or to make room.`;
      const error = syscall === undefined ? thrown : new DeployRefusedError(order, unwritten);
      if (error instanceof ServiceError) log.warn(error.message, { ...fields, code: error.code, sha256: digest });
      this.ended.notify({ order, outcome: error instanceof ServiceError ? error.code : 'INTERNAL' });
      throw error;
    }
  }

  /** The body is taken whole first, so that a slow sender keeps nobody else from their turn. */
  async deploy(order: Order, body: AsyncIterable<Uint8Array>): Promise<Deployed> {
    const bytes = buffer(body);
    await bytes.catch(() => {});
    return this.propose(order, async () => ({ bytes: await bytes }));
  }

  /** A rollback is its own approval of whatever it breaks, and its answer says what that is. */
  rollBack(order: Order, id: string | undefined): Promise<Deployed> {
    return this.propose({ ...order, allowBreaking: true }, () =>
      earlierVersion(order.target, id, this.host, () => this.remedyFor(order.target)),
    );
  }

  undeploy(order: Order): Promise<Deployed> {
    const { target } = order;
    return this.propose(order, () => {
      if (pathsOf(target, this.host.framework).length > 0) return { bytes: null };
      throw new ServiceError('NOT_FOUND', `"${target.label}" is not deployed.${this.remedyFor(target)}`);
    });
  }

  private remedyFor({ subject, label }: Target): string {
    const { teams } = this.host.config();
    return remedyForUnknown(label, this.host.framework, (other) => teams.of(other) === teams.of(subject));
  }

  private async install(order: Order, writes: Writes): Promise<Deployed> {
    const { framework, catalog, codedServices, olderVersions, usage, log } = this.host;
    const { subject, label } = order.target;
    const config = this.host.config();
    const refuse = (error: unknown): never => {
      throw new DeployRefusedError(order, messageOf(error));
    };
    const overlay = await overlayOf(writes, subject, this.folder, framework, config.framework.deploy).catch(refuse);
    if (order.verb !== 'rolled back' && !config.teams.areOn) await assertNoCommand(overlay, framework).catch(refuse);
    const [source] = overlay.bundles;
    const isRollback = order.verb === 'rolled back';
    if (order.dryRun) {
      const { generation } = source && !isRollback ? await framework.generations.inspect(source) : {};
      const tooOld = generation && olderVersions.objectionTo(generation);
      if (tooOld) refuse(tooOld.reason);
      const foreseen = await forecast(subject, overlay, framework, catalog.view, this.host.permissions).catch(refuse);
      const { before, after, version, isMajor, warnings } = foreseen;
      return { ...this.compare(order, before, after, isMajor), version, id: source && idOf(source), warnings };
    }

    const began = new Date().toISOString();
    const { entries: before } = await this.servicesOf(subject);
    if (subject.kind === 'bundle')
      codedServices.live.set(subject.name, descriptionsOf(before.filter(({ coded }) => coded)));
    if (source && isRollback) olderVersions.rollingBack.set(subject.name, idOf(source));
    await this.putLive(order, overlay, writes, async (verdicts) => {
      this.assertLive(order, verdicts);
      if (order.allowBreaking) await framework.history.approve(subject, order.by);
      if (refusesBreaking(subject, config) || (isRollback && source?.verified))
        await framework.history.announce(subject, order.by, began);
    }).finally(() => {
      codedServices.live.delete(subject.name);
      olderVersions.rollingBack.delete(subject.name);
    });

    const status = subject.kind === 'file' ? { location: subject.name } : framework.bundle(subject.name);
    const content = subject.kind === 'file' ? framework.files.live(subject.name) : source;
    const { entries, warnings } = await this.servicesOf(subject, status?.location);
    const isStopped = subject.kind === 'bundle' && framework.bundle(subject.name)?.state === 'disabled';
    const later = before.flatMap(({ description: { id } }) => catalog.view.get(id) ?? []);
    const breakage = isStopped
      ? undefined
      : breakageOf(descriptionsOf(before), descriptionsOf([...later, ...entries]), usage);
    // The rules have logged what it breaks of the catalog's index.
    if (breakage !== undefined && before.some(({ coded }) => coded))
      log.warn(`${label} has gone live, and breaks callers: ${breakage}.`, { bundle: subject.name });
    return {
      name: label,
      ...status,
      id: content && idOf(content),
      services: entries.map(({ description }) => description.id),
      warnings: [...(breakage === undefined ? [] : [`It breaks callers: ${breakage}.`]), ...warnings],
    };
  }

  private async remove(order: Order, writes: Writes): Promise<Deployed> {
    const { catalog, invoker } = this.host;
    const { subject, label } = order.target;
    const { view } = catalog;
    const needsIt = ({ description: { transportId, credentials }, bundle }: CatalogEntry): boolean =>
      [
        bundle,
        view.transports.get(transportId)?.bundle,
        view.credentialsProviders.get(credentials?.providerId ?? '')?.bundle,
      ].includes(subject.name);
    const dependents = subject.kind === 'bundle' ? [...view.entries()].filter(needsIt) : [];
    const lost = descriptionsOf([...new Set([...(await this.servicesOf(subject)).entries, ...dependents])]);
    const report = this.compare(order, lost, []);
    if (order.dryRun) return report;

    await this.putLive(order, { bundles: [], files: [], removed: [...writes.keys()].map(locationOf) }, writes);
    const giveUpAt = performance.now() + this.host.config().longestTimeoutMs;
    while (lost.some(({ id }) => invoker.inFlight.has(id)) && performance.now() < giveUpAt) await sleep(DRAIN_LOOK_MS);
    return { name: label, services: [], warnings: [] };
  }

  /** Has the framework try `overlay`, and writes it to the folder unless `accept` throws. */
  private putLive(
    order: Order,
    overlay: Overlay,
    writes: Writes,
    accept?: (verdicts: Verdict[]) => Promise<void>,
  ): Promise<void> {
    const { framework } = this.host;
    const subjects = [order.target.subject];
    return withStaged(this.folder, writes, (putInPlace) => {
      framework.history.credit(order.target.subject, order.by);
      return framework.propose(overlay, { subjects, proposer: order }, async (verdicts) => {
        framework.history.credit(order.target.subject, undefined);
        await accept?.(verdicts);
        await putInPlace();
        await Promise.all([framework.catchUp(subjects, [...writes.keys()]), framework.history.flushBriefly()]);
      });
    });
  }

  private assertLive(order: Order, verdicts: readonly Verdict[]): void {
    const { framework } = this.host;
    const { subject, fileName } = order.target;
    const objections = verdicts.flatMap(({ objection }) => objection ?? []);
    // The others may be held back only because they came with this one.
    const objection = objections.find(({ code }) => code !== 'HELD_BACK') ?? objections[0];
    if (objection) throw new DeployRefusedError(order, objection.reason, objection.code);
    if (subject.kind === 'file' && !framework.files.live(subject.name))
      throw new DeployRefusedError(order, notTaken(fileName));
    const { state = 'active', error, reason } = (subject.kind === 'bundle' && framework.bundle(subject.name)) || {};
    // Whoever has stopped a bundle can still take it back to a version that worked, and then start it.
    if (error === undefined && (state === 'active' || (state === 'disabled' && order.verb === 'rolled back'))) return;
    throw new DeployRefusedError(order, error ?? reason ?? 'It did not start. Try again.');
  }

  /** The answer of a dry run. It throws if the change would break callers who may not be broken. */
  private compare(
    order: Order,
    before: readonly IServiceDescription[],
    after: readonly IServiceDescription[],
    isMajor = false,
  ): Deployed {
    const breakage = order.allowBreaking || isMajor ? undefined : breakageOf(before, after, this.host.usage);
    if (breakage !== undefined)
      throw new DeployRefusedError(order, `It would break callers: ${breakage}.`, 'BREAKS_CALLERS');
    const services = after.map(({ id }) => id);
    return { name: order.target.label, dryRun: true, services, changes: changesBetween(before, after), warnings: [] };
  }

  /** A subject's live services, with those of its coded catalogs, and what is amiss with them and with what lies `at` its location. */
  private async servicesOf(subject: Subject, at?: string): Promise<{ entries: CatalogEntry[]; warnings: string[] }> {
    const { catalog } = this.host;
    const coded = await catalog.listCodedBy(subject.kind === 'bundle' ? subject.name : undefined);
    const { view } = catalog;
    const entries = [...[...view.entries()].filter((entry) => ownerOf(entry) === keyOf(subject)), ...coded.entries];
    const unavailable = entries.flatMap((entry) => {
      const reason = catalog.whyUnavailable(entry, view);
      return reason === undefined ? [] : `The service "${entry.description.id}" is unavailable. ${reason}`;
    });
    const problems = catalog
      .problems()
      .filter(
        ({ location, rival }) =>
          at !== undefined && (rival === at || `${location.replace(/:\d+$/, '')}/`.startsWith(`${at}/`)),
      );
    return { entries, warnings: [...unavailable, ...coded.warnings, ...problems.map(({ message }) => message)] };
  }
}
