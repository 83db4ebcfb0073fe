import type { FrameworkSettings } from '../framework/framework.js';
import { originMatcher } from './origins.js';
import type { AccessRule, ConfigData } from './schema.js';

export interface BundleSettings {
  readonly enabled: boolean;
  readonly required: boolean;
  readonly isolation: 'none' | 'process';
  readonly maxMemoryMb: number;
  readonly maxBlockMs: number;
}

export interface ServiceSettings {
  readonly timeoutMs: number;
  readonly maxConcurrent: number;
  readonly discover?: AccessRule;
  readonly invoke?: AccessRule;
  readonly allowOrigins?: readonly string[];
  readonly forwardAuthorization: boolean;
}

const BUNDLE_DEFAULTS: BundleSettings = {
  enabled: true,
  required: false,
  isolation: 'none',
  maxMemoryMb: 512,
  maxBlockMs: 6000,
};
const SERVICE_DEFAULTS: ServiceSettings = { timeoutMs: 30_000, maxConcurrent: 256, forwardAuthorization: false };

function mergeOverStar<T>(defaults: T, entries: Readonly<Record<string, Partial<T>>>): Map<string, T> {
  const star = { ...defaults, ...entries['*'] };
  return new Map([
    ['*', star],
    ...Object.entries(entries).map(([key, entry]): [string, T] => [key, { ...star, ...entry }]),
  ]);
}

/** One checked configuration. A change makes a new object. */
export class Config {
  readonly framework: FrameworkSettings;
  /** The longest that any call may take. */
  readonly longestTimeoutMs: number;
  private readonly bundles: Map<string, BundleSettings>;
  private readonly services: Map<string, ServiceSettings>;
  private readonly matchers = new Map<string, (url: URL) => boolean>();

  /** `trustedKeys` is the text of the files that `data.trustedKeys` names. */
  constructor(
    readonly data: ConfigData,
    trustedKeys: readonly string[],
  ) {
    this.bundles = mergeOverStar(BUNDLE_DEFAULTS, data.bundles);
    this.services = mergeOverStar(SERVICE_DEFAULTS, data.services);
    this.longestTimeoutMs = Math.max(...[...this.services.values()].map(({ timeoutMs }) => timeoutMs));
    const {
      activateMs,
      deactivateMs,
      drainMs = this.longestTimeoutMs + 1000,
      maxBundleBytes,
      maxBundleFiles,
    } = data.limits;
    this.framework = {
      bundle: (name) => this.bundle(name),
      components: data.components,
      deadlines: { activateMs, deactivateMs, drainMs },
      deploy: { maxBundleBytes, maxBundleFiles, trustedKeys, allowUnsignedFiles: data.allowUnsignedFiles },
    };
  }

  /** Tests an address against one of this configuration's origin patterns, each of which is parsed once. */
  matchesOrigin(pattern: string, url: URL): boolean {
    let matcher = this.matchers.get(pattern);
    if (!matcher) this.matchers.set(pattern, (matcher = originMatcher(pattern)));
    return matcher(url);
  }

  bundle(name: string): BundleSettings {
    return this.bundles.get(name) ?? this.bundles.get('*') ?? BUNDLE_DEFAULTS;
  }

  service(id: string): ServiceSettings {
    return this.services.get(id) ?? this.services.get('*') ?? SERVICE_DEFAULTS;
  }
}
