import type { Config } from '../config/config.js';
import type { Plan } from '../framework/components/snapshot.js';
import { nearestNames } from '../framework/suggest.js';

interface Installed {
  readonly plan: Plan;
  readonly bundles: readonly string[];
  readonly services: readonly string[];
}

/**
 * Settings whose name is nearly that of something installed, such as a rule for "payrol", which leaves "payroll" open.
 * A name that is near nothing may be for a bundle that has yet to be dropped.
 */
export function misspeltSettings({ data }: Config, { plan, bundles, services }: Installed): string[] {
  const components = [...plan.values()].flatMap(({ deployment }) =>
    deployment.manifest.components.flatMap((each) => each.configurationPids),
  );
  return Object.entries({ bundles, components, services }).flatMap(([section, known]) => {
    const configured = Object.keys(data[section as 'bundles' | 'components' | 'services']);
    const installed = new Set(known);
    const unconfigured = known.filter((name) => !configured.includes(name));
    return configured
      .filter((name) => name !== '*' && !installed.has(name))
      .flatMap((name) =>
        nearestNames(name, unconfigured, 1).map(
          (near) => `The configuration's ${section}.${name} matches nothing. Did you mean "${near}"?`,
        ),
      );
  });
}
