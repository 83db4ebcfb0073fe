import { isDeepStrictEqual } from 'node:util';
import { refusalIn } from '../sandbox/network.js';
import { openLocalRuntime } from '../runtime/local-runtime.js';
import type { BundleRuntime, ComponentDriver, Target } from '../runtime/driver.js';
import { containFaults, logFault } from '../runtime/faults.js';
import { evaluateBundle, type BundleCode } from '../runtime/evaluate.js';
import { logThrough, type Log } from '../../reporting/log.js';
import { Channel } from './channel.js';
import { isSandboxed, reachHost } from './reach-host.js';
import {
  callMethod,
  outlineOf,
  proxyFor,
  type ChildOperations,
  type ChildSetup,
  type PortableCode,
  type RemoteTarget,
} from './protocol.js';
import { routeThreads, sendingThrough } from './threads.js';
import { Listeners } from '../../async/listeners.js';

/** What the child's copy of one of the host's objects is made from. */
interface CopySource {
  /** What the host last shared. */
  readonly state: () => unknown;
  readonly changed: Listeners;
  /** Calls a method of the host's own object. */
  readonly ask: (method: string, ...args: unknown[]) => Promise<unknown>;
  readonly log: Log;
}

/** What the layer above adds to a child. */
export interface ChildOptions {
  /** Makes the child's own copy of a host service, which stays synchronous. */
  readonly copies: Readonly<Record<string, (source: CopySource) => object>>;
  /** By interface and method: calls the method in a way that gives data which survives cloning. */
  readonly callers: Readonly<Record<string, Readonly<Record<string, (service: never, ...args: never[]) => unknown>>>>;
  /** By interface: what stands in front of the proxy for a service in the host. */
  readonly wrappers: Readonly<Record<string, (proxy: never) => object>>;
}

function forwardingLog(channel: Channel, bound: Readonly<Record<string, unknown>>): Log {
  return logThrough(
    (level, message, fields) => {
      const send = (all: object): Promise<unknown> => channel.call({ operation: 'log' }, [level, String(message), all]);
      send({ ...bound, ...fields })
        .catch(() => send(bound))
        .catch(() => {});
    },
    (fields) => forwardingLog(channel, { ...bound, ...fields }),
  );
}

interface Hosted {
  readonly driver: ComponentDriver;
  readonly provides: readonly string[];
  /** By reference, so that a target stays the same object while it is bound. */
  targets: (readonly (Target & { revision: number })[])[];
  service?: object;
}

class Child implements ChildOperations {
  private setup?: ChildSetup;
  private runtime?: BundleRuntime;
  private readonly hosted = new Map<number, Hosted>();
  private readonly shared = new Map<string, unknown>();
  private readonly sharedChanged = new Listeners();

  constructor(
    private readonly channel: Channel,
    private readonly log: Log,
    private readonly options: ChildOptions,
  ) {}

  ping(): void {}

  load(setup: ChildSetup): void {
    const evaluated = new Map<PortableCode, BundleCode>();
    const onError = (error: unknown): void => logFault(this.log, `Uncaught error in bundle "${setup.bundle}"`, error);
    const importsOf = ({ imports }: PortableCode): Map<string, unknown> =>
      new Map(
        [...imports].map(([name, exporter]) => {
          const code =
            evaluated.get(exporter) ?? evaluateBundle(exporter.compiled, { imports: importsOf(exporter), onError });
          evaluated.set(exporter, code);
          return [name, code.exported(name)];
        }),
      );
    this.setup = setup;
    this.runtime = openLocalRuntime({
      ...setup,
      compiled: setup.code.compiled,
      imports: importsOf(setup.code),
      send: sendingThrough(this.channel),
      log: this.log,
    });
  }

  share(interfaceName: string, state: unknown): void {
    if (isDeepStrictEqual(this.shared.get(interfaceName), state)) return;
    this.shared.set(interfaceName, state);
    this.sharedChanged.notify();
  }

  async start(
    ...[handle, declaration, properties, targets]: Parameters<ChildOperations['start']>
  ): ReturnType<ChildOperations['start']> {
    if (!this.runtime || !this.setup) throw new Error('The bundle is not loaded.');
    const hosted: Hosted = {
      driver: this.runtime.driverFor(declaration),
      provides: declaration.provides,
      targets: targets.map((list) => list.map((target) => this.localize(target))),
    };
    this.hosted.set(handle, hosted);
    const { service, modifiable } = await hosted.driver.start(Object.freeze(properties), hosted.targets);
    hosted.service = service;
    // It was given up on while it activated, and is still owed its deactivation.
    this.hosted.set(handle, hosted);
    return { ...outlineOf(service, declaration.provides, this.setup.constants), modifiable };
  }

  rebind(handle: number, reference: number, targets: RemoteTarget[]): void {
    const hosted = this.hosted.get(handle);
    if (!hosted) return;
    const before = hosted.targets[reference] ?? [];
    const next = targets.map((target) => {
      const earlier = before.find(({ id }) => id === target.id);
      if (!earlier) return this.localize(target);
      return earlier.revision === target.revision
        ? earlier
        : { ...earlier, properties: target.properties, revision: target.revision };
    });
    hosted.targets[reference] = next;
    hosted.driver.rebind(reference, next);
  }

  modify(...[handle, properties]: Parameters<ChildOperations['modify']>): void {
    this.hosted.get(handle)?.driver.modify(Object.freeze(properties));
  }

  async stop(handle: number, deadlineMs: number): Promise<void> {
    await this.hosted.get(handle)?.driver.stop(deadlineMs);
    this.hosted.delete(handle);
  }

  async invoke(handle: number, method: string, args: unknown[]): Promise<unknown> {
    const hosted = this.hosted.get(handle);
    const caller = hosted?.service && hosted.provides.map((name) => this.options.callers[name]?.[method]).find(Boolean);
    try {
      return await (caller
        ? Reflect.apply(caller, undefined, [hosted.service, ...args])
        : callMethod(hosted?.service, method, args));
    } catch (error) {
      throw refusalIn(error) ?? error;
    }
  }

  private localize({ place, ...target }: RemoteTarget): Target & { revision: number } {
    let service: object | undefined;
    if ('handle' in place) service = this.hosted.get(place.handle)?.service;
    else if ('copyOf' in place)
      service = this.options.copies[place.copyOf]?.({
        state: () => this.shared.get(place.copyOf),
        changed: this.sharedChanged,
        ask: (method, ...args) => this.channel.call({ object: place.object, method }, args),
        log: this.log,
      });
    else service = proxyFor(place, (method, args) => this.channel.call({ object: place.object, method }, args));
    const wrap = 'methods' in place ? this.options.wrappers[target.interfaces[0] ?? ''] : undefined;
    return { ...target, service: wrap?.(service as never) ?? service ?? {} };
  }
}

/** The whole program of a child process: runs one bundle as the host tells it to. */
export function serveBundle(options: ChildOptions): void {
  const channel: Channel = new Channel({
    send: reachHost((message) => channel.receive(message)),
    handle: (to, args) =>
      'operation' in to ? callMethod(child, to.operation, args) : child.invoke(to.object, to.method, args),
  });
  const log = forwardingLog(channel, {});
  const child = new Child(channel, log, options);
  if (isSandboxed) routeThreads(sendingThrough(channel));
  containFaults(log, (error) => logFault(log, 'Uncaught error', error));
  // Ctrl-C reaches the whole process group, and calls in flight must finish first. The host ends this process.
  process.on('SIGINT', () => {}).on('SIGTERM', () => {});
}
