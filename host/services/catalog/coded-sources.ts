// A service is derived at once, and a coded catalog answers in its own time. So what the catalogs list is kept here,
// from the moment when a file first has a service that is made of others.
import { isDeepStrictEqual } from 'node:util';
import type { IServiceCatalog, IServiceDescription } from '../../../sdk/index.js';
import { withDeadline } from '../../async/deadline.js';
import { Listeners } from '../../async/listeners.js';
import type { Instance } from '../../framework/index.js';
import { HOST_USER } from '../access/identity.js';
import { adoptDescription } from '../descriptions/from-code.js';
import { reachesManager } from './coded-catalogs.js';

const RETRY_MS = 2000;

type Listed = ReadonlyMap<string, IServiceDescription>;

interface Known {
  listed?: Listed;
  /** How often it has been asked, so that a late answer does not replace a newer one. */
  asked: number;
  retry?: NodeJS.Timeout;
}

/** What each coded catalog last listed for an admin. */
export class CodedSources {
  /** A catalog that is in service has listed something else. */
  readonly changed = new Listeners();
  version = 0;
  private readonly catalogs = new Map<Instance, Known>();
  private isWanted = false;

  constructor(private readonly limitMs: () => number) {}

  of(catalog: Instance): Listed | undefined {
    return this.catalogs.get(catalog)?.listed;
  }

  /** A catalog is activating. Until it has answered, it is taken to list what its earlier version did. */
  async add(catalog: Instance): Promise<void> {
    const isEarlier = ({ bundle, component }: Instance): boolean =>
      bundle === catalog.bundle && component.name === catalog.component.name;
    const earlier = [...this.catalogs.keys()].find(isEarlier);
    this.catalogs.set(catalog, { listed: earlier && this.of(earlier), asked: 0 });
    // One that lists through the service manager would wait for the very update that it is part of.
    if (this.isWanted && !reachesManager(catalog)) await this.ask(catalog);
  }

  /** Forgets the catalogs that have been retired. */
  keep(live: readonly Instance[]): void {
    for (const catalog of this.catalogs.keys())
      if (catalog.closing && !live.includes(catalog)) this.catalogs.delete(catalog);
  }

  /** One that has failed is not waited for, and is asked again by itself. */
  async askAll(test: (catalog: Instance) => boolean = () => true): Promise<void> {
    this.isWanted = true;
    const mayAsk = (catalog: Instance): boolean =>
      !this.catalogs.get(catalog)?.retry && (catalog.publishedAt !== Infinity || !reachesManager(catalog));
    await Promise.all(
      [...this.catalogs.keys()]
        .filter(test)
        .filter(mayAsk)
        .map((catalog) => this.ask(catalog)),
    );
  }

  /** Their answers may have changed. */
  async askAgain(test?: (catalog: Instance) => boolean): Promise<void> {
    if (this.isWanted) await this.askAll(test);
  }

  private async ask(catalog: Instance): Promise<void> {
    const known = this.catalogs.get(catalog);
    if (!known || catalog.closing) return;
    const turn = ++known.asked;
    let given: unknown[];
    try {
      const query = { user: HOST_USER, locale: 'en', status: 'all' } as const;
      const answer = catalog.use((service: IServiceCatalog) => service.getServiceDescriptions(query));
      given = [...(await withDeadline(answer, this.limitMs(), () => 'The catalog is too slow.'))];
    } catch {
      // Its last answer stays. A listing or a call tells of the fault.
      if (turn === known.asked) known.retry = setTimeout(() => void this.ask(catalog), RETRY_MS).unref();
      return;
    }
    if (turn === known.asked) known.retry = undefined;
    else if (known.listed) return;
    const listed = new Map<string, IServiceDescription>();
    for (const description of given.flatMap(adopted)) {
      const before = known.listed?.get(description.id);
      listed.set(description.id, before && isDeepStrictEqual(before, description) ? before : description);
    }
    if (isDeepStrictEqual(listed, known.listed)) return;
    known.listed = listed;
    this.version++;
    if (catalog.publishedAt !== Infinity) this.changed.notify();
  }
}

/** A listing warns of one that is not valid. */
function adopted(given: unknown): IServiceDescription[] {
  try {
    return [adoptDescription(given)];
  } catch {
    return [];
  }
}
