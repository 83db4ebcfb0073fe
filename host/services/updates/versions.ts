import path from 'node:path';
import { ServiceError } from '../../../sdk/index.js';
import { isInside, isSingleFileName, locationOf, type Framework, type PastVersion } from '../../framework/index.js';
import { awaitsApproval, describeSubject, type Subject } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { Names } from '../permissions/names.js';

/** How often a replica looks in the history for an approval that another was given. */
const LOOK_EVERY_MS = 1000;

/** What admins ask about a bundle's or a loose file's versions. */
export class Versions {
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly framework: Framework,
    private readonly folders: readonly string[],
    private readonly names: Names,
  ) {
    this.timer = setInterval(() => {
      const approved = [...framework.table.updates.values()].filter(
        (update) => awaitsApproval(framework.objectionTo(update)) && framework.history.approverOf(update) !== undefined,
      );
      if (approved.length > 0) void framework.retry(approved);
    }, LOOK_EVERY_MS).unref();
  }

  /** The versions that have been live, also of what has been removed since. `subjects` are what `name` may mean. */
  async history(name: string, subjects: readonly Subject[]): Promise<PastVersion[]> {
    for (const subject of subjects) {
      const versions = await this.framework.history.versions(subject);
      if (versions || this.exists(subject)) return versions ?? [];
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
    await framework.history.approve(subject, by);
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
}
