import type { Config } from '../../config/config.js';
import type { BundleStatus, Snapshot } from '../../framework/index.js';
import type { CatalogEntry } from '../catalog/entry.js';
import type { CatalogView } from '../catalog/view.js';

const keyOf = (bundle: string, component: string): string => JSON.stringify([bundle, component]);

/** `name`, and the bundles that import its code, however indirectly. */
function importersOf(name: string, { bundles }: Snapshot): Set<string> {
  const found = new Set([name]);
  for (const exporter of found) {
    for (const [importer, { wiring }] of bundles) {
      const exporters = [...(wiring?.exporters.values() ?? [])];
      if (exporters.some(({ runnable }) => runnable.manifest.name === exporter)) found.add(importer);
    }
  }
  return found;
}

/**
 * What now rests on the bundle `name`: the other bundles that need it, and the services that any of them brings or runs.
 * It goes by what is bound now, so one that would find another provider is named too.
 */
export function dependentsOf(
  name: string,
  statuses: readonly BundleStatus[],
  view: CatalogView,
  config: Config,
): { bundles: string[]; includes: (entry: CatalogEntry) => boolean } {
  const whole = importersOf(name, view.snapshot);
  const [bundles, lost] = [new Set(whole), new Set<string>()];
  for (let before = -1; before !== lost.size;) {
    before = lost.size;
    for (const { name: bundle, components } of statuses) {
      for (const { name: component, references } of components) {
        const isCutOff = references.some(
          ({ cardinality, boundTo }) =>
            cardinality.startsWith('1') &&
            boundTo.length > 0 &&
            boundTo.every((each) => lost.has(keyOf(each.bundle, each.component))),
        );
        if (!whole.has(bundle) && !isCutOff) continue;
        lost.add(keyOf(bundle, component));
        bundles.add(bundle);
      }
    }
  }
  const includes = ({ bundle, groupId, description: { id, transportId, credentials } }: CatalogEntry): boolean =>
    whole.has(bundle ?? '') ||
    [
      view.transports.get(transportId),
      credentials && view.credentialsProviders.get(credentials.providerId),
      ...config.service(id, groupId).policies.map((policy) => view.interceptors.get(policy.id)),
    ].some((runner) => runner && lost.has(keyOf(runner.bundle, runner.component.name)));
  return { bundles: [...bundles].filter((each) => each !== name), includes };
}
