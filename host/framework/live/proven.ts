// Which running version of a bundle has shown that it works, and so may become its last good one.
import { isServing } from '../components/safe-updates.js';
import type { BundlePlacement } from '../components/snapshot.js';
import { refusalAmong } from '../files/listing.js';
import type { Rules } from './rules.js';
import type { Table } from './table.js';

/** The version of a bundle that runs, unless some of it has failed. */
export function workingVersion(bundle: BundlePlacement | undefined): string | undefined {
  const works = bundle && isServing(bundle) && ![...bundle.components.values()].some(({ state }) => state === 'failed');
  return works ? bundle.runnable.manifest.version.text : undefined;
}

/** The same, if its readers have also found its files sound. */
export function provenVersion(bundle: BundlePlacement | undefined, table: Table, rules: Rules): string | undefined {
  if (!bundle) return undefined;
  const { runnable } = bundle;
  const { name } = runnable.manifest;
  const { location } = table.selection.candidates.get(name) ?? runnable;
  // A last good version is started in the place of the offered one, so confined code is not kept for a trusted place.
  if (runnable.isSandboxed && !rules.boundsOf({ ...runnable, location })) return undefined;
  const readings = table.files.documents.of(table.running(name)).flatMap(({ reading }) => reading ?? []);
  const isInDoubt = refusalAmong(readings) !== undefined || readings.some(({ made }) => made?.undecided);
  return isInDoubt ? undefined : workingVersion(bundle);
}
