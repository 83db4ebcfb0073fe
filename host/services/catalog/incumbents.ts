// What is confined displaces nothing: not what runs beside it, and not what is stopped or broken.
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import {
  isServing,
  type Contents,
  type Inventory,
  type Setup,
  type Snapshot,
  type Table,
} from '../../framework/index.js';
import type { Problem } from '../../reporting/problems.js';
import type { Confinement } from '../permissions/confinement.js';
import type { Holder, Holders } from '../permissions/holders.js';
import type { Parties } from '../permissions/parties.js';

/** The names of one kind that a view has given out, each with the loose file or else the bundle that has it. */
export type Given = Iterable<readonly [name: string, owner: Owner]>;

export interface Owner {
  readonly file?: string;
  readonly bundle?: string;
  readonly setup?: Pick<Setup, 'name'>;
}

/** What runs, or would. */
interface Running {
  readonly snapshot: Snapshot;
  readonly contents: Contents;
  readonly config: Config;
  confinementOf(owner: Owner): Confinement | undefined;
}

/** A coded catalog may make up ids without end. */
const MOST_SERVICES = 100_000;

const isOwn = ({ party, bundle, place }: Holder, own: Confinement): boolean =>
  party === own.party || (bundle === undefined ? place === own.who.place : bundle === own.who.subject.name);

/** Remembers who has each service, transport and group, and keeps those names from confined newcomers. */
export class Incumbents {
  private readonly places = new WeakMap<Inventory | Contents, Set<string>>();
  private listings = 0;

  constructor(
    private readonly holders: Holders,
    readonly parties: Parties,
    private readonly table: Table,
  ) {}

  /** Differs when a view with confined things in it may have to give its names out anew. */
  get stamp(): readonly unknown[] {
    return [this.table.inventory, this.listings];
  }

  /** The holder that keeps a name from `own`, although it does not offer it in what is `running`. */
  against(noun: string, name: string, own: Confinement, running: Running): Holder | undefined {
    const holder = this.holders.of(noun, name);
    return holder && !isOwn(holder, own) && this.keeps(holder, running) ? holder : undefined;
  }

  /** Offers in the order in which they get their names: those that are not confined, then incumbents, then the rest. */
  inOrder<T>(
    noun: string,
    offers: readonly T[],
    running: Running,
    [nameOf, ownerOf]: [(offer: T) => string, (offer: T) => Owner],
    report: (problem: Problem) => void,
  ): { offers: T[]; hasConfined: boolean } {
    const [trusted, incumbent, rest]: [T[], T[], T[]] = [[], [], []];
    for (const offer of offers) {
      const own = running.confinementOf(ownerOf(offer));
      const holder = own && this.holders.of(noun, nameOf(offer));
      if (!own) trusted.push(offer);
      else if (holder && isOwn(holder, own)) incumbent.push(offer);
      else if (!holder || !this.keeps(holder, running)) rest.push(offer);
      else report(this.withheld(noun, nameOf(offer), own, holder, running));
    }
    return { offers: [...trusted, ...incumbent, ...rest], hasConfined: trusted.length < offers.length };
  }

  /** Takes note of the names that the live view has given out. */
  note(noun: string, given: Given, running: Running): void {
    const left = new Set(this.holders.all(noun).keys());
    for (const [name, owner] of given) {
      left.delete(name);
      const holder = this.holderOf(owner, running);
      if (holder.party === undefined || !this.holders.of(noun, name)?.listed) this.holders.set(noun, name, holder);
    }
    // While the host starts, most holders have yet to come.
    for (const name of this.table.isStarting ? [] : left)
      if (!this.keeps(this.holders.of(noun, name) as Holder, running)) this.holders.set(noun, name, undefined);
  }

  /** Takes note of a service that a coded catalog has given. */
  noteListed(id: string, owner: Owner, running: Running): void {
    if (this.holders.all('service').size >= MOST_SERVICES) return;
    if (this.holders.set('service', id, { ...this.holderOf(owner, running), listed: true })) this.listings++;
  }

  private holderOf(owner: Owner, running: Running): Holder {
    const { file, bundle = '' } = owner;
    const party = running.confinementOf(owner)?.party;
    if (file !== undefined) return { place: this.parties.placeOf(file), party };
    const { location = '', shipped } = running.snapshot.bundles.get(bundle)?.runnable ?? {};
    return { place: shipped ? '' : this.parties.placeOf(location), bundle, party };
  }

  /** It is installed, and what it offers does not tell all that is its own. */
  private keeps({ place, bundle, listed }: Holder, { snapshot, contents }: Running): boolean {
    const { inventory, selection } = this.table;
    const placesOf = (all: readonly { location: string }[]): Set<string> =>
      new Set(all.map(({ location }) => this.parties.placeOf(location)));
    const { bundles, files, refused, incomplete } = inventory;
    const installed = memo(this.places, inventory, () =>
      placesOf([...bundles, ...files, ...refused, ...incomplete.map((location) => ({ location }))]),
    );
    if (!installed.has(place) && !selection.candidates.has(bundle ?? '')) return false;
    if (bundle === undefined) return !memo(this.places, contents, () => placesOf(contents.readings)).has(place);
    const live = snapshot.bundles.get(bundle);
    const isWhole =
      live && isServing(live) && [...live.components.values()].every(({ state }) => state === 'satisfied');
    return listed === true || !isWhole;
  }

  private withheld(noun: string, name: string, { who }: Confinement, holder: Holder, running: Running): Problem {
    const location = running.snapshot.bundles.get(who.subject.name)?.runnable.location ?? who.subject.name;
    const whose = holder.bundle === undefined ? holder.place : `the bundle "${holder.bundle}"`;
    const message = `${location}: its ${noun} "${name}" is not used, because that belongs to ${whose}, and what is confined displaces nothing. Change one id, or remove the other.`;
    return { code: 'NAME_TAKEN', location, message, subject: name };
  }
}
