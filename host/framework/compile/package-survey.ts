import fs from 'node:fs';
import path from 'node:path';
import type { Message } from 'esbuild';
import { memo } from '../../async/memo.js';
import { packageOf } from '../manifest/bundle-paths.js';
import { isInside } from '../sources/paths.js';
import { HOST_MODULES } from './compiled-bundle.js';
import { declaredBy, findPackage, layOut, packageFolderOf, type Placement } from './installed-packages.js';
import { HOST_PACKAGES } from './lendable-packages.js';

/** What Node loads for a bundle, in place of the compiler. */
export interface NodePackages {
  /** Why, for each package that is not there merely because another needs it. A reason follows the package's name. */
  readonly reasons: ReadonlyMap<string, string>;
  /** The names by which compiled code reaches any of them. */
  readonly names: ReadonlySet<string>;
  readonly placements: readonly Placement[];
}

export const NATIVE = 'has native code';
const WAITS = 'uses "await" outside a function';
const COMPUTES = 'loads modules by names that it puts together';
const WORKERS = 'starts workers from its own files';
const WASM = 'loads WebAssembly from its own files';
export const READS = 'reads files beside its code';
export const OPTIONAL = 'asks for modules that may not be installed';
/** The most telling first. */
const OBSTACLES = [NATIVE, WAITS, WORKERS, WASM, READS, OPTIONAL, COMPUTES];

/** esbuild says nothing of these unless it is asked. */
export const COMPUTED_IMPORTS = ['unsupported-require-call', 'unsupported-dynamic-import', 'indirect-require'];

const COMMENT_LINE = /^[ \t]*(?:\/\/|\/?\*(?!.*\*\/[ \t]*\S)).*/gm;
const OWN_PLACE =
  /\b__(?:dir|file)name\b|\bimport\.meta\b(?!\.env)|\brequire\.resolve\b|\bmodule\.(?:filename|paths?)\b/;
const HIDDEN_IMPORT =
  /\bcreateRequire\b|\beval\(\s*['"`]require|\bmodule\.require\(|(?<![.\w])(?:require|import)\(\s*(?:['"][^'"\n]*['"]\s*\+|`[^`\n]*\$\{)/;
/** A string that could be a package's name or a path in one, and is not that of an import. */
const NAME_IN_STRING =
  /(?<!\b(?:from|import|import\(|require\()\s{0,9})(['"`])((?:@[\w.-]+\/)?\w[\w.-]*)(?:\/[\w./-]*)?\1/g;

function obstacleIn(text: string): string | undefined {
  if (!OWN_PLACE.test(text) && !HIDDEN_IMPORT.test(text)) return undefined;
  const code = text.replace(COMMENT_LINE, '');
  if (!OWN_PLACE.test(code)) return HIDDEN_IMPORT.test(code) ? COMPUTES : undefined;
  if (/[\w}]\.node['"`]/.test(code)) return NATIVE;
  return /\.wasm\b/.test(code) ? WASM : /\bnew (?:\w+\.)?Worker\(/.test(code) ? WORKERS : READS;
}

interface Facts {
  readonly obstacles: Set<string>;
  /** The folders of the packages that it imports, with the name used, if any. */
  readonly uses: Map<string, string | undefined>;
  /** Why it works only when compiled in. */
  needsCompiler?: string;
}

/** Learns from a build which of a bundle's packages cannot be compiled in, by what their code does. */
export class PackageSurvey {
  private readonly facts = new Map<string, Facts>();
  private readonly folders = new Map<string, string>();
  /** The packages that the bundle's own code imports, and those that it names in any other way. */
  private readonly imported = new Set<string>();
  private readonly named = new Set<string>();
  private ownCodeLoads = false;

  /** Packages are looked for from `root`, and nowhere outside `within`, if that is given. */
  constructor(
    private readonly root: string,
    private readonly within: string | undefined,
  ) {}

  ownFile(text: string): void {
    this.ownCodeLoads ||= /\bcreateRequire\b|\b(?:require|import\.meta)\.resolve\b|\bnew Worker\(/.test(text);
    for (const [, , name = ''] of text.matchAll(NAME_IN_STRING)) if (name.length <= 214) this.named.add(name);
  }

  ownImport(specifier: string): void {
    this.imported.add(packageOf(specifier));
  }

  packageFile(file: string, text: string): void {
    const obstacle = obstacleIn(text);
    if (obstacle !== undefined)
      this.obstacle(file, fs.existsSync(path.join(this.folderOf(file), 'binding.gyp')) ? NATIVE : obstacle);
    if (/\.(?:[cm]?ts|[jt]sx)$/.test(file)) this.needsCompiler(file, 'is TypeScript or JSX');
  }

  packageImport(importer: string, file: string, name?: string): void {
    const { uses } = this.factsOf(this.folderOf(importer));
    const folder = this.folderOf(file);
    if (folder !== this.folderOf(importer)) uses.set(folder, name ?? uses.get(folder));
  }

  obstacle(file: string, obstacle: string): void {
    this.factsOf(this.folderOf(file)).obstacles.add(obstacle);
  }

  needsCompiler(file: string, why: string): void {
    this.factsOf(this.folderOf(file)).needsCompiler ??= why;
  }

  /** Takes note of an error or warning of esbuild's. `file` is undefined for the bundle's own code. */
  message({ id, text }: Message, file: string | undefined): void {
    if (file === undefined) this.ownCodeLoads ||= COMPUTED_IMPORTS.includes(id);
    else if (COMPUTED_IMPORTS.includes(id)) this.obstacle(file, COMPUTES);
    else if (/^top-level await/i.test(text)) this.obstacle(file, WAITS);
  }

  /** Whether a package, or one that it imports, can be loaded only by waiting. */
  waits(name: string): boolean {
    return this.reach(this.find(name)).some((folder) => this.factsOf(folder).obstacles.has(WAITS));
  }

  /** The packages that are compiled in despite an obstacle, each as a sentence. */
  doubts({ placements }: NodePackages): string[] {
    const left = new Set(placements.map(([, folder]) => folder));
    return [...this.imported].sort().flatMap((name) => {
      const compiled = this.reach(this.find(name)).filter((folder) => !left.has(folder));
      const why = this.whyNeedsCompiler(compiled);
      const obstacle = this.obstacleAmong(compiled, this.find(name));
      return why && obstacle ? [`"${name}" ${obstacle}, but is compiled in, since some of its code ${why}`] : [];
    });
  }

  /** Decides from what has been seen so far. `listed` is `plugbay.external`. */
  decide(listed: readonly string[]): NodePackages {
    const declared = declaredBy(this.root, ['dependencies', 'optionalDependencies', 'peerDependencies']);
    const reasons = new Map<string, string>();
    const top = new Map<string, string>();
    const leave = (name: string, reason: string): void => {
      const folder = this.find(name);
      if (folder === undefined || top.has(name)) return;
      top.set(name, folder);
      reasons.set(name, reason);
    };
    // One of the host's that is installed only for its types does not count.
    for (const name of listed)
      if (!HOST_PACKAGES.includes(name) || declared.includes(name)) leave(name, 'is listed under plugbay.external');
    const reached = new Set([...this.imported].sort());
    for (const name of reached) {
      const folder = this.find(name);
      const reach = this.reach(folder);
      const obstacle = this.obstacleAmong(reach, folder);
      if (folder === undefined || obstacle === undefined) continue;
      if (this.whyNeedsCompiler(reach) === undefined) leave(name, obstacle);
      else for (const used of this.usedFromRoot([folder])) reached.add(used);
    }
    // Whatever Node loads may load more, as a logger does the transport that it is given by name.
    if (this.ownCodeLoads || top.size > 0) {
      const isSupplied = (name: string): boolean => /^plugbay$|^@types\//.test(name) || HOST_MODULES.includes(name);
      const inUse = [...declared, ...declaredBy(this.root, ['devDependencies'])];
      for (const name of [...this.named].sort()) {
        const folder = isSupplied(name) || listed.includes(name) ? undefined : this.find(name);
        if (folder === undefined || folder === this.root || this.whyNeedsCompiler(this.reach(folder))) continue;
        // Among all the packages of a workspace, a plain word would often match by chance.
        if (isInside(this.root, folder) || inUse.includes(name) || /[@-]/.test(name))
          leave(name, 'is named in a string, by which it may be loaded');
      }
      for (const name of declared)
        if (!isSupplied(name) && !reached.has(name)) leave(name, 'is a dependency that may be loaded by its name');
    }
    return { reasons, ...this.withDependencies(top) };
  }

  /** Compiled code shares Node's copy of whatever Node loads anyway: a second copy would have a state of its own. */
  private withDependencies(top: Map<string, string>): Omit<NodePackages, 'reasons'> {
    const needsOf = (folder: string): Map<string, string> => this.needsOf(folder);
    const loaded = new Set(layOut(top, needsOf).map(([, folder]) => folder));
    for (const name of [...this.imported, ...this.usedFromRoot(this.facts.keys())].sort()) {
      const folder = this.find(name);
      if (folder && loaded.has(folder) && !this.whyNeedsCompiler(this.reach(folder))) top.set(name, folder);
    }
    return { names: new Set(top.keys()), placements: layOut(top, needsOf) };
  }

  private needsOf(folder: string): Map<string, string> {
    const undeclared = [...this.factsOf(folder).uses.values()].filter((name) => name !== undefined);
    const names = [...declaredBy(folder), ...undeclared].filter((name) => name !== 'plugbay').sort();
    return new Map(
      names.flatMap((name) => {
        const found = findPackage(name, folder, this.within);
        return found === undefined ? [] : [[name, found] as const];
      }),
    );
  }

  /** The names that these packages import, and that mean the same package from the bundle's root. */
  private usedFromRoot(folders: Iterable<string>): string[] {
    return [...folders]
      .flatMap((folder) => [...this.factsOf(folder).uses])
      .flatMap(([used, name]) => (name !== undefined && this.find(name) === used ? [name] : []))
      .sort();
  }

  private obstacleAmong(folders: readonly string[], own: string | undefined): string | undefined {
    for (const obstacle of OBSTACLES) {
      const culprits = folders.filter((folder) => this.factsOf(folder).obstacles.has(obstacle)).sort();
      if (own !== undefined && culprits.includes(own)) return obstacle;
      const name = culprits[0]?.split(/[\\/]node_modules[\\/]/).at(-1);
      if (name) return `needs "${path.isAbsolute(name) ? path.basename(name) : name}", which ${obstacle}`;
    }
    return undefined;
  }

  private whyNeedsCompiler(folders: readonly string[]): string | undefined {
    return folders.map((folder) => this.factsOf(folder).needsCompiler).find(Boolean);
  }

  /** A package and all that it was seen to import. */
  private reach(folder: string | undefined): string[] {
    const reached = new Set(folder === undefined ? [] : [folder]);
    for (const each of reached) for (const used of this.factsOf(each).uses.keys()) reached.add(used);
    return [...reached];
  }

  private find(name: string): string | undefined {
    return findPackage(name, this.root, this.within);
  }

  private folderOf(file: string): string {
    return memo(this.folders, file, () => packageFolderOf(file));
  }

  private factsOf(folder: string): Facts {
    return memo(this.facts, folder, () => ({ obstacles: new Set(), uses: new Map() }));
  }
}
