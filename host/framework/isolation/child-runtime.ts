import { ServiceError } from '../../../sdk/index.js';
import type { InterfaceContract } from '../components/instance.js';
import { identityOf } from '../components/interner.js';
import type { BundleRuntime, ComponentDriver, Properties, Target } from '../runtime/driver.js';
import { formatDuration, withDeadline } from '../../async/deadline.js';
import { Listeners } from '../../async/listeners.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';
import type { Address } from './channel.js';
import { BundleProcess, type ChildLimits } from './child-process.js';
import { launchProcess } from './launch.js';
import type { Sandboxing } from './sandboxing.js';
import { callMethod, outlineOf, proxyFor, type ChildSetup, type RemoteTarget } from './protocol.js';

export interface ChildRuntimeOptions {
  readonly setup: ChildSetup;
  readonly limits: ChildLimits;
  readonly module: string;
  readonly contracts: readonly InterfaceContract[];
  readonly activateMs: () => number;
  /** The state that this child's copy of one of the host's services needs, and word that it may have changed. */
  readonly share: (contract: InterfaceContract) => unknown;
  readonly sharedChanged: Listeners;
  readonly onProblemChanged: () => void;
  /** Evaluates the bundle in the host after all, for importers that run there. */
  readonly openHere: () => BundleRuntime;
  /** Makes the bundle's HTTP requests, whatever it gives as one. */
  readonly send: (request: unknown, signal?: unknown) => Promise<unknown>;
  /** Present if the child runs in the sandbox. */
  readonly sandbox?: Sandboxing;
  readonly log: Log;
}

/** What the host remembers of a component in the child, to start it again in the next. */
interface Remembered {
  readonly handle: number;
  readonly declaration: ComponentDeclaration;
  readonly restarted: Listeners;
  properties: Properties;
  targets: (readonly Target[])[];
}

const BACK_OFF_MS = [0, 250, 500, 1000, 2000, 4000, 8000];
/** A child that has lived this long was not failing again and again. */
const HEALTHY_MS = 30_000;

/** A generation in a child process. If the child ends, another takes its place behind the same service objects. */
export class ChildRuntime implements BundleRuntime {
  problem?: string;
  isDown = false;
  private process?: BundleProcess;
  /** The child, once it has loaded the bundle and started all that ran before. Absent during back-off. */
  private ready?: Promise<BundleProcess>;
  /** The services that the child has proxies for. A call in flight may still use one that has been unbound. */
  private readonly lent = new Map<number, WeakRef<object>>();
  private readonly active = new Set<Remembered>();
  private readonly handles = new WeakMap<object, number>();
  private readonly announced = new Set<string>();
  private readonly copied = new Set<InterfaceContract>();
  private readonly stopSharing: () => void;
  private here?: BundleRuntime;
  private lastHandle = 0;
  private failures = 0;
  private backOff?: NodeJS.Timeout;
  private disposed = false;

  constructor(private readonly options: ChildRuntimeOptions) {
    this.stopSharing = options.sharedChanged.add(() => void this.tell((child) => this.share(child)));
  }

  exported(packageName: string): unknown {
    if (this.options.sandbox) throw new Error(`The code of "${this.options.setup.bundle}" runs only in the sandbox.`);
    return (this.here ??= this.options.openHere()).exported(packageName);
  }

  driverFor(declaration: ComponentDeclaration): ComponentDriver {
    const handle = ++this.lastHandle;
    const component: Remembered = { handle, declaration, restarted: new Listeners(), properties: {}, targets: [] };
    return {
      start: async (properties, targets) => {
        Object.assign(component, { properties, targets: [...targets] });
        const { sandbox } = this.options;
        const said = await this.startIn(await this.child(), component);
        const outline = sandbox?.checkOutline(said, declaration) ?? said;
        this.active.add(component);
        const service = proxyFor(outline, async (method, args) => {
          const { channel } = await this.child();
          const call = (given: unknown[]): Promise<unknown> => channel.call({ object: handle, method }, given);
          return sandbox ? sandbox.serve(declaration, method, args, call) : call(args);
        });
        this.handles.set(service, handle);
        return { service, modifiable: outline.modifiable, restarted: component.restarted };
      },
      rebind: (reference, targets) => {
        component.targets[reference] = targets;
        void this.tell((child) => child.ask('rebind', handle, reference, this.describe(child, targets)));
      },
      modify: (properties) => {
        component.properties = properties;
        void this.tell((child) => child.ask('modify', handle, properties));
      },
      stop: async (deadlineMs) => {
        this.active.delete(component);
        const stopped = this.tell((child) => child.ask('stop', handle, deadlineMs));
        await withDeadline(stopped, deadlineMs * 2, () => 'late').catch(() => {});
      },
    };
  }

  async dispose(): Promise<void> {
    this.disposed = true;
    this.stopSharing();
    clearTimeout(this.backOff);
    await this.here?.dispose();
    await this.process?.kill('was retired');
  }

  private child(): Promise<BundleProcess> {
    if (this.backOff || this.disposed) {
      const reason = this.problem ?? `The bundle "${this.options.setup.bundle}" has been retired.`;
      return Promise.reject(new ServiceError('SERVICE_UNAVAILABLE', reason));
    }
    return (this.ready ??= this.spawn());
  }

  /** For a change that the next child is told of anyway, if this one has gone. */
  private async tell(message: (child: BundleProcess) => unknown): Promise<void> {
    await this.ready?.then(message).catch(() => {});
  }

  private async spawn(): Promise<BundleProcess> {
    const { activateMs } = this.options;
    let child: BundleProcess, setup: ChildSetup;
    try {
      ({ child, setup } = await this.launch());
    } catch (error) {
      this.isDown = this.active.size > 0;
      this.replace(`could not start: ${messageOf(error).replace(/\.$/, '')}`, 0);
      throw error;
    }
    const born = performance.now();
    void child.ended.then((cause) => this.replace(cause, performance.now() - born));
    try {
      const late = (): string => `it did not start within ${formatDuration(activateMs())}`;
      await withDeadline(this.restore(child, setup), activateMs(), late);
    } catch (error) {
      this.isDown = this.active.size > 0;
      void child.kill(`failed to start (${messageOf(error)})`);
      throw error;
    }
    this.isDown = false;
    this.setProblem(undefined);
    for (const { restarted } of this.active) restarted.notify();
    return child;
  }

  private async launch(): Promise<{ child: BundleProcess; setup: ChildSetup }> {
    const { limits, module, log, sandbox } = this.options;
    const { bundle } = this.options.setup;
    const { launch, setup } = (await sandbox?.prepare()) ?? {
      launch: launchProcess(bundle, module, limits.maxMemoryMb),
      setup: this.options.setup,
    };
    if (this.disposed) throw new ServiceError('SERVICE_UNAVAILABLE', `The bundle "${bundle}" has been retired.`);
    this.process = new BundleProcess({ ...limits, bundle, launch, log, handle: (to, args) => this.handle(to, args) });
    return { child: this.process, setup };
  }

  private async restore(child: BundleProcess, setup: ChildSetup): Promise<void> {
    await child.started;
    await child.ask('load', setup);
    const waiting = new Set([...this.active].map(({ handle }) => handle));
    for (const component of [...this.active]) {
      // A dynamic reference may be bound to a component that comes later.
      const isThere = ({ service }: Target): boolean => !waiting.has(this.handles.get(service) ?? 0);
      await this.startIn(child, { ...component, targets: component.targets.map((targets) => targets.filter(isThere)) });
      waiting.delete(component.handle);
    }
    for (const { handle, declaration, targets } of this.active) {
      for (const [index, { dynamic }] of declaration.references.entries()) {
        if (dynamic) await child.ask('rebind', handle, index, this.describe(child, targets[index] ?? []));
      }
    }
  }

  private startIn(
    child: BundleProcess,
    { handle, declaration, properties, targets }: Remembered,
  ): ReturnType<typeof child.ask<'start'>> {
    for (const name of declaration.provides) this.announce(name);
    const described = declaration.references.map((_, index) => this.describe(child, targets[index] ?? []));
    return child.ask('start', handle, declaration, properties, described);
  }

  private replace(cause: string, livedMs: number): void {
    this.process = this.ready = undefined;
    if (this.disposed || this.active.size === 0) return;
    if (livedMs > HEALTHY_MS) this.failures = 0;
    const delay = BACK_OFF_MS[Math.min(this.failures++, BACK_OFF_MS.length - 1)] ?? 0;
    const when =
      delay === 0 ? 'It is being replaced' : `It keeps failing, and is replaced after ${formatDuration(delay)}`;
    const problem = `The process of bundle "${this.options.setup.bundle}" ${cause}. ${when}.`;
    this.options.log.error(problem);
    this.setProblem(problem);
    const respawn = (): void => {
      this.backOff = undefined;
      this.child().catch(() => {});
    };
    if (delay === 0) respawn();
    else this.backOff = setTimeout(respawn, delay);
  }

  private setProblem(problem: string | undefined): void {
    if (this.problem === problem) return;
    this.problem = problem;
    this.options.onProblemChanged();
  }

  private describe(child: BundleProcess, targets: readonly Target[]): RemoteTarget[] {
    const { sandbox, setup } = this.options;
    for (const [id, service] of this.lent) {
      if (service.deref()) continue;
      this.lent.delete(id);
      sandbox?.forget(id);
    }
    return targets.map(({ service, hostsOwn, ...target }) => {
      const common = { ...target, revision: identityOf(target.properties) };
      const handle = this.handles.get(service);
      if (handle !== undefined) return { ...common, place: { handle } };
      const object = identityOf(service);
      this.lent.set(object, new WeakRef(service));
      const copied =
        hostsOwn && this.options.contracts.find(({ name, share }) => share && target.interfaces.includes(name));
      if (copied) {
        this.copied.add(copied);
        this.share(child);
        sandbox?.lend(object, copied.asked ?? [], target.interfaces);
        return { ...common, place: { copyOf: copied.name, object } };
      }
      for (const name of target.interfaces) this.announce(name);
      const outline = outlineOf(service, target.interfaces, setup.constants);
      sandbox?.lend(object, outline.methods, target.interfaces);
      return { ...common, place: { ...outline, object } };
    });
  }

  private share(child: BundleProcess): void {
    for (const contract of this.copied) child.ask('share', contract.name, this.options.share(contract)).catch(() => {});
  }

  private announce(interfaceName: string): void {
    if (this.announced.has(interfaceName) || this.options.contracts.some(({ name }) => name === interfaceName)) return;
    this.announced.add(interfaceName);
    this.options.log.warn(
      `The interface "${interfaceName}" crosses a process boundary. There its methods are asynchronous and take ` +
        'only cloneable data, so its callers must await them.',
    );
  }

  private handle(to: Exclude<Address, { link: number }>, args: unknown[]): unknown {
    const { sandbox, log } = this.options;
    if ('object' in to)
      return callMethod(this.lent.get(to.object)?.deref(), to.method, sandbox?.vet(to.object, to.method, args) ?? args);
    if (to.operation === 'send') return this.options.send(args[0], args[1]);
    if (to.operation !== 'log') throw new Error(`The host has no operation "${to.operation}".`);
    const [level, message, fields] = args;
    return sandbox ? sandbox.log(level, message, fields) : callMethod(log, String(level), [message, fields]);
  }
}
