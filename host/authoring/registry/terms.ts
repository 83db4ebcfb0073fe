import type { IServiceParameter } from '../../../sdk/index.js';
import type { BundleManifest, Permissions } from '../../framework/index.js';
import { merged, toYaml } from '../../services/permissions/permissions.js';
import { placeholderFor } from '../../services/settings/configure.js';
import { readSettings } from '../../services/settings/declared.js';
import { packagesShared } from './installed.js';
import type { Arrival } from './plan.js';

/** What a bundle asks of the operator. */
export interface Terms {
  readonly permissions: Permissions;
  readonly settings: readonly IServiceParameter[];
  /** The settings of the installed version that this one lacks. */
  readonly lostSettings: readonly string[];
  /** The lines under `bundles` in the configuration that it needs, unless the installed version needed them all. */
  readonly lines?: string;
}

function settingsOf(manifest?: BundleManifest): readonly IServiceParameter[] {
  const written = manifest?.extensions.settings;
  return manifest && written !== undefined ? readSettings(written, manifest).parameters : [];
}

/** The bundles before and after an installation. */
export type Company = readonly [before: readonly BundleManifest[], after: readonly BundleManifest[]];

function newlyShared(name: string, company: Company): string[] {
  const [before = [], after = []] = company.map((all) =>
    all.flatMap((each) => (each.name === name ? packagesShared(each, all) : [])),
  );
  return after.filter((each) => !before.includes(each));
}

/** What a confined bundle that stays now needs, as a comment, since its grant may have other entries already. */
export function noteFor(name: string, company: Company): string | undefined {
  const packages = newlyShared(name, company);
  return packages.length > 0
    ? `  # Add ${toYaml(packages)} to the interfaces that ${toYaml(name)} is granted.`
    : undefined;
}

export function termsOf(arrival: Arrival, isConfined: boolean, company: Company): Terms {
  const {
    manifest,
    report,
    difference,
    replaces: [running],
  } = arrival;
  const permissions = merged([...report.permissions.values(), { interfaces: packagesShared(manifest, company[1]) }]);
  const settings = settingsOf(manifest);
  const earlier = settingsOf(difference && running?.manifest);
  const had = earlier.filter(({ mandatory }) => mandatory);
  const needed = settings.filter((each) => each.mandatory && !had.some(({ id }) => id === each.id));
  const asksMore =
    isConfined &&
    Object.keys(difference?.permissions ?? permissions).length + newlyShared(manifest.name, company).length > 0;
  const section = (key: string, lines: string[]): string[] =>
    lines.length > 0 ? [`    ${key}:`, ...lines.map((line) => `      ${line}`)] : [];
  const lines = [
    ...section(
      'grant',
      Object.entries(asksMore ? permissions : {}).map(([kind, names = []]) => `${kind}: ${toYaml(names)}`),
    ),
    ...section(
      'settings',
      needed.map((each) => `${toYaml(each.id)}: ${placeholderFor(each, [manifest.name])}`),
    ),
  ];
  return {
    permissions,
    settings,
    lostSettings: earlier.map(({ id }) => id).filter((id) => !settings.some((each) => each.id === id)),
    lines: lines.length > 0 ? [`  ${toYaml(manifest.name)}:`, ...lines].join('\n') : undefined,
  };
}
