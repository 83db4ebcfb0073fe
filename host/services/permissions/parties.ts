import fs from 'node:fs';
import path from 'node:path';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import { nameOfFile } from '../../config/teams.js';
import { isInside, locationOf, type BundleManifest, type Sender } from '../../framework/index.js';
import { Confinement } from './confinement.js';
import type { FormerTeams } from './former-teams.js';
import { askedBy } from './permissions.js';

/** A bundle, and where it lies. */
export type Placed = Sender;

export interface PartiesOptions {
  readonly folders: readonly string[];
  readonly formerTeams: FormerTeams;
  /** The configuration in force for a running bundle, and the upcoming one for any other. */
  configFor(this: void, bundle: BundleManifest): Config;
  /** For tests of bundles: one that lists `permissions` is confined, and gets just those. */
  readonly grantsAsked?: boolean;
}

/** By location. */
type Known = Map<string, { confinement?: Confinement }>;

const SANDBOX = 'sandbox';
const IN_ANY_CASE = new RegExp(SANDBOX, 'iu');

function realPathOf(file: string): string | undefined {
  try {
    return fs.realpathSync.native(file);
  } catch {
    return undefined;
  }
}

/** Says which bundles and loose files are confined. */
export class Parties {
  /** Each watched folder as the start of the locations in it. */
  private readonly roots: readonly string[];
  private readonly bundles = new WeakMap<Config, WeakMap<BundleManifest, Known>>();
  private readonly files = new WeakMap<Config, Known>();

  constructor(private readonly options: PartiesOptions) {
    this.roots = options.folders.map((folder) => locationOf(path.join(folder, '-')).slice(0, -1));
  }

  /** A location as it is stored, which does not depend on where the host was started. */
  placeOf(location: string): string {
    const at = this.roots.findIndex((root) => location.startsWith(root));
    return at < 0 ? location : `${at > 0 ? `${at}:` : ''}${location.slice(this.roots[at]?.length)}`;
  }

  /** The `sandbox/` folder that a location lies in, if any. Some file systems ignore case, and so does this. */
  sandboxOf(location: string): string | undefined {
    if (!IN_ANY_CASE.test(location)) return undefined;
    const isTop = (root: string): boolean =>
      location.startsWith(root) &&
      `${location.slice(root.length, root.length + 8)}/`.toLowerCase().startsWith(`${SANDBOX}/`);
    const root = this.roots.find(isTop);
    return root === undefined ? undefined : location.slice(0, root.length + SANDBOX.length);
  }

  /** Whether a bundle or loose file in `sandbox/` is a link to something outside it. */
  leavesSandbox(location: string): boolean {
    const top = this.sandboxOf(location);
    const [folder, file] = top === undefined ? [] : [top, location].map(realPathOf);
    return folder !== undefined && file !== undefined && !isInside(folder, file);
  }

  /** The same as `ofBundle`, for one whose manifest may not be readable. */
  isConfined({ name, location, shipped }: Omit<Placed, 'manifest'> & { name: string }, config: Config): boolean {
    if (shipped) return false;
    const isKept = this.sandboxOf(location) ?? this.options.formerTeams.of(name, config);
    return isKept !== undefined || config.bundle(name).isolation === 'sandbox';
  }

  ofBundle(bundle: Placed, given?: Config, setup = bundle.setup): Confinement | undefined {
    const { manifest, location, shipped } = bundle;
    if (shipped) return undefined;
    const config = given ?? this.options.configFor(manifest);
    const find = (): { confinement?: Confinement } => {
      const { name, permissions } = manifest;
      const asked = this.options.grantsAsked && permissions ? askedBy(manifest) : undefined;
      if (!asked && !this.isConfined({ name, location, shipped }, config)) return {};
      const team = this.sandboxOf(location) === undefined ? config.teams.ofBundle(name) : undefined;
      const who = {
        subject: { kind: 'bundle', name },
        name,
        place: this.placeOf(location),
        team,
        formerTeam: this.options.formerTeams.of(name, config),
        instance: setup?.name,
      } as const;
      return { confinement: new Confinement(who, config, asked) };
    };
    const byManifest = memo(this.bundles, config, () => new WeakMap());
    return memo(
      memo(byManifest, manifest, () => new Map()),
      setup?.name === undefined ? location : `${location} ${setup.name}`,
      find,
    ).confinement;
  }

  ofFile(location: string, config: Config): Confinement | undefined {
    const isSandboxed = this.sandboxOf(location) !== undefined;
    const { formerTeams } = this.options;
    if (!isSandboxed && !config.teams.areOn && !formerTeams.areAny) return undefined;
    const find = (): { confinement?: Confinement } => {
      const subject = { kind: 'file', name: location } as const;
      const team = isSandboxed ? undefined : config.teams.of(subject);
      const name = nameOfFile(location);
      const formerTeam = formerTeams.of(name, config);
      const isTeams = team === undefined ? formerTeam !== undefined : config.data.teams[team]?.isolation === 'sandbox';
      if (!isSandboxed && !isTeams) return {};
      const who = { subject, name, place: this.placeOf(location), team, formerTeam };
      return { confinement: new Confinement(who, config) };
    };
    return memo(
      memo(this.files, config, () => new Map()),
      location,
      find,
    ).confinement;
  }
}
