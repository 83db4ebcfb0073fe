import path from 'node:path';
import { SourceError } from '../../reporting/problems.js';
import { statOf } from '../sources/folder.js';
import type { BundleSource, DeployPolicy, LooseFile } from '../sources/inventory.js';
import { locationOf } from '../sources/paths.js';
import { Scanner } from './scanner.js';

/** For an author's own files, where the limits only stop a run on the wrong folder. A host applies its own. */
export const AUTHOR_POLICY: DeployPolicy = {
  maxBundleBytes: 1 << 30,
  maxBundleFiles: 100_000,
  trustedKeys: [],
  allowUnsignedFiles: true,
};

/** What a host would find at `target` now: a bundle, a loose file, or a folder of them. */
export async function scanOnce(
  target: string,
): Promise<{ sources: BundleSource[]; files: LooseFile[]; errors: SourceError[] }> {
  const root = path.resolve(target);
  if (statOf(root) === undefined) {
    const error = new SourceError(locationOf(root), undefined, 'there is no such file or folder. Check the path.');
    return { sources: [], files: [], errors: [error] };
  }
  const scanner = new Scanner({ roots: [root], lookAgain: () => undefined, awaited: () => [] });
  await scanner.scan([root], { policy: AUTHOR_POLICY, atOnce: true, isOnlyPass: true });
  const { bundles, files } = scanner.scanState.inventory();
  const errors = scanner.scanState
    .refusals()
    .map(({ location, reason }) => new SourceError(location, undefined, reason));
  return { sources: [...bundles], files: [...files], errors };
}
