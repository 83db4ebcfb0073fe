import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { memo } from '../../async/memo.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { declaredBy } from '../compile/installed-packages.js';
import { isInside } from '../sources/paths.js';

/** What one sandbox sees, beside Node and the child's program. All paths are absolute, and the same inside. */
export interface View {
  /** Copies of the bundle's files and packages. */
  readonly readable: readonly string[];
  readonly writable: string;
  /** The host's packages that it borrows. */
  readonly borrowed: readonly string[];
  /** The operator's folders, which stay hidden even if they lie among the system's libraries. */
  readonly hidden: readonly string[];
}

export const TMP_MB = 64;

/** What Node and native packages load. Not all of /usr, where programs are installed together with their settings. */
const SYSTEM = [
  '/usr/lib',
  '/usr/lib64',
  '/lib',
  '/lib64',
  '/etc/ld.so.cache',
  '/etc/fonts',
  ...['nodejs', 'icu', 'zoneinfo', 'fonts', 'fontconfig'].map((name) => `/usr/share/${name}`),
];
/** What /proc tells of the whole machine, some of it only to root. */
const ABOUT_THE_MACHINE = [
  'cmdline',
  'keys',
  'key-users',
  'timer_list',
  'sched_debug',
  'kallsyms',
  'kpagecgroup',
  'kpagecount',
  'kpageflags',
  'slabinfo',
  'vmallocinfo',
].map((name) => `/proc/${name}`);
/** The host's packages that every bundle may import. */
const ALWAYS_LENT = ['tsyringe', 'reflect-metadata'];

const readOnly = (file: string): string[] => ['--ro-bind', file, file];

/** The real folders of some of the host's packages and all that they need, and the links by which Node finds them. */
function packageMounts(names: readonly string[]): string[] {
  const folders = new Set<string>();
  const links = new Map<string, string>();
  const add = (name: string, from: string): void => {
    const searched = createRequire(path.join(from, 'package.json')).resolve.paths(`${name}/`) ?? [];
    const place = searched.map((each) => path.join(each, name)).find((each) => fs.existsSync(each));
    if (place === undefined) return;
    const folder = fs.realpathSync(place);
    if (folder !== place) links.set(place, folder);
    if (folders.has(folder)) return;
    folders.add(folder);
    for (const needed of declaredBy(folder, ['dependencies', 'optionalDependencies'])) add(needed, folder);
  };
  for (const name of names) add(name, plugbayPackage.folder);
  const isMounted = (file: string): boolean => [...folders].some((each) => each !== file && isInside(each, file));
  return [
    ...[...folders].filter((each) => !isMounted(each)).flatMap(readOnly),
    ...[...links].flatMap(([place, folder]) => (isMounted(place) ? [] : ['--symlink', folder, place])),
  ];
}

/** Those that the child's program imports, as the build found them. */
const childPackages = (): string[] =>
  JSON.parse(fs.readFileSync(path.join(plugbayPackage.folder, 'dist/child-packages.json'), 'utf8')) as string[];

const knownPackages = new Map<string, string[]>();

/** bubblewrap's arguments for the file system. Nothing is there but what they name. */
export function mountsFor({ readable, writable, borrowed, hidden }: View, workingFolder = '/tmp'): string[] {
  const system = SYSTEM.filter((each) => fs.existsSync(each));
  const covered = [...new Set([...hidden, '/usr/lib/node_modules'])]
    .filter((each) => fs.existsSync(each))
    .map((each) => fs.realpathSync(each))
    .filter((each) => system.some((folder) => folder !== each && isInside(folder, each)))
    .filter((each, _, all) => !all.some((other) => other !== each && isInside(other, each)));
  return [
    ...system.flatMap((each) => {
      const real = fs.realpathSync(each);
      return real !== each && system.includes(real) ? ['--symlink', real, each] : readOnly(each);
    }),
    ...covered.flatMap((each) => ['--tmpfs', each]),
    ...['--proc', '/proc', '--dev', '/dev', '--size', String(TMP_MB << 20), '--tmpfs', '/tmp'],
    ...ABOUT_THE_MACHINE.flatMap((file) => (fs.existsSync(file) ? ['--ro-bind', '/dev/null', file] : [])),
    ...readOnly(process.execPath),
    ...['dist', 'package.json'].flatMap((name) => readOnly(path.join(plugbayPackage.folder, name))),
    ...memo(knownPackages, borrowed.join(), () => packageMounts([...childPackages(), ...ALWAYS_LENT, ...borrowed])),
    ...['--dir', workingFolder, '--chdir', workingFolder],
    ...readable.flatMap(readOnly),
    ...['--bind', writable, writable],
    // These lie in memory, and would have no bound.
    ...[...covered, '/proc', '/dev', '/'].flatMap((each) => ['--remount-ro', each]),
  ];
}
