import path from 'node:path';
import { Allowance, IncompleteError, type Limits } from './limits.js';
import { isLitter, isOsgiManifest } from './paths.js';
import { readTgz } from './tgz.js';
import { readZip, type ArchiveEntry } from './zip.js';

const MAX_LINK_HOPS = 8;

/** A name from the archive's root, or undefined if it lies outside. */
function inside(name: string, from = '.'): string | undefined {
  const written = name.replaceAll('\\', '/');
  const resolved = path.posix.join(from, written).replace(/\/$/, '');
  return /^\/|^[a-z]:|\0/i.test(written) || /^\.\.(?:\/|$)/.test(resolved) ? undefined : resolved.normalize('NFC');
}

function outside(entry: string, how: string): Error {
  return new Error(`the entry "${entry}" ${how} outside the archive. Pack only what is inside the bundle's folder.`);
}

/** Replaces each link by copies of the files that it leads to. */
function followLinks(files: Map<string, Uint8Array>, links: Map<string, string>, allowance: Allowance): void {
  for (let hop = 0; hop < MAX_LINK_HOPS; hop++) {
    for (const [link, target] of links) {
      const single = files.get(target);
      const reached = single
        ? [[target, single] as const]
        : [...files].filter(([name]) => name.startsWith(`${target}/`));
      for (const [name, content] of reached) {
        allowance.take(content.length);
        files.set(link + name.slice(target.length), content);
      }
      if (reached.length > 0) links.delete(link);
    }
  }
}

function toFiles(entries: readonly ArchiveEntry[], allowance: Allowance): Map<string, Uint8Array> {
  const files = new Map<string, Uint8Array>();
  const links = new Map<string, string>();
  for (const { name: written, kind, content } of entries) {
    const name = kind === 'folder' && written === '/' ? '.' : inside(written);
    if (name === undefined) throw outside(written, 'lies');
    if (kind === 'file') {
      files.set(name, content);
    } else if (kind !== 'folder') {
      const target = inside(Buffer.from(content).toString(), kind === 'link' ? path.posix.dirname(name) : '.');
      if (target === undefined) throw outside(written, 'is a link that leads');
      links.set(name, target);
    }
  }
  followLinks(files, links, allowance);
  return files;
}

/** Packages may need their dot files, so litter is left out of the bundle's own part only. */
function isWanted(file: string): boolean {
  const parts = file.split('/');
  const packages = parts.indexOf('node_modules');
  return !(packages < 0 ? parts : parts.slice(0, packages)).some(isLitter);
}

const isManifest = (file: string): boolean => file === 'package.json' || isOsgiManifest(file);

function withoutTopFolders(files: [string, Uint8Array][]): [string, Uint8Array][] {
  const top = `${files[0]?.[0].split('/')[0]}/`;
  const isWrapped = files.length > 0 && files.every(([name]) => name.startsWith(top) && !isManifest(name));
  return isWrapped ? withoutTopFolders(files.map(([name, content]) => [name.slice(top.length), content])) : files;
}

/** `jar cf x.jar folder` puts a manifest of its own beside the folder, which says nothing of a bundle. */
function bundleIn(files: [string, Uint8Array][]): [string, Uint8Array][] {
  const isJarsOwn = ([name, content]: [string, Uint8Array]): boolean =>
    isOsgiManifest(name) && !/^(?:Bundle-|Service-Component|Export-Package)/im.test(Buffer.from(content).toString());
  const rest = files.filter((file) => !isJarsOwn(file));
  const inner = withoutTopFolders(rest);
  return inner !== rest && inner.some(([name]) => isManifest(name)) ? inner : withoutTopFolders(files);
}

/** The files of a zip or tgz, by path from the bundle's root. Its content, not its name, tells which it is. */
export async function readArchive(bytes: Buffer, limits: Limits): Promise<Map<string, Uint8Array>> {
  const allowance = new Allowance(limits);
  const magic = bytes.toString('hex', 0, 2);
  // Some copiers reserve the space first, as zeros.
  if (magic.length < 4 || magic === '0000') throw new IncompleteError('it is empty');
  if (magic !== '504b' && magic !== '1f8b') {
    throw new Error('it is not a zip or tgz archive. Make it with "plugbay pack", or copy it again.');
  }
  const entries = await (magic === '504b' ? readZip(bytes, allowance) : readTgz(bytes, allowance));
  const files = new Map(bundleIn([...toFiles(entries, allowance)].filter(([name]) => isWanted(name))));
  if (![...files.keys()].some(isManifest)) {
    throw new Error(
      'it is not a bundle. Put a package.json with a "plugbay" key, or a META-INF/MANIFEST.MF, at its top.',
    );
  }
  return files;
}
