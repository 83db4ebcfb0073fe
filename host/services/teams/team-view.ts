import path from 'node:path';
import { ServiceError } from '../../../sdk/index.js';
import type { BundleStatus, Diagnosis, Framework } from '../../framework/index.js';
import type { Problem } from '../../reporting/problems.js';
import type { TeamRights } from '../access/team-rights.js';
import { remedyForUnknown } from './known-names.js';

const isWithin = (location: string, bundle: BundleStatus): boolean =>
  location === bundle.location || location.startsWith(`${bundle.location}/`);

const escaped = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

/** The host's status as one user may see it. For an admin, it changes nothing. */
export class TeamView {
  private readonly all: readonly BundleStatus[];
  private readonly foreign: readonly BundleStatus[];
  private mentions?: RegExp;

  constructor(
    readonly rights: TeamRights,
    private readonly framework: Framework,
  ) {
    this.all = framework.bundles();
    this.foreign = this.all.filter(({ name }) => rights.teams.ofBundle(name) !== undefined && !this.seesBundle(name));
  }

  seesBundle(name: string): boolean {
    return this.rights.sees({ kind: 'bundle', name });
  }

  bundles(): BundleStatus[] {
    return this.all.filter(({ name }) => this.seesBundle(name)).map((status) => this.bundle(status));
  }

  bundle<Status extends Partial<BundleStatus>>(status: Status): Status {
    const isForeign = (name: string): boolean => this.foreign.some((each) => each.name === name);
    const components = status.components?.map((component) => ({
      ...component,
      references: component.references.map((reference) => ({
        ...reference,
        boundTo: reference.boundTo.filter(({ bundle }) => !isForeign(bundle)),
      })),
    }));
    return this.texts({ ...status, components });
  }

  problems(problems: readonly Problem[]): Problem[] {
    return this.texts(problems.filter(({ location }) => this.seesLocation(location)));
  }

  /** The trees about the user's own things. Of another's bundle they keep the name and state, if it is waited for. */
  diagnoses(subjects: readonly Diagnosis[], seesService: boolean): Diagnosis[] {
    if (this.rights.user.admin) return [...subjects];
    const isOwn = ({ kind, name, bundle = '' }: Diagnosis): boolean => {
      if (kind === 'component') return this.seesBundle(bundle);
      if (kind === 'bundle') return this.seesBundle(name);
      return kind === 'file' ? this.seesLocation(name) : kind !== 'service' || seesService;
    };
    const prune = (node: Diagnosis): Diagnosis => ({
      ...node,
      detail: this.text(node.detail),
      causes: node.causes.flatMap((cause) => {
        // A service that this one uses may be another team's, and is asked about by its own name.
        if (cause.kind === 'service') return { ...cause, detail: `Ask "plugbay why ${cause.name}".`, causes: [] };
        if (isOwn(cause)) return prune(cause);
        const isAwaited = node.kind === 'import' || (node.kind === 'reference' && cause.state !== 'rejected');
        return isAwaited
          ? { ...cause, bundle: undefined, detail: "It is not your team's. Ask its owner, or an admin.", causes: [] }
          : [];
      }),
    });
    return subjects.filter(isOwn).map(prune);
  }

  /** For a name that would be the user's team's, and that nothing has. */
  notFound(name: string): ServiceError {
    const remedy = remedyForUnknown(name, this.framework, (subject) => this.rights.sees(subject));
    return new ServiceError('NOT_FOUND', `Your team has nothing called "${name}".${remedy}`);
  }

  /** Plain data, with the names and files of other teams' bundles taken out of its texts. */
  texts<Data>(data: Data): Data {
    if (this.foreign.length === 0) return data;
    return JSON.parse(JSON.stringify(data), (key, value: unknown) => {
      if (typeof value !== 'string') return value;
      return key === 'bundle' && this.foreign.some(({ name }) => name === value) ? undefined : this.text(value);
    }) as Data;
  }

  text(text: string): string {
    if (this.foreign.length === 0) return text;
    const anyOf = (names: readonly string[]): string => `(?:${names.map(escaped).join('|')})`;
    const { foreign } = this;
    this.mentions ??= new RegExp(
      [
        `(?<=\\b(?:[Bb]undle|stop) )"${anyOf(foreign.map(({ name }) => name))}"`,
        `(?<=\\b[Cc]omponent )"${anyOf(foreign.flatMap(({ components }) => components.map(({ name }) => name)))}"`,
        `${anyOf(foreign.map(({ location }) => location))}(?:/[^\\s,;:]*[^\\s,;:.])?(?![\\w-]|\\.\\w)`,
      ].join('|'),
      'g',
    );
    return text.replace(this.mentions, "(another team's)");
  }

  /** A problem is a team's if it is in one of its bundles, or in a file that bears one of its names. */
  private seesLocation(position: string): boolean {
    const location = position.replace(/:\d+$/, '');
    const bundle = this.all.find((each) => isWithin(location, each));
    if (bundle) return this.seesBundle(bundle.name);
    return this.rights.sees({ kind: 'file', name: location }) || this.seesBundle(path.parse(location).name);
  }
}
