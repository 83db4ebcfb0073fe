// Which updates go live together, and which are held back. It is a pure function, which each round asks afresh.
import { bundleKey, describeSubject, type Objection, type Subject, type SubjectKey } from '../../reporting/problems.js';

/** Who has proposed an update, if it did not come from the folder. All the updates of one proposal go live, or none. */
export interface Proposer {
  readonly by: string;
  readonly allowBreaking: boolean;
}

/** What has become of one subject of a proposal. Without an objection, nothing kept it from going live. */
export interface Verdict {
  readonly subject: Subject;
  readonly objection?: Objection;
}

/** A bundle or loose file that is not live as it is offered. */
export interface Update extends Subject {
  /**
   * `arriving`: it is being copied, removed or compiled. `starting`: it is being activated or read.
   * `stuck`: it has failed or is held back, and the live version goes on.
   */
  readonly state: 'arriving' | 'starting' | 'ready' | 'stuck';
  readonly effect: 'adds' | 'replaces' | 'removes';
  /** The same object for all that was written together. */
  readonly change?: object;
  readonly proposer?: Proposer;
  readonly isHeld?: boolean;
  /** Why it is stuck, if a plan found that out. Such a bundle may do better in another plan. */
  readonly objection?: Objection;
  /** The bundle of the reader that has read it, or one of its files. */
  readonly reader?: string;
  /** The bundle itself is as it was. This file of it has news from a far side. */
  readonly news?: string;
  /** It owns a port or a lock that a successor may need, so it does not wait for what it has no tie to. */
  readonly stopsFirst?: boolean;
}

export type Updates = ReadonlyMap<SubjectKey, Update>;

/** What would go live at once. `bundles` also has those that are only renewed. */
export interface Step {
  readonly going: Updates;
  readonly bundles: readonly string[];
}

/** A rule's reason not to let an update go live in some step. */
export interface Finding {
  readonly key: SubjectKey;
  /** Without one, the update only waits for those that came with it, since one of them may make up for what it does. */
  readonly objection?: Objection;
  /** Nothing that is still on its way could end the objection. */
  readonly isFinal?: boolean;
  /** The subjects whose next change may end the objection. */
  readonly related?: readonly SubjectKey[];
  /** The change of any subject may end it. */
  readonly concernsAll?: boolean;
}

export interface Situation {
  readonly updates: Updates;
  /** While the host starts there are no callers to protect, so nothing waits for anything else. */
  readonly isStarting: boolean;
  /** The change that a new configuration came with, for as long as it may wait for that. */
  readonly settings?: object;
  /** The bundles that the plan updates, renews or removes. */
  readonly changing: readonly string[];
  /** Those of them that are active, that `mayGo`, and that need no other. */
  publishable(this: void, mayGo: (bundle: string) => boolean): string[];
  /** Pairs of a subject and one that it uses, both as they are live and as they are offered. */
  uses(this: void): Iterable<readonly [user: SubjectKey, used: SubjectKey]>;
  review(this: void, step: Step): Iterable<Finding>;
}

/** Either some updates are to be held back, after which the host plans and asks again, or a step is taken. */
export type Judgement =
  | { readonly holds: readonly Finding[] }
  | {
      /** Absent while a new configuration waits. All else waits with it, since its rules may be meant for any of it. */
      readonly step?: Step;
      /** Something that is ready waits for something that is not. */
      readonly isWaiting: boolean;
    };

type Ties = ReadonlyMap<SubjectKey, ReadonlySet<SubjectKey>>;

const changesWith = (updates: Updates, ...states: Update['state'][]): Set<object | undefined> =>
  new Set([...updates.values()].flatMap(({ state, change }) => (states.includes(state) && change ? change : [])));

/** Updates are tied if they are of one change and one uses the other, also by way of bundles that stay. */
function tiesIn({ updates, uses, changing }: Situation): Ties {
  const ties = new Map<SubjectKey, Set<SubjectKey>>();
  if (updates.size < 2) return ties;
  const used = new Map<SubjectKey, Set<SubjectKey>>();
  const link = (links: typeof ties, from: SubjectKey, to: SubjectKey): unknown =>
    from === to || links.set(from, (links.get(from) ?? new Set<SubjectKey>()).add(to));
  const tie = (a: SubjectKey, b: SubjectKey): unknown => link(ties, a, b) && link(ties, b, a);
  for (const [user, other] of uses()) link(used, user, other);
  const proposed = [...updates].filter(([, { proposer }]) => proposer);
  for (const [key, { change, proposer, reader, state }] of updates) {
    if (reader !== undefined) link(used, key, bundleKey(reader));
    // A file that an updated reader has read cannot stay behind when the reader goes live.
    if (reader !== undefined && state !== 'stuck' && changing.includes(reader) && updates.has(bundleKey(reader)))
      tie(key, bundleKey(reader));
    for (const [other, update] of proposer ? proposed : []) if (update.proposer === proposer) tie(key, other);
    const reached = new Set(change ? [key] : []);
    for (const each of reached) for (const other of used.get(each) ?? []) reached.add(other);
    for (const other of reached) if (updates.get(other)?.change === change) tie(key, other);
  }
  return ties;
}

/** A failed update holds back those that are tied to it, unless more of their change is on its way. */
function* heldWithStuck(updates: Updates, ties: Ties): Generator<Finding> {
  const incomplete = changesWith(updates, 'arriving');
  for (const [key, stuck] of updates) {
    const isFailedUpdate = stuck.state === 'stuck' && (stuck.effect === 'replaces' || stuck.proposer !== undefined);
    if (!isFailedUpdate || incomplete.has(stuck.change)) continue;
    for (const other of ties.get(key) ?? []) {
      const { state, kind, effect } = updates.get(other) as Update;
      // A file that is still being read may yet prove to be unchanged.
      if (effect === 'removes' || !(state === 'ready' || (state === 'starting' && kind === 'bundle'))) continue;
      const reason =
        `It came with a change of ${describeSubject(stuck)}, which cannot go live, and one uses the other. ` +
        'Mend that change, or undo it.';
      yield { key: other, objection: { code: 'HELD_BACK', reason }, related: [key] };
      // Otherwise it would be tried again against the old version of the one that came with it.
      if (stuck.objection && !stuck.isHeld) yield { key, objection: stuck.objection, related: [other] };
    }
  }
}

/** The most of `candidates` that can go live at once, before any rule is asked. */
function largestStep(candidates: Updates, { updates, changing, publishable }: Situation, ties: Ties): Step {
  const going = new Map(candidates);
  // The live version of a stuck bundle may still have to be renewed or restarted, as may any other bundle.
  const mayGo = (name: string): boolean =>
    going.has(bundleKey(name)) || (updates.get(bundleKey(name))?.state ?? 'stuck') === 'stuck';
  // Each update that stays behind may keep others back, so this goes on until a pass leaves all that are left.
  for (;;) {
    const [bundles, before] = [publishable(mayGo), going.size];
    const staying = new Set(changing);
    for (const name of bundles) staying.delete(name);
    for (const [key, { kind, name, reader = '', effect }] of going) {
      const isAwaited = (other: SubjectKey): boolean => {
        const tied = updates.get(other) as Update;
        // A removal is never held back, so it does not wait for an update that is stuck.
        if (going.has(other) || (effect === 'removes' && tied.state === 'stuck')) return false;
        return tied.effect !== 'adds' || tied.proposer !== undefined;
      };
      const isPlannedLater = staying.has(reader) || (kind === 'bundle' && staying.has(name));
      if (isPlannedLater || [...(ties.get(key) ?? [])].some(isAwaited)) going.delete(key);
    }
    if (going.size === before) return { going, bundles };
  }
}

/** A new configuration waits for the updates that came with it, and for the edits that it may yet make sound. */
function isAwaitedBySettings({ updates, settings, changing }: Situation, { going, bundles }: Step): boolean {
  const areRenewalsLeft = changing.some((name) => !updates.has(bundleKey(name)) && !bundles.includes(name));
  return [...updates].some(([key, { change, kind, effect, state }]) => {
    if (effect === 'adds' || state === 'stuck') return false;
    return change === settings ? !going.has(key) || areRenewalsLeft : kind === 'file' && state === 'starting';
  });
}

export function judge(situation: Situation): Judgement {
  const { updates, isStarting, settings, review } = situation;
  const ready = new Map([...updates].filter(([, { state }]) => state === 'ready'));
  const hasWork = [...updates.values()].some(({ state }) => state === 'ready' || state === 'starting');
  const ties: Ties = isStarting || !hasWork ? new Map() : tiesIn(situation);
  const holds = [...heldWithStuck(updates, ties)];
  const incomplete = changesWith(updates, 'arriving', 'starting');
  const isUnderWay = (key: SubjectKey): boolean => updates.get(key)?.state === 'starting';
  const isAnyBundleStarting = [...updates].some(([key, { kind }]) => kind === 'bundle' && isUnderWay(key));

  let step = largestStep(ready, situation, ties);
  while (holds.length === 0 && step.going.size > 0) {
    const left = new Map(step.going);
    for (const finding of review(step)) {
      const { key, objection, isFinal } = finding;
      const related = finding.concernsAll ? [...updates.keys()] : (finding.related ?? []);
      const update = left.get(key);
      if (!update) continue;
      const hasCompany = incomplete.has(update.change);
      if (objection || (hasCompany && !update.stopsFirst)) left.delete(key);
      // It is held back only once nothing is left that could mend what the rule has found.
      const mayBeMended = hasCompany || (!update.stopsFirst && (isAnyBundleStarting || related.some(isUnderWay)));
      if (objection && (isFinal || !mayBeMended)) holds.push(finding);
    }
    if (left.size === step.going.size) break;
    step = largestStep(left, situation, ties);
  }
  if (holds.length > 0) return { holds };
  if (settings && !isStarting && isAwaitedBySettings(situation, step)) return { isWaiting: true };
  return { step, isWaiting: step.going.size < ready.size };
}
