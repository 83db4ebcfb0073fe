// What grants mean for going live: who waits, what may be wired, and what a reader is given.
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import { withoutLogin } from '../../config/origins.js';
import type {
  Bounds,
  BundleCandidate,
  Connection,
  FileVersion,
  Finding,
  Generation,
  LooseFile,
  Terms,
  Reader,
  Table,
} from '../../framework/index.js';
import { connectionMeant, PLAIN, type Setup } from '../../framework/index.js';
import type { Objection, Subject, SubjectKey } from '../../reporting/problems.js';
import { askedOf } from '../catalog/asks.js';
import { asServed, type CatalogEntry } from '../catalog/entry.js';
import type { CatalogView } from '../catalog/view.js';
import type { Confinement } from '../permissions/confinement.js';
import type { Names } from '../permissions/names.js';
import type { Parties, Placed } from '../permissions/parties.js';
import { askedBy, HOST_INTERFACES, merged, OPEN_INTERFACES, WATCHING_INTERFACES } from '../permissions/permissions.js';

const LEAVES = 'is a link that leaves sandbox/. Put a copy there instead.';

const placed = ({ manifest, source: { location, shipped } }: Generation): Placed => ({ manifest, location, shipped });

/** Why these services need more than their owner, `own`, has been granted, with the lines to add. */
export function whyNotGranted(
  own: Confinement,
  entries: readonly CatalogEntry[],
  view: CatalogView,
  config: Config,
): string | undefined {
  const ids = new Set(entries.map(({ description }) => description.id));
  const asked = merged(entries.map((entry) => askedOf(own, asServed(entry, config), view, config)));
  return own.whyNot({ ...asked, services: asked.services?.filter((id) => !ids.has(id)) });
}

/** Holds back the confined updates whose services need more than their grant. */
export function* ungranted(
  offers: ReadonlyMap<SubjectKey, { entries: CatalogEntry[] }>,
  view: CatalogView,
): Generator<Finding> {
  for (const [key, { entries }] of offers) {
    const byOwner = new Map<Confinement | undefined, CatalogEntry[]>();
    for (const entry of view.servedOf(key, entries)) memo(byOwner, view.confinementOf(entry), () => []).push(entry);
    const reason = [...byOwner]
      .map(([own, served]) => own && whyNotGranted(own, served, view, view.config))
      .find(Boolean);
    if (reason !== undefined) yield { key, objection: { code: 'NOT_GRANTED', reason } };
  }
}

/** The framework's rules, as far as they are about what is confined. They go by the upcoming configuration. */
export class PermissionRules {
  constructor(
    private readonly parties: Parties,
    private readonly names: Names,
    private readonly config: () => Config,
    private readonly table: Table,
  ) {}

  usurpers(all: readonly BundleCandidate[]): Map<BundleCandidate, string> {
    const links = all.filter(({ location }) => this.parties.leavesSandbox(location));
    const usurpers = this.names.usurpers(
      all.filter((each) => !links.includes(each)),
      this.table.inventory,
    );
    for (const link of links) usurpers.set(link, `it ${LEAVES}`);
    return usurpers;
  }

  /** Whether the version of a subject that is offered is confined. */
  isConfined({ kind, name }: Subject): boolean {
    if (kind === 'file') return this.parties.ofFile(name, this.config()) !== undefined;
    const generation = this.table.selection.candidates.get(name)?.generation;
    return generation !== undefined && this.ofGeneration(generation) !== undefined;
  }

  boundsOf(bundle: Placed): Bounds | undefined {
    const own = this.parties.ofBundle(bundle, this.config());
    if (!own) return undefined;
    const granted = own.grant.interfaces ?? [];
    return {
      party: own.party,
      takes: [...OPEN_INTERFACES, ...granted],
      gives: granted.filter((name) => ![...OPEN_INTERFACES, ...HOST_INTERFACES].includes(name)),
      barred: WATCHING_INTERFACES.filter((name) => !granted.includes(name)),
      settings: this.names.settingsOf(bundle, (name) => own.owns(name)),
      grantedAt: own.grantedAt,
    };
  }

  statusOf(candidate: BundleCandidate, generation: Generation | undefined): Terms {
    if (!generation) return { confined: this.parties.isConfined(candidate, this.config()), permissions: {} };
    const own = this.ofGeneration(generation);
    const { manifest, source } = generation;
    const signer = this.names.signerOf(source)?.slice(0, 16);
    const permissions = askedBy(manifest);
    // Of the connections, each instance has its own.
    const hasInstances = Object.keys(this.table.entries.setups[manifest.name]?.instances ?? {}).length > 0;
    const missing = own?.missing(hasInstances ? { ...permissions, connections: [] } : permissions);
    const ungranted = own && missing && { permissions: missing, lines: own.linesFor(missing) };
    return { signer, confined: own !== undefined, permissions, grant: own?.grant, ungranted, ...manifest.about };
  }

  objectionTo(generation: Generation): Objection | undefined {
    // Each instance may have other connections, and is asked about by itself.
    if (Object.keys(this.table.entries.setups[generation.manifest.name]?.instances ?? {}).length > 0) return undefined;
    const reason = this.whyNotGranted(generation, PLAIN);
    return reason === undefined ? undefined : { code: 'NOT_GRANTED', reason };
  }

  whyNotGranted(generation: Generation, setup: Setup): string | undefined {
    const own = this.ofGeneration(generation, setup);
    const asked = own && askedBy(generation.manifest);
    return own?.whyNot({ ...asked, connections: asked?.connections?.map((name) => connectionMeant(setup, name)) });
  }

  ofGeneration(generation: Generation, setup?: Setup): Confinement | undefined {
    return this.parties.ofBundle(placed(generation), this.config(), setup);
  }

  ofVersion({
    generation,
    file,
    setup,
  }: Pick<FileVersion, 'generation' | 'file'> & { setup?: Setup }): Confinement | undefined {
    return generation ? this.ofGeneration(generation, setup) : this.parties.ofFile(file.location, this.config());
  }

  whyNotRead(version: FileVersion, reader: Reader, other?: LooseFile): string | undefined {
    const own = this.ofVersion(version);
    // A bundle holds all that its files refer to, and no installer takes them.
    if (!own || version.generation) return undefined;
    const { location } = other ?? version.file;
    const isSandboxed = this.parties.sandboxOf(version.file.location) !== undefined;
    if (isSandboxed && this.parties.leavesSandbox(location)) return `${other ? location : 'it'} ${LEAVES}`;
    if (other) {
      const theirs = this.parties.ofFile(location, this.config());
      if (isSandboxed ? this.parties.sandboxOf(location) !== undefined : theirs?.party === own.party) return undefined;
      const remedy = isSandboxed ? 'Put a copy in sandbox/' : 'Give a copy a name that the team owns';
      return `it is confined, and refers to ${location}, which is not its own. ${remedy}, and refer to that.`;
    }
    const { component } = reader.instance;
    // An installer acts on the whole host, as the monitor does with a model that is given every call.
    const isForeign = reader.installed && this.parties.ofBundle(component.runnable, this.config())?.party !== own.party;
    const needed = ['IServiceCallListener', 'IArtifactInstaller'].find((name) =>
      component.declaration.provides.includes(name),
    );
    return (
      (isSandboxed ? this.names.whyNotForFile(location) : undefined) ??
      (isForeign && needed ? own.whyNot({ interfaces: [needed] }) : undefined)
    );
  }

  connectionFor(version: FileVersion, { instance }: Reader, name: string, entry: Connection): Connection | undefined {
    const reader = this.parties.ofBundle(instance.component.runnable, this.config());
    if ([this.ofVersion(version), reader].some((own) => own?.allows('connections', name) === false)) return undefined;
    return reader ? { url: withoutLogin(entry.url ?? '') } : entry;
  }
}
