import { memo } from '../async/memo.js';
import { identify, type DeployPolicy, type Entries, type FrameworkSettings } from '../framework/index.js';
import { originMatcher } from './origins.js';
import type { ConfigData } from './schema.js';
import { Teams } from './teams.js';

export type BundleSettings = Readonly<
  Required<Omit<ConfigData['bundles'][string], 'grant' | 'settings' | 'instances'>>
>;

export interface PolicySettings {
  readonly id: string;
  readonly settings: unknown;
  /** They stand under the service's own id. */
  readonly setForService: boolean;
}

export interface ServiceSettings extends Readonly<Omit<ConfigData['services'][string], 'policies'>> {
  readonly timeoutMs: number;
  readonly maxConcurrent: number;
  readonly forwardAuthorization: boolean;
  readonly policies: readonly PolicySettings[];
}

/** They run no code of a user's. One answers at once while a catalog is put together, and one holds processes' pipes. */
const NEVER_ISOLATED = ['plugbay-compose', 'plugbay-mcp'];
const BUNDLE_DEFAULTS: BundleSettings = {
  enabled: true,
  required: false,
  isolation: 'none',
  breakingChanges: 'warn',
  maxMemoryMb: 512,
  maxProcesses: 16,
  maxDataMb: 1024,
  maxBlockMs: 6000,
};
const SERVICE_DEFAULTS: ServiceSettings = {
  timeoutMs: 30_000,
  maxConcurrent: 256,
  forwardAuthorization: false,
  policies: [],
};

/** One checked configuration. A change makes a new object. */
export class Config {
  readonly framework: FrameworkSettings;
  readonly teams: Teams;
  /** This configuration with the rules that an edit has just left out. They hold beside its own. */
  readonly lapsing?: Config;
  /** The longest that any call may take. */
  readonly longestTimeoutMs: number;
  /** The merged settings of services, by group and then by id. `*` stands for those that have no entry. */
  private readonly services = new Map<string, Map<string, ServiceSettings>>();
  private readonly variants = new WeakMap<Entries, Config>();
  private readonly matchers = new Map<string, (url: URL) => boolean>();

  /** `trustedKeys` is the text of the files that `data.trustedKeys` names, and `teamKeys` the same for each team. */
  constructor(
    readonly data: ConfigData,
    trustedKeys: readonly string[],
    teamKeys: ReadonlyMap<string, readonly string[]>,
  ) {
    this.teams = new Teams(data.teams);
    this.lapsing = data.lapsing && new Config({ ...data, ...data.lapsing, lapsing: undefined }, trustedKeys, teamKeys);
    const entries = [this.service('*'), ...Object.values(data.services), ...Object.values(data.groups)];
    this.longestTimeoutMs = Math.max(...entries.map(({ timeoutMs = 0 }) => timeoutMs));
    const {
      activateMs,
      deactivateMs,
      drainMs = this.longestTimeoutMs + 1000,
      maxBundleBytes,
      maxBundleFiles,
    } = data.limits;
    this.framework = {
      bundle: (name) => this.bundle(name),
      placing: (name, isConfined) => {
        const { isolation, ...limits } = this.bundle(name);
        if (NEVER_ISOLATED.includes(name) && !isConfined) return { ...limits, isolation: 'none' };
        // Under "*", sandbox leaves the shipped bundles in the host.
        return { ...limits, isolation: isConfined ? 'sandbox' : isolation === 'sandbox' ? 'none' : isolation };
      },
      entries: {
        ...data,
        setups: Object.fromEntries(
          Object.entries(data.bundles).flatMap(([name, { settings, instances }]) =>
            (settings ?? instances) ? [[name, { settings, instances }]] : [],
          ),
        ),
      },
      deadlines: { activateMs, deactivateMs, drainMs },
      deploy: {
        maxBundleBytes,
        maxBundleFiles,
        trustedKeys,
        allowUnsignedFiles: data.allowUnsignedFiles,
        signers: this.signers(teamKeys),
      },
      configWaitMs: data.limits.configWaitMs,
      history: data.history,
      replicaSecrets: data.server.cookieSecrets,
    };
  }

  /** This configuration with the entries that a live version has kept, if any. Access rules always come from this one. */
  with(kept: Entries | undefined): Config {
    if (!kept) return this;
    const make = (): Config => Object.assign(Object.create(this) as Config, { data: { ...this.data, ...kept } });
    return memo(this.variants, kept, make);
  }

  /** Tests an address against one of this configuration's origin patterns, each of which is parsed once. */
  matchesOrigin(pattern: string, url: URL): boolean {
    return memo(this.matchers, pattern, () => originMatcher(pattern))(url);
  }

  bundle(name: string): BundleSettings {
    const { bundles } = this.data;
    const settings = { ...BUNDLE_DEFAULTS, ...bundles['*'], ...(Object.hasOwn(bundles, name) && bundles[name]) };
    const team = name === '*' ? undefined : this.teams.ofBundle(name);
    const isolation = team === undefined ? undefined : this.data.teams[team]?.isolation;
    return isolation ? { ...settings, isolation: bundles[name]?.isolation ?? isolation } : settings;
  }

  /** The settings under `services."*"`, overlaid by those of the service's group, and then by its own. */
  service(id: string, groupId = '*'): ServiceSettings {
    const { services, groups } = this.data;
    const [own, group] = [Object.hasOwn(services, id) ? id : '*', Object.hasOwn(groups, groupId) ? groupId : '*'];
    const inGroup = memo(this.services, group, () => new Map());
    return memo(inGroup, own, () => {
      const ownEntry = own === '*' ? undefined : services[own];
      const policies = Object.entries({ ...services['*']?.policies, ...groups[group]?.policies, ...ownEntry?.policies })
        .filter(([, each]) => each !== false && each !== 'false')
        .map(([name, each]) => ({
          id: name,
          settings: each,
          setForService: Object.hasOwn(ownEntry?.policies ?? {}, name),
        }));
      return { ...SERVICE_DEFAULTS, ...services['*'], ...groups[group], ...ownEntry, policies };
    });
  }

  /** The private authorities that HTTP services trust, as PEM. They are trusted for identity providers too. */
  get authorities(): string[] {
    return [this.data.components['plugbay.http']?.ca].flat().filter((each) => typeof each === 'string');
  }

  /** How a connection calls as the user, if it does. */
  perUser(name: string): 'true' | 'exchange' | undefined {
    const way = Object.hasOwn(this.data.connections, name) ? this.data.connections[name]?.perUser : undefined;
    return way === 'true' || way === 'exchange' ? way : undefined;
  }

  /** The address of a connection, if there is such a connection and it has one. */
  connectionUrl(name: string): string | undefined {
    const { connections } = this.data;
    return (Object.hasOwn(connections, name) && connections[name]?.url?.trim()) || undefined;
  }

  private signers(teamKeys: ReadonlyMap<string, readonly string[]>): DeployPolicy['signers'] {
    const signing = [...teamKeys].filter(([, keys]) => keys.length > 0);
    if (signing.length === 0) return undefined;
    return {
      stamp: JSON.stringify(signing.map(([team, keys]) => [team, keys, this.data.teams[team]?.owns])),
      of: (source) => {
        const team = this.teams.ofBundle(identify(source).name);
        const keys = signing.find(([each]) => each === team)?.[1];
        return keys && { keys, setting: `teams.${team}.keys` };
      },
    };
  }
}
