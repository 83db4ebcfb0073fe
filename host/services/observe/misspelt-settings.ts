import type { Config } from '../../config/config.js';
import type { Framework } from '../../framework/index.js';
import { nearestNames } from '../../reporting/suggest.js';
import type { Catalog } from '../catalog/catalog.js';
import { HOST_USER } from '../access/identity.js';

type Section = 'components' | 'services' | 'groups';

async function installedNames(
  { data }: Config,
  framework: Framework,
  catalog: Catalog,
): Promise<Record<Section, string[]>> {
  const { snapshot } = framework.leases;
  const view = catalog.viewOf(snapshot);
  // Coded catalogs are asked only if a setting names a service that the index lacks.
  const needsListing = Object.keys(data.services).some((id) => id !== '*' && !view.get(id));
  const listed = needsListing ? (await catalog.list({ user: HOST_USER, locale: 'en', status: 'all' })).services : [];
  return {
    components: [...snapshot.bundles.values()].flatMap(({ runnable }) =>
      runnable.manifest.components.flatMap((each) => each.configurationPids),
    ),
    groups: [...view.groups.keys()],
    services: listed.map(({ description }) => description.id),
  };
}

/**
 * Settings whose name is nearly that of something installed, such as a rule for "payrol", which leaves "payroll" open.
 * A name that is near nothing may be for a bundle that has yet to be dropped.
 */
export async function misspeltSettings(config: Config, framework: Framework, catalog: Catalog): Promise<string[]> {
  return Object.entries(await installedNames(config, framework, catalog)).flatMap(([section, known]) => {
    const configured = new Set(Object.keys(config.data[section as Section]));
    const installed = new Set(known);
    const unconfigured = known.filter((name) => !configured.has(name));
    return [...configured]
      .filter((name) => name !== '*' && !installed.has(name))
      .flatMap((name) =>
        nearestNames(name, unconfigured, 1).map(
          (near) => `The configuration's ${section}.${name} matches nothing. Did you mean "${near}"?`,
        ),
      );
  });
}
