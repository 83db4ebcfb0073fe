import type { IServiceDescription } from '../../../sdk/index.js';
import type { Finding } from '../../framework/changes/gate.js';
import { bundleKey, type Part, type PartKey, type Parts, type Subject } from '../../framework/changes/parts.js';
import type { History } from '../../framework/history/history.js';
import { NO_VERSION } from '../../framework/manifest/version.js';
import type { Config } from '../../config/config.js';
import type { Log } from '../../reporting/log.js';
import type { CatalogView } from '../catalog/view.js';
import { changesBetween } from '../contracts/breaking-changes.js';
import type { Caller, Usage } from '../contracts/usage.js';
import { ownerOf, type Comparison, type UpdateRule } from './reviewer.js';

/** What an update breaks in one service, and who has called that lately. */
interface Breakage {
  readonly changes: readonly string[];
  readonly callers: readonly Caller[];
}

/** A deployment over HTTP, for which a breaking change is refused whatever the configuration says. */
export interface DeployRequest {
  readonly by: string;
  readonly allowBreaking: boolean;
  /** What the coded catalogs of the version that runs have just listed. */
  readonly codedServices?: readonly IServiceDescription[];
}

const ALLOW_BREAKING = 'To go ahead all the same, add --allow-breaking, or ?allowBreaking=true.';
const DAY_MS = 24 * 60 * 60 * 1000;
const RECENT_MS = 30 * DAY_MS;
const MOST_NAMED = 3;

const refusesBreaking = ({ kind, name }: Subject, config: Config): boolean =>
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
    return `${few(changes, 'change', ', ')}, and ${few(who, 'caller', ', and ')}`;
  });
  return few(clauses, 'service', '; ');
}

/** Who would be hurt if the services `before` became those `after`, as the reason to refuse that. */
export function whyBreaking(
  before: readonly IServiceDescription[],
  after: readonly IServiceDescription[],
  usage: Usage,
): string | undefined {
  const changes = new Map<string, string[]>();
  for (const { serviceId, breaking, text } of changesBetween(before, after))
    if (breaking) changes.set(serviceId, [...(changes.get(serviceId) ?? []), text]);
  const breakages = [...changes]
    .map(([id, texts]) => ({ changes: texts, callers: usage.callersOf(id, Date.now() - RECENT_MS) }))
    .filter(({ callers }) => callers.length > 0);
  return breakages.length === 0 ? undefined : `It would break callers: ${describe(breakages)}. ${ALLOW_BREAKING}`;
}

/** If `allowBreaking` would overrule a refusal, its text without the advice to set that. */
export const breakageIn = (refusal: string): string | undefined =>
  refusal.endsWith(ALLOW_BREAKING) ? refusal.slice(0, -ALLOW_BREAKING.length).trimEnd() : undefined;

export const versionIn = (view: CatalogView, { kind, name }: Subject): string | undefined => {
  const version = kind === 'bundle' ? view.snapshot.bundles.get(name)?.deployment.manifest.version : undefined;
  return version === NO_VERSION ? undefined : version?.text;
};

export const majorOf = (version = '0'): number => Number(/\d+/.exec(version)?.[0]);

/** Holds back, or warns of, the updates that break a service which somebody has called lately. */
export class KeepCallersWorking implements UpdateRule {
  /** What to log, and whom to credit, if the parts of the last comparison go live. */
  private passing = new Map<PartKey, { warning: string; approver?: string }>();

  constructor(
    private readonly usage: Usage,
    private readonly history: History,
    private readonly log: Log,
    private readonly requests: ReadonlyMap<PartKey, DeployRequest>,
  ) {}

  *check(comparison: Comparison): Generator<Finding> {
    const { before, after, parts, config } = comparison;
    this.passing = new Map();
    for (const [key, all] of this.breakages(comparison)) {
      const part = parts.get(key) as Part;
      const breakages = all.filter(({ callers }) => callers.length > 0);
      const [was, version] = [versionIn(before, part), versionIn(after, part)];
      const title = [part.name, version].filter(Boolean).join(' ');
      const request = this.requests.get(key);
      const refuses = request !== undefined || refusesBreaking(part, config);
      // An upload that is new may still take a service over from another bundle or file.
      const isGuarded =
        part.effect === 'replaces' ? refuses && majorOf(version) <= majorOf(was) : request !== undefined;
      const approver = isGuarded ? this.approverOf(part, request) : undefined;
      if (!isGuarded || approver !== undefined) {
        const leave = approver === undefined ? '' : `, with the approval of "${approver}"`;
        const warning = `${title} has gone live${leave}, and breaks callers: ${describe(breakages)}.`;
        if (breakages.length > 0 || approver !== undefined)
          this.passing.set(key, { warning: breakages.length > 0 ? warning : '', approver });
        continue;
      }
      const gone = /^the (\w+) .* is gone$/.exec(breakages[0]?.changes[0] ?? '')?.[1];
      const remedies = [gone ? `Keep the ${gone}` : 'Undo that', was && `release this as ${majorOf(was) + 1}.0.0`];
      const override = request
        ? ALLOW_BREAKING
        : `An admin can also let it through with "plugbay approve ${part.name}".`;
      const remedy = `${remedies.filter(Boolean).join(', or ')}. ${override}`;
      const reason =
        breakages.length > 0 ? `${title} is held back: ${describe(breakages)}. ${remedy}` : this.refusedElsewhere(part);
      if (reason !== undefined) yield { part: key, objection: { reason, isLogged: false, breaksCallers: true } };
    }
  }

  passed(parts: Parts): void {
    for (const [key, { warning, approver }] of this.passing) {
      const part = parts.get(key);
      if (part && warning) this.log.warn(warning, part.kind === 'bundle' ? { bundle: part.name } : {});
      if (part && approver !== undefined) this.history.credit(part, approver);
    }
    this.passing = new Map();
  }

  private approverOf(part: Part, request: DeployRequest | undefined): string | undefined {
    if (!request) return this.history.approverOf(part);
    return request.allowBreaking ? request.by : undefined;
  }

  /** The counts are each replica's own, so one that is new takes the word of one that held this version back. */
  private refusedElsewhere(part: Part): string | undefined {
    const refusal = this.history.refusalOf(part);
    return refusal && Date.now() - Date.parse(refusal.at) < RECENT_MS ? refusal.message : undefined;
  }

  private breakages({ before, after, parts }: Comparison): Map<PartKey, Breakage[]> {
    const found = new Map<PartKey, Breakage[]>();
    const isUpdate = (key: PartKey): boolean => ['adds', 'replaces'].includes(parts.get(key)?.effect ?? '');
    for (const earlier of before.entries()) {
      const { id } = earlier.description;
      const later = after.get(id);
      if (later?.description === earlier.description) continue;
      // Its file may be as it was, and be read in another way by an updated installer.
      const isRemoved = !later && parts.get(ownerOf(earlier))?.effect === 'removes';
      const suspects = [ownerOf(earlier), ownerOf(later ?? earlier), bundleKey(earlier.bundle ?? '')];
      const culprit = isRemoved ? undefined : suspects.find(isUpdate);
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
