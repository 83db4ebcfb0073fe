import fs from 'node:fs';
import path from 'node:path';
import { decodeText } from '../../../sdk/index.js';
import { sha256 } from './content-hash.js';
import { Allowance, type Limits } from './limits.js';
import { isInside, isLitter } from './paths.js';

/** A folder's files at one moment, without their content. */
export interface Listing {
  /** Paths from the folder, with `/` between folders. */
  readonly files: readonly string[];
  /** Changes whenever a file may have. */
  readonly stamp: string;
  /** Each file and folder that was looked at, by absolute path, and its `stateOf`. */
  readonly seen: readonly (readonly [path: string, state: number])[];
}

/** Files that npm, pnpm and Yarn rewrite with each install. */
const INSTALL_RECORDS = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

export const stampOf = ({ ino, size, mtimeMs, ctimeMs }: fs.Stats): string => `${ino} ${size} ${mtimeMs} ${ctimeMs}`;

/** What is at `file`, links followed. Undefined if nothing is, or a link leads nowhere. */
export function statOf(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file, { throwIfNoEntry: false });
  } catch (error) {
    if (['ENOTDIR', 'ELOOP'].includes((error as { code: string }).code)) return undefined;
    throw error;
  }
}

/** A stamp as one number, to be cheap to make and keep. A change can leave it the same only by coincidence. */
export const stateOf = (stats: fs.Stats | undefined): number =>
  stats ? stats.ctimeMs + stats.size + (stats.ino % 1e9) : 0;

/** Whether a listing still holds, judged without listing again: a new entry changes its folder's time. */
export function isCurrent(seen: Listing['seen']): boolean {
  return seen.every(([file, state]) => stateOf(statOf(file)) === state);
}

/** The paths at which a listing differs from an earlier one. */
export function changedSince(earlier: Listing['seen'], { seen }: Listing): string[] {
  const states = new Map(earlier);
  return seen.filter(([file, state]) => states.get(file) !== state).map(([file]) => file);
}

/** Whether something that an earlier listing looked at is no longer there. */
export function hasLost(earlier: Listing['seen'], { seen }: Listing): boolean {
  const present = new Set(seen.map(([file]) => file));
  return earlier.some(([file]) => !present.has(file));
}

/** Stands for all of an installed `node_modules`, which is too large to read file by file. */
export function installStamp(folder: string): string {
  const packages = path.join(folder, 'node_modules');
  if (!statOf(packages)?.isDirectory()) return '';
  const records = INSTALL_RECORDS.map((name) => statOf(path.join(packages, name))).map(
    (stats) => stats && stampOf(stats),
  );
  if (records.some(Boolean)) return records.join();
  // Packages that were copied in have no such record.
  const names = fs.readdirSync(packages).filter((name) => !isLitter(name));
  return names.map((name) => `${name} ${statOf(path.join(packages, name))?.mtimeMs}`).join();
}

/** Lists a bundle's folder. Throws if it is over a limit, or holds a link that leaves it. */
export function listFolder(folder: string, limits: Limits, withPackages: boolean): Listing {
  const allowance = new Allowance(limits);
  const files: string[] = [];
  const stamps = [withPackages ? '' : installStamp(folder)];
  const seen: [string, number][] = [];
  const look = (name: string): fs.Stats | undefined => {
    const file = path.join(folder, name);
    const stats = statOf(file);
    seen.push([file, stateOf(stats)]);
    return stats;
  };
  if (stamps[0] !== '') for (const name of ['', ...INSTALL_RECORDS]) look(`node_modules/${name}`);
  look('');
  const walk = (prefix: string, inPackages: boolean, linksTaken: readonly string[]): void => {
    for (const entry of fs.readdirSync(path.join(folder, prefix), { withFileTypes: true })) {
      const isPackages = entry.name === 'node_modules';
      if (!inPackages && (isLitter(entry.name) || (isPackages && !(withPackages && prefix === '')))) continue;
      const name = prefix + entry.name;
      const stats = look(name);
      const target = stats && entry.isSymbolicLink() ? fs.realpathSync(path.join(folder, name)) : undefined;
      if (target !== undefined && !isInside(fs.realpathSync(folder), target)) {
        throw new Error(`"${name}" is a link that leaves the bundle. Put a copy there instead.`);
      }
      if (stats?.isFile()) {
        allowance.take(stats.size);
        files.push(name);
        stamps.push(`${name} ${stampOf(stats)}`);
      } else if (stats?.isDirectory()) {
        if (target !== undefined) {
          if (linksTaken.includes(target) || isInside(target, fs.realpathSync(path.join(folder, prefix)))) continue;
          allowance.take(0);
        }
        walk(`${name}/`, inPackages || isPackages, target === undefined ? linksTaken : [...linksTaken, target]);
      }
    }
  };
  walk('', false, []);
  return { files, seen, stamp: sha256(stamps.join('\n')) };
}

/** Whether a package.json makes its folder a bundle. Undefined if it is too broken to tell. */
export function declaresBundle(content: Uint8Array): boolean | undefined {
  try {
    return (JSON.parse(decodeText(content)) as { plugbay?: unknown }).plugbay !== undefined;
  } catch {
    return undefined;
  }
}

/** Whether a folder, whose entries are `names`, is a bundle. `ifBroken` answers for an unreadable package.json. */
export function isBundleFolder(folder: string, names: readonly string[], ifBroken: boolean): boolean {
  const meta = names.find((name) => name.length === 8 && name.toUpperCase() === 'META-INF');
  if (meta !== undefined && statOf(path.join(folder, meta))?.isDirectory()) {
    if (fs.readdirSync(path.join(folder, meta)).some((name) => name.toUpperCase() === 'MANIFEST.MF')) return true;
  }
  const file = path.join(folder, 'package.json');
  if (!names.includes('package.json') || !statOf(file)?.isFile()) return false;
  return declaresBundle(fs.readFileSync(file)) ?? ifBroken;
}
