import type { IServiceDescription } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { NO_VERSION, type Finding, type History, type Update, type Updates } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { bundleKey, type Subject, type SubjectKey } from '../../reporting/problems.js';
import { ownerOf } from '../catalog/entry.js';
import type { CatalogView } from '../catalog/view.js';
import { changesBetween } from '../contracts/breaking-changes.js';
import type { Caller, Usage } from '../contracts/usage.js';
import { isEdit, type Comparison, type UpdateRule } from './rules.js';

/** What an update breaks in one service, and who is known to have called that lately. */
interface Breakage {
  readonly changes: readonly string[];
  readonly callers: readonly Caller[];
}

const DAY_MS = 24 * 60 * 60 * 1000;
const RECENT_MS = 30 * DAY_MS;
const MOST_NAMED = 3;
const UNKNOWN = 'who calls it is not known until the store is back';

export const refusesBreaking = ({ kind, name }: Subject, config: Config): boolean =>
  config.bundle(kind === 'bundle' ? name : '*').breakingChanges === 'refuse';

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

function ago(time: string): string {
  const ms = Math.max(0, Date.now() - Date.parse(time));
  const units = [
    ['day', DAY_MS],
    ['hour', 3_600_000],
    ['minute', 60_000],
  ] as const;
  const [unit, size] = units.find(([, length]) => ms >= length) ?? ['second', 1000];
  return `${counted(Math.floor(ms / size), unit)} ago`;
}

/** The first few of `items`, and how many more there are. */
function few(items: readonly string[], noun: string, separator: string): string {
  const more = items.length > MOST_NAMED ? [`${counted(items.length - MOST_NAMED, `other ${noun}`)}`] : [];
  return [...items.slice(0, MOST_NAMED), ...more].join(separator);
}

function describe(breakages: readonly Breakage[]): string {
  const clauses = breakages.map(({ changes, callers }) => {
    const who = callers.map(
      ({ user, calls, lastAt }) => `"${user}" made ${counted(calls, 'call')}, the last ${ago(lastAt)}`,
    );
    return `${few(changes, 'change', ', ')}, and ${few(who, 'caller', ', and ') || UNKNOWN}`;
  });
  return few(clauses, 'service', '; ');
}

/** Those that hit a known caller. If none does, and the counts have not been read, any of them may. */
function thatMatter(all: readonly Breakage[], usage: Usage): readonly Breakage[] {
  const called = all.filter(({ callers }) => callers.length > 0);
  return called.length > 0 || usage.isKnown ? called : all;
}

/** What would break, and for whom, if the services `before` became those `after`. */
export function breakageOf(
  before: readonly IServiceDescription[],
  after: readonly IServiceDescription[],
  usage: Usage,
): string | undefined {
  const changes = new Map<string, string[]>();
  for (const { serviceId, breaking, text } of changesBetween(before, after))
    if (breaking) changes.set(serviceId, [...(changes.get(serviceId) ?? []), text]);
  const all = [...changes].map(([id, texts]) => ({
    changes: texts,
    callers: usage.callersOf(id, Date.now() - RECENT_MS),
  }));
  const breakages = thatMatter(all, usage);
  return breakages.length === 0 ? undefined : describe(breakages);
}

export const versionIn = (view: CatalogView, { kind, name }: Subject): string | undefined => {
  const version = kind === 'bundle' ? view.snapshot.bundles.get(name)?.runnable.manifest.version : undefined;
  return version === NO_VERSION ? undefined : version?.text;
};

export const majorOf = (version = '0'): number => Number(/\d+/.exec(version)?.[0]);

/** Holds back, or warns of, the updates that break a service which somebody has called lately. */
export class KeepCallersWorking implements UpdateRule {
  /** What to log, and whom to credit, if the updates of the last comparison go live. */
  private passing = new Map<SubjectKey, { warning: string; approver?: string }>();

  constructor(
    private readonly usage: Usage,
    private readonly history: History,
    private readonly log: Log,
  ) {}

  *check(comparison: Comparison): Generator<Finding> {
    const { before, after, going, config } = comparison;
    this.passing = new Map();
    for (const [key, all] of this.breakages(comparison)) {
      const update = going.get(key) as Update;
      const breakages = thatMatter(all, this.usage);
      const isProvisional = breakages[0]?.callers.length === 0;
      const [was, version] = [versionIn(before, update), versionIn(after, update)];
      const title = [update.name, version].filter(Boolean).join(' ');
      const { proposer } = update;
      const refuses = proposer !== undefined || refusesBreaking(update, config);
      // An upload that is new may still take a service over from another bundle or file.
      const isGuarded =
        update.effect === 'replaces' ? refuses && majorOf(version) <= majorOf(was) : proposer !== undefined;
      const approver = isGuarded ? this.approverOf(update) : undefined;
      if (!isGuarded || approver !== undefined) {
        const leave = approver === undefined ? '' : `, with the approval of "${approver}"`;
        const warning = `${title} has gone live${leave}, and ${isProvisional ? 'may break' : 'breaks'} callers: ${describe(breakages)}.`;
        if (breakages.length > 0 || approver !== undefined)
          this.passing.set(key, { warning: breakages.length > 0 ? warning : '', approver });
        continue;
      }
      const remedies = ['Undo that', was && !update.news && `release this as ${majorOf(was) + 1}.0.0`]
        .filter(Boolean)
        .join(', or ');
      const approval = proposer ? '' : ` An admin can also let it through with "plugbay approve ${update.name}".`;
      const advice = isProvisional && !proposer ? 'It is judged then by itself' : remedies;
      const reason =
        breakages.length > 0
          ? `${title} is held back: ${describe(breakages)}. ${advice}.${approval}`
          : this.refusedElsewhere(update);
      if (reason !== undefined) yield { key, objection: { code: 'BREAKS_CALLERS', reason, isProvisional } };
    }
  }

  passed(going: Updates): void {
    for (const [key, { warning, approver }] of this.passing) {
      const update = going.get(key);
      if (update && warning) this.log.warn(warning, update.kind === 'bundle' ? { bundle: update.name } : {});
      if (update && approver !== undefined) this.history.creditApprover(update, approver);
    }
    this.passing = new Map();
  }

  private approverOf(update: Update): string | undefined {
    if (!update.proposer) return this.history.approverOf(update);
    return update.proposer.allowBreaking ? update.proposer.by : undefined;
  }

  /** Without a shared store the counts are each replica's own, so one that is new takes the word of one that held this version back. */
  private refusedElsewhere(update: Update): string | undefined {
    const refusal = this.history.refusalOf(update);
    return refusal && Date.now() - Date.parse(refusal.at) < RECENT_MS ? refusal.message : undefined;
  }

  private breakages({ before, after, going }: Comparison): Map<SubjectKey, Breakage[]> {
    const found = new Map<SubjectKey, Breakage[]>();
    for (const earlier of before.entries()) {
      const { id } = earlier.description;
      const later = after.get(id);
      if (later?.description === earlier.description) continue;
      // Its file may be as it was, and be read in another way by an updated reader.
      const isRemoved = !later && going.get(ownerOf(earlier))?.effect === 'removes';
      const suspects = [ownerOf(earlier), ownerOf(later ?? earlier), bundleKey(earlier.bundle ?? '')];
      const culprit = isRemoved ? undefined : suspects.find((key) => isEdit(going, key));
      if (!culprit) continue;
      const changes = changesBetween([earlier.description], later ? [later.description] : [])
        .filter(({ breaking }) => breaking)
        .map(({ text }) => text);
      if (changes.length === 0) continue;
      const breakages = found.get(culprit) ?? [];
      breakages.push({ changes, callers: this.usage.callersOf(id, Date.now() - RECENT_MS) });
      found.set(culprit, breakages);
    }
    return found;
  }
}
