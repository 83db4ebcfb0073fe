import type { Config } from '../../config/config.js';
import { nameOfFile } from '../../config/teams.js';
import type { Framework } from '../../framework/index.js';
import type { Problem } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { Parties } from '../permissions/parties.js';

/** A misnamed entry under `bundles` would leave a bundle running without the isolation that was meant for it. */
export function unmatchedBundles(config: Config, location: string, framework: Framework, parties: Parties): Problem[] {
  const { table, inventory } = framework;
  const unmatched = Object.keys(config.data.bundles).filter(
    (name) => name !== '*' && !table.selection.candidates.has(name),
  );
  if (unmatched.length === 0 || table.isStarting || framework.generations.isBusy) return [];
  const files = inventory.files.filter((file) => parties.ofFile(file.location, config));
  const known = new Set([...table.selection.candidates.keys(), ...files.map((file) => nameOfFile(file.location))]);
  return unmatched
    .filter((name) => !known.has(name))
    .map((name) => {
      const remedy = didYouMean(name, known) || ' Install that bundle, or remove the entry.';
      return {
        code: 'CONFIGURATION',
        location,
        message: `${location}: bundles.${name} matches nothing, so its settings are not in effect.${remedy}`,
      };
    });
}

/** The entries under `components` that a confined bundle asks for, and does not get. */
export function withheldSettings({ data }: Config, { leases }: Framework): Problem[] {
  return [...leases.snapshot.bundles.values()].flatMap(({ runnable: { location }, components }) =>
    [...components.values()].flatMap(({ component: { name, bounds, declaration } }) =>
      declaration.configurationPids
        .filter((key) => bounds && Object.hasOwn(data.components, key) && !bounds.settings.includes(key))
        .map((key): Problem => ({
          code: 'LEFT_OUT',
          location,
          message: `${location}: its component "${name}" does not get components.${key}, which is not its own. Its author can use a name that starts with the bundle's.`,
        })),
    ),
  );
}
