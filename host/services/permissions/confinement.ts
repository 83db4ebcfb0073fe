import { ForbiddenError } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { isBelow, originOf } from '../../config/origins.js';
import { matchesName } from '../../config/teams.js';
import type { Permissions } from '../../framework/index.js';
import { describeSubject, type Subject } from '../../reporting/problems.js';
import { describePermissions, KINDS, merged, NOUNS, toYaml, type Kind } from './permissions.js';

/** Who is confined. */
export interface Confined {
  readonly subject: Subject;
  /** Its key under `bundles`: a bundle's name, or a loose file's up to the first dot. */
  readonly name: string;
  /** Its path within the watched folder. */
  readonly place: string;
  readonly team?: string;
  readonly instance?: string;
  /** The team that has left it behind. */
  readonly formerTeam?: string;
}

const entryOf = <T>(entries: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(entries, key) ? entries[key] : undefined;

/** What one confined bundle or loose file may use under one configuration. */
export class Confinement {
  /** All that has the same party is its own. */
  readonly party: string;
  readonly grant: Permissions;
  /** Where the configuration would grant it more. */
  readonly grantedAt: string;
  private readonly path: readonly [section: string, key: string];

  /** `asked` takes the place of a grant, for a bundle under test. */
  constructor(
    readonly who: Confined,
    private readonly config: Config,
    private readonly asked?: Permissions,
  ) {
    const { name, team, instance } = who;
    const { bundles, teams } = config.data;
    this.party = team !== undefined ? `the team ${team}` : instance === undefined ? name : `${name} (${instance})`;
    this.path = team === undefined ? ['bundles', name] : ['teams', team];
    this.grantedAt = asked ? '"plugbay.permissions" in its package.json' : `${this.path.join('.')}.grant`;
    const meant = entryOf(entryOf(bundles, name)?.instances ?? {}, instance ?? '')?.connections ?? {};
    const granted =
      asked ?? merged([bundles['*'], entryOf(bundles, name), entryOf(teams, team ?? '')].map((each) => each?.grant));
    this.grant = merged([granted, { connections: Object.values(meant) }]);
  }

  /** Whether its team owns the name. */
  owns(name: string): boolean {
    return this.who.team !== undefined && this.config.teams.ownerOf(name) === this.who.team;
  }

  /** `name` may itself be a pattern, as in a manifest. */
  allows(kind: Kind, name: string): boolean {
    const granted = this.grant[kind] ?? [];
    if (granted.includes(name)) return true;
    if (kind === 'interfaces') return false;
    if (kind === 'origins') return this.mayReach(URL.parse(name));
    return this.owns(name) || (kind === 'services' && granted.some((pattern) => matchesName(pattern, name)));
  }

  /** Whether an address is at one of its origins. */
  mayReach(url: URL | null): boolean {
    return url !== null && (this.grant.origins ?? []).some((pattern) => this.config.matchesOrigin(pattern, url));
  }

  /** The connections that it may use and that an address lies below. */
  connectionsAt(url: URL, config = this.config): string[] {
    return Object.keys(config.data.connections).filter(
      (name) => this.allows('connections', name) && isBelow(url, config.connectionUrl(name) ?? ''),
    );
  }

  /** What it lacks of all that, if anything. */
  missing(asked: Permissions): Permissions | undefined {
    const lacking = KINDS.map((kind) => ({ [kind]: asked[kind]?.filter((name) => !this.allows(kind, name)) }));
    const missing = merged(lacking);
    return Object.keys(missing).length > 0 ? missing : undefined;
  }

  /** Why it cannot have all that it asks for, with the lines to add. */
  whyNot(asked: Permissions): string | undefined {
    const missing = this.missing(asked);
    if (!missing) return undefined;
    const lack = `It needs ${describePermissions(missing)}`;
    if (this.asked) return `${lack}. Add that to ${this.grantedAt}.`;
    const { name, formerTeam } = this.who;
    const since =
      formerTeam === undefined
        ? ''
        : ` as it was in the team "${formerTeam}", until bundles.${name}.isolation is set to "none" or "process"`;
    return `${lack}, and is confined${since}. To grant that, put these lines in the configuration:\n${this.linesFor(missing)}`;
  }

  /** Its grant as the configuration must have it, so as to hold `missing` too. */
  linesFor(missing: Permissions): string {
    const [section, key] = this.path;
    const present = entryOf<{ grant?: Permissions }>(this.config.data[section as 'bundles' | 'teams'], key)?.grant;
    const lines = Object.entries(merged([present, missing])).map(
      ([kind, names = []]) => `      ${kind}: ${toYaml(names)}`,
    );
    return [`${section}:`, `  ${toYaml(key)}:`, '    grant:', ...lines].join('\n');
  }

  /** The message for a use that goes beyond the grant. */
  refusal(kind: Kind, name: string): string {
    const shown = name.slice(0, 200);
    const remedy = this.asked ? 'Its author can add' : 'An operator can add';
    return (
      `${describeSubject(this.who.subject).replace(/^the /, 'The ')} has no grant for the ${NOUNS[kind]} "${shown}". ` +
      `${remedy} the line ${kind}: ${toYaml([shown])} to ${this.grantedAt}.`
    );
  }

  assert(kind: Kind, name: string): void {
    if (!this.allows(kind, name)) throw new ForbiddenError(this.refusal(kind, name));
  }

  assertMayReach(url: URL): void {
    if (!this.mayReach(url)) throw new ForbiddenError(this.refusal('origins', originOf(url)));
  }
}
