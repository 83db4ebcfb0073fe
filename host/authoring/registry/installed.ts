import path from 'node:path';
import {
  compareVersions,
  identify,
  isInside,
  readManifest,
  scanOnce,
  statOf,
  type BundleManifest,
  type BundleSource,
  type Requirement,
} from '../../framework/index.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { MANIFEST_RULES } from '../../services/catalog/manifest-rules.js';

/** A bundle in the watched folder, or one that comes with Plugbay. */
export interface Installed {
  readonly name: string;
  readonly version: BundleManifest['version'];
  readonly source: BundleSource;
  /** Absent if it cannot be read. */
  readonly manifest?: BundleManifest;
  readonly isSandboxed: boolean;
}

/** A bundle or a package that another cannot do without. */
export interface Need extends Requirement {
  readonly kind: 'bundle' | 'package';
}

export const sandboxIn = (extensions: string): string => path.resolve(extensions, 'sandbox');

function manifestOf(source: BundleSource): BundleManifest | undefined {
  try {
    return readManifest(source, MANIFEST_RULES);
  } catch {
    return undefined;
  }
}

/** Of several with one name, the one that a host would run comes first. */
export async function installedIn(extensions: string): Promise<Installed[]> {
  if (statOf(path.resolve(extensions))?.isDirectory() === false)
    throw new Error(`${extensions} is not a folder. Give --extensions the folder that the host watches.`);
  const [own, shipped] = await Promise.all([
    scanOnce(extensions),
    scanOnce(path.join(plugbayPackage.folder, 'bundles')),
  ]);
  const sources = [...own.sources, ...shipped.sources.map((source) => ({ ...source, shipped: true }))];
  const rank = ({ source, isSandboxed }: Installed): number => (isSandboxed ? 2 : Number(source.shipped));
  return sources
    .map((source) => ({
      ...identify(source),
      source,
      manifest: manifestOf(source),
      isSandboxed: isInside(sandboxIn(extensions).toLowerCase(), source.path.toLowerCase()),
    }))
    .sort((a, b) => rank(a) - rank(b) || compareVersions(b.version, a.version));
}

export const needsOf = ({ requiredBundles, imports }: BundleManifest): Need[] =>
  [
    ...requiredBundles.map((each) => ({ ...each, kind: 'bundle' as const })),
    ...imports.map((each) => ({ ...each, kind: 'package' as const })),
  ].filter(({ optional }) => !optional);

export const isMet = ({ kind, name, range }: Need, manifests: readonly BundleManifest[]): boolean =>
  (kind === 'bundle' ? manifests : manifests.flatMap(({ exports }) => exports)).some(
    (each) => each.name === name && range.includes(each.version),
  );

export const describeNeed = ({ kind, name, range }: Need): string => `the ${kind} "${name}" ${range.text}`;

/** The manifests that count, one for each name. */
export const manifestsOf = (bundles: readonly Pick<Installed, 'name' | 'manifest'>[]): BundleManifest[] =>
  [...new Map(bundles.toReversed().map(({ name, manifest }) => [name, manifest])).values()].filter((each) => !!each);

/** The packages that pass between a bundle and the others. A confined bundle needs a grant for each, on either side. */
export function packagesShared(own: BundleManifest, all: readonly BundleManifest[]): string[] {
  const others = all.filter(({ name }) => name !== own.name);
  const taken = (takers: readonly BundleManifest[], givers: readonly BundleManifest[]): Need[] =>
    takers.flatMap(needsOf).filter((need) => need.kind === 'package' && isMet(need, givers));
  return [...new Set([...taken([own], others), ...taken(others, [own])].map(({ name }) => name))];
}

/** Why going from some bundles to others would leave one without what it has now. */
export function whyStranded(before: readonly BundleManifest[], after: readonly BundleManifest[]): string | undefined {
  for (const manifest of after) {
    const lost = needsOf(manifest).find((need) => isMet(need, before) && !isMet(need, after));
    if (lost) return `"${manifest.name}" needs ${describeNeed(lost)}.`;
  }
  return undefined;
}
