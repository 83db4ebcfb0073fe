import path from 'node:path';
import { ServiceError } from '../../../sdk/index.js';
import {
  isInside,
  isSingleFileName,
  locationOf,
  type Framework,
  type PastVersion,
  type Update,
} from '../../framework/index.js';
import { awaitsApproval, describeSubject, type Subject } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { Names } from '../permissions/names.js';

/** How often a replica looks whether another has let through what it holds back. */
const LOOK_EVERY_MS = 1000;

/** A folder that the host cannot write to is no fault. Its replicas then agree only through a shared history. */
const ignoreReadOnly = (): void => {};

/** What admins ask about a bundle's or a loose file's versions. */
export class Versions {
  private readonly timer: NodeJS.Timeout;
  private isLooking = false;
  /** The updates that waited for an approval after the framework's last round. */
  private waiting: Update[] = [];

  constructor(
    private readonly framework: Framework,
    private readonly folders: readonly string[],
    private readonly names: Names,
  ) {
    framework.changed.add(() => {
      this.waiting = [...framework.table.updates.values()].filter((each) =>
        awaitsApproval(framework.objectionTo(each)),
      );
    });
    this.timer = setInterval(() => void this.followReplicas(), LOOK_EVERY_MS).unref();
  }

  /** The versions that have been live, also of what has been removed since. `subjects` are what `name` may mean. */
  async history(name: string, subjects: readonly Subject[]): Promise<{ subject: Subject; versions: PastVersion[] }> {
    for (const subject of subjects) {
      const versions = await this.framework.history.versions(subject);
      if (versions || this.exists(subject)) return { subject, versions: versions ?? [] };
    }
    throw this.notFound(name);
  }

  /** Lets through the update that waits for an approval, or hands a name in `sandbox/` over. Gives why it is still not live, if so. */
  async approve(name: string, by: string): Promise<{ name: string; live: boolean; error?: string }> {
    const { framework } = this;
    if (await this.names.handOver(name)) {
      await framework.reconsider();
      const { error, reason } = framework.bundle(name) ?? {};
      return { name, live: (error ?? reason) === undefined, error: error ?? reason };
    }
    const subject = this.meanings(name).find((each) => this.exists(each));
    if (!subject) throw this.notFound(name);
    const objection = framework.objectionTo(subject);
    if (!awaitsApproval(objection)) {
      const state = objection
        ? `It is held back for another reason. ${objection.reason}`
        : '"plugbay bundles" lists what is held back.';
      throw new ServiceError('CONFLICT', `No update of ${describeSubject(subject)} waits for an approval. ${state}`);
    }
    // Both note what is offered at this moment. A version that arrives while one is written has not been approved.
    await Promise.all([
      framework.history.approve(subject, by),
      framework.history.announce(subject, by, new Date().toISOString()).catch(ignoreReadOnly),
    ]);
    await framework.retry([subject]);
    const error =
      subject.kind === 'bundle'
        ? framework.bundle(subject.name)?.error
        : framework.problems().find(({ location }) => location === subject.name)?.message;
    return { name: subject.name, live: error === undefined, error };
  }

  close(): void {
    clearInterval(this.timer);
  }

  /** A name is a bundle's, or a loose file's path within its watched folder, or that file's location as messages give it. */
  meanings(name: string): Subject[] {
    const files = [...this.folders.map((folder) => path.resolve(folder, name)), path.resolve(name)];
    const watched = files.filter((file) => this.folders.some((folder) => isInside(folder, file)));
    return [
      { kind: 'bundle', name: this.bundleCalled(name) },
      ...watched.map((file) => ({ kind: 'file', name: locationOf(file) }) as const),
    ];
  }

  /** A one-file bundle also goes by the name of its file, under which it is deployed. */
  bundleCalled(name: string): string {
    const isFileName = isSingleFileName(name) && path.basename(name) === name && !this.framework.bundle(name);
    return isFileName ? path.parse(name).name : name;
  }

  exists({ kind, name }: Subject): boolean {
    return kind === 'bundle'
      ? this.framework.bundle(name) !== undefined
      : this.framework.files.live(name) !== undefined;
  }

  notFound(name: string): ServiceError {
    const names = this.framework.bundles().map((bundle) => bundle.name);
    const remedy = didYouMean(name, names) || " Give a bundle's name, or a file's path within the watched folder.";
    return new ServiceError('NOT_FOUND', `There is no bundle or loose file "${name}".${remedy}`);
  }

  private async followReplicas(): Promise<void> {
    const { framework, waiting } = this;
    if (this.isLooking) return;
    const { history } = framework;
    // A notice with no seal lets no older version through, so trying that again each second would be in vain.
    const approved = waiting.filter(
      (update) =>
        history.approverOf(update) !== undefined &&
        (framework.objectionTo(update)?.code !== 'OLDER' || history.acceptedAt(update) !== undefined),
    );
    if (approved.length > 0) void framework.retry(approved);
    // That another replica runs an older signed version is no reason to do so too.
    // Nor can one run a proposal, which is in no folder yet.
    const held = waiting
      .filter((update) => update.state === 'stuck' && !update.proposer && !approved.includes(update))
      .filter((update) => framework.objectionTo(update)?.code === 'BREAKS_CALLERS');
    this.isLooking = true;
    await history.compareWithReplicas(held).catch(ignoreReadOnly);
    this.isLooking = false;
  }
}
