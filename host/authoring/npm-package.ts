// A bundle in the form of an npm package.
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { parse } from 'jsonc-parser';
import semver from 'semver';
import { decodeText } from '../../sdk/index.js';
import { refuse, type BundleManifest } from '../framework/index.js';

/** Every bundle in a registry has this keyword. */
export const KEYWORD = 'plugbay-bundle';

/** The date that npm gives every file of a package. */
const FIXED_TIME = new Date('1985-10-26T08:15:00Z');

/** npm would take a name with the ending of an archive for a file. */
export const isPackageName = (name: string): boolean =>
  /^(?:@[a-z\d][a-z\d._-]*\/)?[a-z\d][a-z\d._-]*$/.test(name) &&
  name.length <= 214 &&
  !/\.(?:tgz|tar|tar\.gz)$/.test(name);

export const keywordsIn = (packageJson: Uint8Array | undefined): unknown[] =>
  [(packageJson && (parse(decodeText(packageJson)) as { keywords?: unknown } | undefined))?.keywords ?? []].flat();

/** The bundle's package.json as it is published: with the keyword, and without what is for development only. */
export function packageJsonFor(
  { name, version, file, about }: BundleManifest,
  own: Uint8Array | undefined,
): Uint8Array {
  if (!isPackageName(name))
    refuse({ file }, `npm takes no package called "${name}". Use small letters, digits and "._-", as in "@acme/crm".`);
  const published =
    semver.valid(version.text) ?? (/^[\d.]+$/.test(version.text) && semver.coerce(version.text)?.version);
  if (!published)
    refuse({ file }, `npm takes no version such as "${version.text}". Write major.minor.patch, such as 1.2.0.`);
  const written = (own ? parse(decodeText(own)) : {}) as Record<string, unknown>;
  const forDevelopment = { $schema: undefined, scripts: undefined, devDependencies: undefined };
  const keywords = [...new Set([...keywordsIn(own), KEYWORD])];
  const json = { ...about, ...written, ...forDevelopment, name, version: published, keywords };
  return Buffer.from(`${JSON.stringify(json, null, 2)}\n`);
}

/** These files, in this order, below `package/`. */
export async function tarballOf(files: readonly (readonly [name: string, content: Uint8Array])[]): Promise<Uint8Array> {
  const { create } = await import('tar');
  const cwd = await fs.mkdtemp(path.join(os.tmpdir(), 'plugbay-pack-'));
  try {
    for (const [name, content] of files) {
      const file = path.join(cwd, 'package', name);
      await fs.mkdir(path.dirname(file), { recursive: true });
      await fs.writeFile(file, content);
      await fs.chmod(file, 0o644);
    }
    const names = files.map(([name]) => `package/${name}`);
    return await buffer(create({ cwd, gzip: true, portable: true, mtime: FIXED_TIME }, names));
  } finally {
    await fs.rm(cwd, { recursive: true, force: true });
  }
}
