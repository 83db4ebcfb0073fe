import { Listeners } from '../../async/listeners.js';
import type { Round, Step } from '../components/reconciler.js';
import type { Objection } from '../components/safe-updates.js';
import { bundlesUsedBy, type Plan, type Snapshot } from '../components/snapshot.js';
import type { Generation } from '../generations/generations.js';
import { bundleKey, describeSubject, type Part, type PartKey, type Parts, type Subject } from './parts.js';

/** What would go live in one step. */
export interface Proposal {
  /** What would run then. */
  readonly snapshot: Snapshot;
  readonly parts: Parts;
}

/** A reason not to let a part go live as proposed. */
export interface Finding {
  readonly part: PartKey;
  /** Without one, the part only waits for those that came with it, since one of them may make up for what it does. */
  readonly objection?: Objection;
  /** The parts whose next change may end the objection. */
  readonly related?: readonly PartKey[];
}

/** The layer above, which knows what bundles and files mean to callers. */
export interface Reviewer {
  /** Pairs of a part and a bundle that its services use, both as they are live and as they are to be. */
  uses(plan: Plan): Iterable<readonly [user: PartKey, bundle: string]>;
  review(proposal: Proposal): Iterable<Finding>;
  /** The parts that may not go live in any company, nor while the host starts. */
  forbidden(proposal: Proposal): Iterable<Finding>;
  /** The same for a bundle that has not been started, as far as its manifest tells. */
  whyForbidden(generation: Generation): string | undefined;
  /** Makes live what the files among these parts have offered. */
  commit(parts: Parts): void;
  /** The bundles and files that may not run unreviewed if they have changed while the host was down. */
  doubted(): ReadonlySet<PartKey>;
}

/** A part that the gate keeps from going live. */
export interface Hold {
  readonly subject: Subject;
  readonly objection: Objection;
  readonly related: readonly PartKey[];
}

/** Writes that were made together. Two changes become one when they touch the same part before it is live. */
export interface Change {
  joined?: Change;
}

export interface GateOptions {
  readonly reviewer: () => Reviewer;
  /** Makes the parts live. It runs in the very step that publishes their bundles. */
  commit(this: void, parts: Parts, withSettings: boolean): void;
  /** A new configuration may revoke something, so it waits no longer than this for the parts that came with it. */
  settingsWaitMs(this: void): number;
  /** Asks for another round. */
  wake(this: void): void;
}

function rootOf(change: Change): Change {
  let root = change;
  while (root.joined) root = root.joined;
  if (root !== change) change.joined = root;
  return root;
}

const isUnready = ({ state }: Part): boolean => state === 'arriving' || state === 'starting';
const altersWhatRuns = ({ effect }: Part): boolean => effect === 'replaces' || effect === 'removes';

/**
 * Decides, in each round of the reconciler, which bundles, loose files and settings go live together. Parts of one
 * change are tied if one uses the other, and tied parts go live in one step or not at all.
 */
export class Gate {
  /** The parts that are held back. Their earlier versions are to run instead. */
  readonly holds = new Map<PartKey, Hold>();
  readonly holdsChanged = new Listeners();
  /** The holds, and those that are being tried again, so that a reason does not flicker meanwhile. */
  readonly reasons = new Map<PartKey, Hold>();
  /** While the host starts there are no callers to protect, and whatever is ready and not forbidden goes live. */
  isOpen = true;
  /** Something that is ready waits for something that is not. */
  isWaiting = false;
  private readonly changes = new Map<PartKey, Change>();
  private settings?: { readonly change: Change; readonly dueAt: number; readonly timer: NodeJS.Timeout };

  constructor(private readonly options: GateOptions) {}

  /** Notes that these parts belong to `change`. */
  join(change: Change, keys: Iterable<PartKey>): void {
    const root = rootOf(change);
    for (const key of keys) {
      const earlier = rootOf(this.changes.get(key) ?? root);
      if (earlier !== root) earlier.joined = root;
      this.changes.set(key, root);
    }
  }

  /** Notes that a new configuration, which was first seen at `seenAt`, belongs to `change`. */
  joinSettings(change: Change, seenAt: number): void {
    if (this.settings) {
      const earlier = rootOf(this.settings.change);
      if (earlier !== rootOf(change)) earlier.joined = rootOf(change);
      return;
    }
    const dueAt = seenAt + this.options.settingsWaitMs();
    const timer = setTimeout(this.options.wake, dueAt - performance.now() + 2).unref();
    this.settings = { change, dueAt, timer };
  }

  /** These parts have a new version, of which nothing is known yet. */
  forgetReasons(keys: readonly PartKey[]): void {
    for (const key of keys) this.reasons.delete(key);
  }

  /** Tries all that is held back again, and together. With `changed`, only if one of those has to do with it. */
  retry(changed?: ReadonlySet<PartKey>): void {
    const concerns = ([key, { related }]: [PartKey, Hold]): boolean =>
      !changed || changed.has(key) || related.some((other) => changed.has(other));
    if (![...this.holds].some(concerns)) return;
    this.holds.clear();
    this.holdsChanged.notify();
  }

  /** What goes live now. Nothing, if a part has just been held back, which outdates the round's plan. */
  decide(round: Round, parts: Parts): Step | undefined {
    for (const known of [this.changes, this.reasons])
      for (const key of known.keys()) if (!parts.has(key)) known.delete(key);
    for (const [key, { state }] of parts) if (state === 'stuck' && !this.holds.has(key)) this.reasons.delete(key);
    const going = new Map([...parts].filter(([, { state }]) => state === 'ready'));
    const readyCount = going.size;
    let bundles = this.withBundles(going, round, parts);
    if (going.size > 0 && this.holdForbidden(going, round.preview(bundles))) return void this.holdsChanged.notify();
    if (!this.isOpen && parts.size > 0) {
      const holdCount = this.holds.size;
      const ties = this.tiesAmong(parts, round);
      this.holdWithStuck(parts, ties);
      // Each part that stays behind may keep others back, so this goes on until a pass leaves all that are left.
      for (let before = -1; before !== going.size && this.holds.size === holdCount;) {
        before = going.size;
        for (const [key, { effect }] of going) {
          const isAwaited = (other: PartKey): boolean => {
            const part = parts.get(other) as Part;
            // A removal is never held back, so it does not wait for a part that is stuck.
            return !going.has(other) && altersWhatRuns(part) && (effect !== 'removes' || part.state !== 'stuck');
          };
          if ([...(ties.get(key) ?? [])].some(isAwaited)) going.delete(key);
        }
        bundles = this.withBundles(going, round, parts);
        if (going.size === before && going.size > 0) this.review(going, round.preview(bundles), parts);
      }
      if (this.holds.size > holdCount) return void this.holdsChanged.notify();
    }
    const isRenewing = (name: string): boolean => !parts.has(bundleKey(name)) && !bundles.includes(name);
    const isBlocked = this.settingsWait(going, parts, round.changes.bundles.some(isRenewing));
    this.isWaiting = isBlocked || going.size < readyCount;
    if (isBlocked) return { bundles: [] };
    const { settings } = this;
    if (!settings && going.size === 0) return { bundles };
    clearTimeout(settings?.timer);
    this.settings = undefined;
    for (const key of going.keys()) for (const known of [this.changes, this.reasons]) known.delete(key);
    return { bundles, commit: () => this.options.commit(going, settings !== undefined) };
  }

  close(): void {
    clearTimeout(this.settings?.timer);
    this.settings = undefined;
    this.isOpen = true;
  }

  private changeOf(key: PartKey): Change | undefined {
    const change = this.changes.get(key);
    return change && rootOf(change);
  }

  private changesWith(parts: Parts, test: (part: Part) => boolean): Set<Change | undefined> {
    return new Set([...parts].flatMap(([key, part]) => (test(part) ? (this.changeOf(key) ?? []) : [])));
  }

  /** The bundles that the plan lets go live with `going`. It takes from `going` the parts that need others. */
  private withBundles(going: Map<PartKey, Part>, { changes, isReady }: Round, parts: Parts): string[] {
    const bundles = changes.publishable((name) => {
      const state = parts.get(bundleKey(name))?.state;
      // The earlier version of a stuck bundle may still have to be renewed or restarted, as may any other bundle.
      return isReady(name) && (state === undefined || state === 'stuck' || going.has(bundleKey(name)));
    });
    const [changing, publishable] = [new Set(changes.bundles), new Set(bundles)];
    for (const [key, { kind, name, installer }] of going) {
      const bundle = kind === 'bundle' ? name : (installer ?? '');
      if (changing.has(bundle) && !publishable.has(bundle)) going.delete(key);
    }
    return bundles;
  }

  /** For each part, those of the same change that it uses or that use it, also by way of bundles that stay. */
  private tiesAmong(parts: Parts, { live, plan }: Round): Map<PartKey, Set<PartKey>> {
    const ties = new Map<PartKey, Set<PartKey>>();
    if (parts.size < 2 || ![...parts.values()].some(({ kind }) => kind === 'bundle')) return ties;
    const uses = new Map<PartKey, Set<PartKey>>();
    const link = (links: typeof uses, from: PartKey, to: PartKey): unknown =>
      links.set(from, (links.get(from) ?? new Set<PartKey>()).add(to));
    for (const [user, bundle] of this.options.reviewer().uses(plan)) link(uses, user, bundleKey(bundle));
    for (const [name, bundle] of [...live, ...plan])
      for (const used of bundlesUsedBy(bundle)) link(uses, bundleKey(name), bundleKey(used));
    for (const [key, { installer, effect }] of parts) {
      const change = this.changeOf(key);
      if (!change || effect === 'none') continue;
      if (installer !== undefined) link(uses, key, bundleKey(installer));
      const reached = new Set([key]);
      for (const each of reached) for (const used of uses.get(each) ?? []) reached.add(used);
      for (const other of reached) {
        if (other === key || this.changeOf(other) !== change) continue;
        link(ties, key, other);
        link(ties, other, key);
      }
    }
    return ties;
  }

  /** Holds back the parts that are tied to a failed update, unless more of their change is on its way. */
  private holdWithStuck(parts: Parts, ties: Map<PartKey, Set<PartKey>>): void {
    const incomplete = this.changesWith(parts, ({ state }) => state === 'arriving');
    for (const [key, stuck] of parts) {
      if (stuck.state !== 'stuck' || stuck.effect !== 'replaces' || incomplete.has(this.changeOf(key))) continue;
      for (const other of ties.get(key) ?? []) {
        const part = parts.get(other) as Part;
        // A file that is being installed may yet prove to be unchanged.
        const isUpdate = part.state === 'ready' || (part.state === 'starting' && part.kind === 'bundle');
        if (!isUpdate || part.effect === 'removes' || this.holds.has(other)) continue;
        const reason =
          `It came with a change of ${describeSubject(stuck)}, which cannot go live, and one uses the other. ` +
          'Mend that change, or undo it.';
        this.hold(other, part, { reason, isLogged: false }, [key]);
        // Without the part that came with it, it would be tried against the old version of that part.
        if (stuck.objection && !this.holds.has(key)) this.hold(key, stuck, stuck.objection, [other]);
      }
    }
  }

  /** Whether there was any part to hold. */
  private holdForbidden(going: Parts, snapshot: Snapshot): boolean {
    const holdCount = this.holds.size;
    for (const { part, objection } of this.options.reviewer().forbidden({ snapshot, parts: going }))
      if (objection) this.hold(part, going.get(part) as Part, objection, []);
    return this.holds.size > holdCount;
  }

  /** Takes from `going` what the reviewer finds fault with. It is held back once nothing is left that could mend that. */
  private review(going: Map<PartKey, Part>, snapshot: Snapshot, parts: Parts): void {
    const incomplete = this.changesWith(parts, isUnready);
    const isAnyStarting = [...parts.values()].some(({ state }) => state === 'starting');
    for (const { part: key, objection, related = [] } of [
      ...this.options.reviewer().review({ snapshot, parts: going }),
    ]) {
      const part = going.get(key);
      if (!part) continue;
      const hasCompany = incomplete.has(this.changeOf(key));
      if (!objection) {
        if (hasCompany && !part.stopsFirst) going.delete(key);
        continue;
      }
      going.delete(key);
      if (!hasCompany && (!isAnyStarting || part.stopsFirst)) this.hold(key, part, objection, related);
    }
  }

  /** Whether a new configuration still waits. All else then waits with it, since its rules may be meant for any of it. */
  private settingsWait(going: Parts, parts: Parts, areRenewalsLeft: boolean): boolean {
    if (!this.settings || this.isOpen || performance.now() >= this.settings.dueAt) return false;
    const change = rootOf(this.settings.change);
    return [...parts].some(([key, part]) => {
      const isAwaited = this.changeOf(key) === change && altersWhatRuns(part) && part.state !== 'stuck';
      return isAwaited && (!going.has(key) || areRenewalsLeft);
    });
  }

  private hold(key: PartKey, { kind, name }: Part, objection: Objection, related: readonly PartKey[]): void {
    const hold = { subject: { kind, name }, objection, related };
    for (const known of [this.holds, this.reasons]) known.set(key, hold);
  }
}
