import fs from 'node:fs';
import path from 'node:path';
import { ForbiddenError, ServiceError } from '../../../sdk/index.js';
import type { Log } from '../../reporting/log.js';
import type { CompiledBundle } from '../compile/compiler.js';
import { mayBorrow } from '../compile/lendable-packages.js';
import type { InterfaceContract } from '../components/instance.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';
import { makeBundleFolder } from '../runtime/bundle-files.js';
import { whyTooMuchData, type Quotas } from '../sandbox/usage.js';
import { writeTagged } from '../sandbox/tagged-json.js';
import { MOST_MESSAGE_BYTES } from '../sandbox/wire.js';
import { sha256 } from '../sources/content-hash.js';
import { isInside, isScanned } from '../sources/paths.js';
import type { Launch } from './launch.js';
import { launchSandbox } from './launch-sandbox.js';
import { isImplicit, isOutline, isRecord } from './message-shapes.js';
import type { ChildSetup, Outline, PortableCode } from './protocol.js';
import { SandboxLog } from './sandbox-log.js';

export interface SandboxingOptions {
  readonly setup: ChildSetup;
  readonly module: string;
  readonly quotas: Quotas;
  readonly contracts: readonly InterfaceContract[];
  /** The watched folders. */
  readonly folders: readonly string[];
  /** The same code, with its files and packages in copies that nobody else writes to. */
  readonly copied: (compiled: CompiledBundle) => Promise<CompiledBundle>;
  readonly log: Log;
}

/** A question that has no signal cannot be given up, so it counts as being served for this long at most. */
const UNSIGNALLED_MS = 30_000;

const [LONGEST_TEXT, KEY_BYTES] = [64 * 1024, 4096];

type Lent = (...args: unknown[]) => unknown;

/** The arguments that came out of any sandbox. Handed on to another one, they prove nothing there. */
const unvouched = new WeakSet<object>();

/** All that sets a sandboxed generation apart from one in a plain child process: the host believes nothing it says. */
export class Sandboxing {
  readonly log: (...line: unknown[]) => void;
  private readonly ownLog: SandboxLog;
  /** The arguments of the calls that its components are working on, and until when each counts. */
  private readonly serving = new Set<{ readonly given: Record<string, unknown>; readonly until: number }>();
  /** By the id of each object that it was given: the methods that it may call, and the object's interfaces. */
  private readonly callable = new Map<number, { methods: readonly string[]; interfaces: readonly string[] }>();
  private readonly kept = new Map<string, number>();
  private keptBytes = 0;

  constructor(private readonly options: SandboxingOptions) {
    const { log } = options;
    this.ownLog = new SandboxLog(log);
    this.log = this.ownLog.through((level, message, fields) => log[level](message, fields));
  }

  /** What the next child is started with, and what it is then told. */
  async prepare(): Promise<{ launch: Launch; setup: ChildSetup }> {
    const { setup, module, quotas, folders, copied } = this.options;
    const { bundle, dataFolder, source } = setup;
    const writable = makeBundleFolder(dataFolder, bundle, setup.instance);
    const watched = folders.find((folder) => isWatchedIn(folder, writable));
    if (watched !== undefined)
      throw new Error(
        `its data folder lies in ${watched}, where what it writes would be run. Give --data another place.`,
      );
    const excess = await whyTooMuchData(bundle, writable, quotas.maxDataMb);
    if (excess !== undefined) throw new Error(`it ${excess}.`);

    const copies = new Map<PortableCode, PortableCode>();
    const copyOf = async (code: PortableCode): Promise<PortableCode> => {
      const known = copies.get(code);
      if (known) return known;
      const imports = new Map<string, PortableCode>();
      for (const [name, exporter] of code.imports) imports.set(name, await copyOf(exporter));
      const copy = { compiled: await copied(code.compiled), imports };
      copies.set(code, copy);
      return copy;
    };
    const code = await copyOf(setup.code);
    const all = [...copies.values()].map(({ compiled }) => compiled);
    const view = {
      readable: [...new Set(all.flatMap(({ packageRoot, fileRoot }) => [packageRoot ?? [], fileRoot ?? []].flat()))],
      writable,
      borrowed: [...new Set(all.flatMap((each) => each.external.filter((name) => mayBorrow(name, each))))].sort(),
      hidden: [process.cwd(), dataFolder, ...folders],
    };
    // Its packages are on disk, and would count against its memory a second time.
    const files = new Map([...source.files].filter(([name]) => !name.startsWith('node_modules/')));
    return {
      launch: launchSandbox({ bundle, module, view, quotas, log: this.ownLog }),
      setup: { ...setup, code, source: { ...source, files } },
    };
  }

  /** Its own word for what a started component has. */
  checkOutline(outline: unknown, { provides }: ComponentDeclaration): Outline & { modifiable: boolean } {
    if (!isOutline(outline)) throw new Error('its process gave an answer of the wrong shape.');
    const methods = outline.methods.filter((name) => !isImplicit(name));
    for (const contract of this.options.contracts.filter(({ name }) => provides.includes(name))) {
      const lacking =
        contract.methods.find((name) => !methods.includes(name)) ??
        contract.constants?.find((name) => methods.includes(name) && !outline.constants.has(name));
      if (lacking !== undefined) throw new Error(`its process has no ${lacking}(), which ${contract.name} requires.`);
    }
    return { ...outline, methods };
  }

  /** Makes a call to one of its components. Until that ends, it may act for whom the call is. */
  async serve(
    { provides }: ComponentDeclaration,
    method: string,
    args: unknown[],
    call: (args: unknown[]) => Promise<unknown>,
  ): Promise<unknown> {
    const served = args
      .filter((each): each is Record<string, unknown> => isRecord(each) && !unvouched.has(each))
      .map((given) => ({ given, until: given.signal ? Infinity : performance.now() + UNSIGNALLED_MS }));
    for (const each of served) this.serving.add(each);
    try {
      const contracts = this.options.contracts.filter(({ name }) => provides.includes(name));
      const given = contracts.reduce((left, { withhold }) => withhold?.(method, left) ?? left, args);
      return await call(given.map((each) => this.bounded(each)));
    } finally {
      for (const each of served) this.serving.delete(each);
    }
  }

  lend(object: number, methods: readonly string[], interfaces: readonly string[]): void {
    this.callable.set(object, { methods, interfaces });
  }

  forget(object: number): void {
    this.callable.delete(object);
  }

  /** The arguments with which the host makes a call that the sandbox asks for. Throws if it makes none. */
  vet(object: number, method: string, args: unknown[]): unknown[] {
    const lent = this.callable.get(object);
    if (!lent?.methods.includes(method))
      throw new ForbiddenError(
        `The bundle "${this.options.setup.bundle}" was given no object with the method ${method}().`,
      );
    const now = performance.now();
    const served = [...this.serving].flatMap(({ given, until }) => (until > now ? [given] : []));
    for (const each of args) if (isRecord(each)) unvouched.add(each);
    const contracts = this.options.contracts.filter(({ name }) => lent.interfaces.includes(name));
    for (const { keeps } of contracts) {
      if (method === keeps?.set || method === keeps?.delete)
        this.keep(`${object} ${sha256(writeTagged(args[0]))}`, method === keeps.set ? args : undefined);
    }
    return contracts.reduce((vetted, contract) => contract.vet?.(method, vetted, served) ?? vetted, args);
  }

  /** Counts what the host is asked to keep under a key, in place of what it kept there before. */
  private keep(key: string, args: unknown[] | undefined): void {
    const bytes = args ? KEY_BYTES + writeTagged(args).length : 0;
    const total = this.keptBytes - (this.kept.get(key) ?? 0) + bytes;
    if (total > MOST_MESSAGE_BYTES) {
      throw new ServiceError(
        'TOO_LARGE',
        `The bundle "${this.options.setup.bundle}" would have the host keep more than ${MOST_MESSAGE_BYTES >> 20} MB. Let it delete some of what it has set.`,
      );
    }
    this.keptBytes = total;
    if (args) this.kept.set(key, bytes);
    else this.kept.delete(key);
  }

  /** A call comes with functions that write to the log, or whose arguments the host holds on to. */
  private bounded(argument: unknown): unknown {
    if (!isRecord(argument)) return argument;
    const { log, trace, checkAddress, reserveBytes } = argument as Partial<Record<string, Lent>>;
    const short = (value: unknown, most: number): unknown =>
      value === undefined || (typeof value === 'string' && value.length <= most) ? value : '(too long, or no text)';
    const wrappers: Record<string, Lent> = {
      log: this.ownLog.through((...line) => log?.(...line)),
      trace: (label, text) => trace?.(short(label, 256), short(text, LONGEST_TEXT)),
      checkAddress: (url, method) => checkAddress?.(short(url, LONGEST_TEXT), short(method, 32)),
      reserveBytes: (total) => reserveBytes?.(Math.min(Number(total), MOST_MESSAGE_BYTES)),
    };
    const copy = { ...argument };
    for (const name in wrappers) if (typeof copy[name] === 'function') copy[name] = wrappers[name];
    return copy;
  }
}

function isWatchedIn(folder: string, place: string): boolean {
  if (!fs.existsSync(folder)) return false;
  const [top, real] = [fs.realpathSync(folder), fs.realpathSync(place)];
  return isInside(top, real) && path.relative(top, real).split(path.sep).every(isScanned);
}
