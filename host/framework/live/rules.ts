import { bundleKey, messageOf, type Objection, type SubjectKey } from '../../reporting/problems.js';
import type { Bounds } from '../components/bounds.js';
import type { Runnable } from '../components/runnable.js';
import type { Round } from '../components/reconciler.js';
import { bundlesUsedBy, type Plan, type Snapshot } from '../components/snapshot.js';
import type { Terms } from '../diagnosis/status.js';
import type { FileRules, Reading } from '../files/file-version.js';
import { isSound, subjectOf } from '../files/listing.js';
import { isPublished } from '../files/reader.js';
import type { BundleCandidate, CandidateRules, Generation } from '../generations/generations.js';
import type { Setup } from '../manifest/setup.js';
import type { Files } from './files.js';
import type { Finding, Updates } from './judge.js';
import type { Entries } from './kept-settings.js';
import type { SetupRules } from './setups.js';

/** What calls see besides the snapshot. A step that changes any of it makes a new object. */
export interface Contents {
  readonly readings: readonly Reading[];
  /** The settings of the live versions that do not run with the newest. */
  readonly kept: ReadonlyMap<SubjectKey, Entries>;
}

/** What calls would see after a step. */
export interface Prospect {
  readonly going: Updates;
  readonly isStarting: boolean;
  /** The contents as they are, but with the settings that the live versions would keep. */
  readonly before: Contents;
  after(this: void): { snapshot: Snapshot; contents: Contents };
}

/** The layer above, which knows what bundles and files mean to callers. */
export interface Rules extends CandidateRules, FileRules, SetupRules {
  /** Pairs of a subject and one that its services use: as they are live, as they are planned and as they have been read. */
  uses(plan: Plan, arriving: Iterable<Reading>): Iterable<readonly [user: SubjectKey, used: SubjectKey]>;
  review(prospect: Prospect): Iterable<Finding>;
  /** These updates, which were in the last review, have gone live. */
  passed(going: Updates): void;
  /** Set for a bundle that is confined, which then runs in the sandbox. */
  boundsOf(bundle: Pick<Runnable, 'manifest' | 'location' | 'shipped'>): Bounds | undefined;
  /** `generation` is the one that runs, or else the candidate's. */
  statusOf(candidate: BundleCandidate, generation: Generation | undefined, setups: readonly Setup[]): Terms;
  /** Why a bundle that is sound has to wait before it is started, as far as its manifest tells. */
  objectionTo(generation: Generation): Objection | undefined;
  /** At start: the subjects that must be reviewed if they have changed meanwhile, and the files that lose to another. */
  doubted(): { ifChanged: ReadonlySet<SubjectKey>; displaced: ReadonlySet<string> };
}

export function* usesAmongBundles({ live, plan }: Round): Generator<[SubjectKey, SubjectKey]> {
  for (const [name, bundle] of [...live, ...plan])
    for (const used of bundlesUsedBy(bundle)) yield [bundleKey(name), bundleKey(used)];
}

/** Holds back a new reader that refuses a file which runs, since the next start would lose that file's services. */
function* keepReadable(going: Updates, files: Files): Generator<Finding> {
  if (![...going.values()].some(({ kind }) => kind === 'bundle')) return;
  for (const { reading, listed } of files.refused()) {
    if (!reading?.reader || isPublished(reading.reader) || !isSound(listed)) continue;
    const [key, owner] = [bundleKey(reading.reader.instance.bundle), subjectOf(reading)];
    const reason = `It refuses a file that runs, which must change along with it or be removed first. ${reading.refusal}`;
    if (going.has(key) && !going.has(owner)) yield { key, objection: { code: 'HELD_BACK', reason }, related: [owner] };
  }
}

/** Nobody has edited a bundle whose update is only news, so its operator would look for the change in vain. */
function withCause(finding: Finding, going: Updates): Finding {
  const [{ objection }, news] = [finding, going.get(finding.key)?.news];
  if (!objection || news === undefined) return finding;
  const reason = `${objection.reason} The bundle is as it was: a server of ${news} offers something else now.`;
  return { ...finding, objection: { ...objection, reason } };
}

/** A rule that throws holds back the whole step, and so never keeps a new configuration from taking effect. */
export function reviewOf(prospect: Prospect, rules: Rules, files: Files): Finding[] {
  try {
    const unreadable = [...keepReadable(prospect.going, files)];
    return unreadable.length > 0
      ? unreadable
      : [...rules.review(prospect)].map((each) => withCause(each, prospect.going));
  } catch (error) {
    const objection = { code: 'UNFIT', reason: `It could not be checked: ${messageOf(error)}` } as const;
    return [...prospect.going.keys()].map((key) => ({ key, objection, isFinal: true }));
  }
}
