import path from 'node:path';
import type { Permissions } from '../framework/index.js';
import { eachOf, merged } from '../services/permissions/permissions.js';
import { changesBetween, type ContractChange } from '../services/contracts/breaking-changes.js';
import { checkPaths, type CheckOptions, type CheckReport } from './check.js';
import { changesAmongUnasked } from './unasked-servers.js';

export interface Difference {
  readonly changes: readonly ContractChange[];
  /** What the new version needs to be granted, and the old one did not. */
  readonly permissions: Permissions;
  /** The bundles and files whose services are known only once they run, and so are not compared. */
  readonly notCompared: readonly string[];
}

async function read(target: string, options: CheckOptions): Promise<CheckReport> {
  const report = await checkPaths([target], options);
  const [error] = report.errors;
  if (error) throw new Error(`${target} cannot be compared. ${error.message}`);
  return report;
}

/** Compares two versions of a bundle, a description, an API document or a folder of them. It runs none of their code. */
export async function diffPaths(before: string, after: string, readers?: readonly string[]): Promise<Difference> {
  // An old copy often lies under another name, which would otherwise change the id of each of its services.
  const [name = ''] = path.basename(after).split('.');
  return differenceOf(await read(before, { name, readers }), await read(after, { name, readers }));
}

export function differenceOf(was: CheckReport, is: CheckReport): Difference {
  const had = merged([...was.permissions.values()]);
  const added = eachOf(merged([...is.permissions.values()])).filter(([kind, each]) => !had[kind]?.includes(each));
  return {
    permissions: merged(added.map(([kind, each]) => ({ [kind]: [each] }))),
    changes: [...changesBetween(was.services, is.services), ...changesAmongUnasked(was.unasked, is.unasked)],
    notCompared: [...new Set([...was.unread, ...is.unread])],
  };
}
