import path from 'node:path';
import { didYouMean } from '../../reporting/suggest.js';
import { packageOf } from '../manifest/bundle-paths.js';
import type { BundleSource } from '../sources/inventory.js';
import { isInstalled, linkLeaves, whyNoExternal } from './externals.js';
import { findPackage } from './installed-packages.js';
import { mayBorrow } from './lendable-packages.js';
import { aliasTargets, type PathAliases } from './tsconfig.js';
import type { BuildInput } from './compiled-bundle.js';

const PACK_IT = 'Deploy the archive that "plugbay pack" makes, which takes it in';

/** Whether Node would find the package from the bundle's folder, wherever that leads. */
const nodeFinds = (name: string, { source, dependencyRoot = source.path }: BuildInput): boolean =>
  source.form === 'folder' && !source.verified && findPackage(name, dependencyRoot) !== undefined;

const liesAbove = (name: string): string =>
  `the package "${name}" is installed above the bundle, where a host does not look. ${PACK_IT}, ` +
  `or run "npm install ${name}" in the bundle's folder, outside any workspace.`;

/** Why a relative import from a file in `folder` finds nothing. */
export function whyNoFile(specifier: string, folder: string, leaves: boolean, { form, files }: BundleSource): string {
  if (form === 'single-file')
    return `a one-file service cannot import "${specifier}". Make it a bundle: "plugbay new" starts one.`;
  if (leaves) return `"${specifier}" is outside the bundle. Move it in, or share it through another bundle's exports.`;
  const near = [...files.keys()].map((each) => path.posix.relative(folder, each).replace(/^(?!\.\.\/)/, './'));
  const stems = near.map((each) => each.replace(/\.\w+$/, path.posix.extname(specifier)));
  return `the bundle has no file "${specifier}".${didYouMean(specifier, stems) || ' Add it, or correct the import.'}`;
}

/** Why a package under `plugbay.external` will not be there, if it will not. */
export function whyNotListed(name: string, input: BuildInput): string | undefined {
  const scope = { dependencyRoot: input.dependencyRoot, shipped: input.source.shipped };
  const reason = whyNoExternal(name, scope);
  if (reason === undefined || !nodeFinds(name, input)) return reason;
  return input.looksAbove ? undefined : isInstalled(name, scope) ? reason : liesAbove(name);
}

/** Why an import of a package finds nothing that may be used. */
export function whyNoPackage(
  specifier: string,
  foundOutside: boolean,
  aliases: PathAliases,
  input: BuildInput,
): string {
  const { source, dependencyRoot, looksAbove } = input;
  const name = packageOf(specifier);
  if (name === 'plugbay') return `a bundle cannot import "${specifier}". Import from "plugbay/sdk".`;
  if (source.form === 'single-file') {
    return `a one-file service cannot import the package "${name}". Make it a bundle ("plugbay new" starts one), and run "npm install ${name}" there.`;
  }
  // What every import matches says nothing of this one.
  const [target] = aliasTargets({ ...aliases, '*': [] }, specifier);
  if (target !== undefined) {
    const remedy = target.startsWith('../') && !looksAbove ? PACK_IT : 'Add the file, or correct the import';
    return `tsconfig.json leads "${specifier}" to "${target}", which is not in the bundle. ${remedy}.`;
  }
  if (looksAbove ? nodeFinds(name, input) : isInstalled(name, { dependencyRoot, shipped: source.shipped })) {
    return foundOutside
      ? linkLeaves(name)
      : `the package "${name}" has no module "${specifier}". Correct the import, or run "npm install" again.`;
  }
  const where = source.form === 'folder' ? `in ${source.location}` : 'in its source folder, then "plugbay pack"';
  const advice = `the package "${name}" is not in the bundle. Run "npm install ${name}" ${where}`;
  if (mayBorrow(name, source)) return `${advice}, or list "${name}" under plugbay.external to use the host's copy.`;
  return nodeFinds(name, input) ? liesAbove(name) : `${advice}.`;
}
