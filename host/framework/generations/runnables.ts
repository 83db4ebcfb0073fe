import type { OutboundAnswer } from '../../../sdk/outbound.js';
import type { Runnable, Sender } from '../components/runnable.js';
import type { InterfaceContract } from '../components/instance.js';
import { openLocalRuntime } from '../runtime/local-runtime.js';
import type { BundleRuntime, RequiredMethods } from '../runtime/driver.js';
import { SetupRuntimes } from '../runtime/setup-runtimes.js';
import type { Generation } from './generations.js';
import type { ChildLimits } from '../isolation/child-process.js';
import { ChildRuntime } from '../isolation/child-runtime.js';
import type { PortableCode } from '../isolation/protocol.js';
import { Sandboxing, type SandboxingOptions } from '../isolation/sandboxing.js';
import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';

/** Where a bundle's code runs. */
export interface Placing extends ChildLimits {
  readonly isolation: 'none' | 'process' | 'sandbox';
}

export interface RunnablesOptions extends Pick<SandboxingOptions, 'folders' | 'copied'> {
  readonly dataFolder: string;
  readonly contracts: readonly InterfaceContract[];
  readonly childModule: string;
  readonly activateMs: () => number;
  readonly hasInstances: (generation: Generation) => boolean;
  /** A child process has ended or come back. */
  readonly onProblemChanged: () => void;
  readonly onOpen?: (manifest: Generation['manifest']) => void;
  /** Makes an HTTP request for a bundle. Its last two arguments are as the bundle gave them. */
  readonly send: (sender: Sender, request: unknown, signal?: unknown) => Promise<OutboundAnswer>;
  readonly log: Log;
}

const placingKey = ({ isolation, maxMemoryMb, maxBlockMs, maxProcesses, maxDataMb }: Placing): string =>
  isolation === 'none' ? '' : [maxMemoryMb, maxBlockMs, isolation === 'sandbox' && [maxProcesses, maxDataMb]].join();

/**
 * Makes a runnable of a generation and the place where it runs (the host, or a child process). The same pair gives
 * the same object, so the reconciler sees no update.
 */
export class Runnables {
  /** Tells child processes to fetch the state of the host's services again. */
  readonly sharedChanged = new Listeners();
  private readonly origins = new WeakMap<Runnable, { generation: Generation; placing: string }>();
  private readonly latest = new Map<string, Runnable>();
  private readonly forgotten = new Set<string>();
  private readonly portable = new WeakMap<BundleRuntime, PortableCode>();
  private readonly sandboxed = new WeakSet<BundleRuntime>();
  private readonly requiredMethods: RequiredMethods;

  constructor(private readonly options: RunnablesOptions) {
    this.requiredMethods = new Map(options.contracts.map(({ name, methods }) => [name, methods]));
  }

  generationOf(runnable: Runnable | undefined): Generation | undefined {
    return runnable && this.origins.get(runnable)?.generation;
  }

  of(generation: Generation, placing: Placing, live: Runnable | undefined): Runnable {
    const { name } = generation.manifest;
    const fits = (runnable: Runnable | undefined): boolean => {
      const origin = runnable && this.origins.get(runnable);
      return origin?.generation === generation && origin.placing === placingKey(placing);
    };
    const known = this.forgotten.delete(name) ? undefined : [this.latest.get(name), live].find(fits);
    const runnable = known ?? this.create(generation, placing);
    this.latest.set(name, runnable);
    return runnable;
  }

  /** The next runnable of this bundle is a new one, so that what failed is tried again. */
  forget(name: string): void {
    this.forgotten.add(name);
  }

  keepOnly(wanted: ReadonlyMap<string, unknown>): void {
    for (const name of this.latest.keys()) if (!wanted.has(name)) this.latest.delete(name);
  }

  private create(generation: Generation, placing: Placing): Runnable {
    const { manifest, extensions, source, compiled } = generation;
    const isSandboxed = placing.isolation === 'sandbox';
    const open: Runnable['open'] = (exporters) => {
      const [confined] = [...exporters].find(([, runtime]) => !isSandboxed && this.sandboxed.has(runtime)) ?? [];
      if (confined !== undefined) {
        throw new Error(
          `it imports "${confined}" from a sandboxed bundle, whose code would then run outside the sandbox. ` +
            `Call that bundle's services instead, or set bundles.${manifest.name}.isolation to "sandbox".`,
        );
      }
      const imports = new Map(
        [...exporters].map(([name, runtime]) => [name, this.portable.get(runtime) as PortableCode]),
      );
      const code = { compiled, imports };
      const runtime = new SetupRuntimes(
        (setup) => this.open(generation, placing, exporters, code, setup),
        this.options.hasInstances(generation),
      );
      this.portable.set(runtime, code);
      if (isSandboxed) this.sandboxed.add(runtime);
      return runtime;
    };
    const runnable = {
      manifest,
      extensions,
      location: source.location,
      shipped: source.shipped,
      isIsolated: placing.isolation !== 'none',
      isSandboxed,
      open,
    };
    this.origins.set(runnable, { generation, placing: placingKey(placing) });
    return runnable;
  }

  private open(
    generation: Generation,
    placing: Placing,
    exporters: ReadonlyMap<string, BundleRuntime>,
    code: PortableCode,
    instance: string | undefined,
  ): BundleRuntime {
    const { dataFolder, contracts, childModule, activateMs, onProblemChanged } = this.options;
    const { source, compiled, manifest } = generation;
    this.options.onOpen?.(manifest);
    const log = this.options.log.child({ bundle: manifest.name, ...(instance && { instance }) });
    const common = { bundle: manifest.name, instance, source, dataFolder, requiredMethods: this.requiredMethods };
    const sender = { manifest, location: source.location, shipped: source.shipped, setup: { name: instance } };
    const send = this.options.send.bind(undefined, sender);
    const openHere = (): BundleRuntime => {
      const imports = new Map([...exporters].map(([name, runtime]) => [name, runtime.exported(name)]));
      return openLocalRuntime({ ...common, compiled, imports, send, log });
    };
    if (placing.isolation === 'none') return openHere();
    const setup = { ...common, code, constants: new Map(contracts.map(({ name, constants }) => [name, constants])) };
    const { folders, copied } = this.options;
    return new ChildRuntime({
      setup,
      limits: placing,
      sandbox:
        placing.isolation === 'sandbox'
          ? new Sandboxing({ setup, module: childModule, quotas: placing, contracts, folders, copied, log })
          : undefined,
      module: childModule,
      sharedChanged: this.sharedChanged,
      share: (contract) => contract.share?.(sender),
      contracts,
      activateMs,
      onProblemChanged,
      openHere,
      send,
      log,
    });
  }
}
