import type { Deployment } from './components/deployment.js';
import type { InterfaceContract } from './components/instance.js';
import { openLocalRuntime } from './components/local-runtime.js';
import type { BundleRuntime } from './components/runtime.js';
import type { Generation } from './generations.js';
import type { Log } from './log.js';

/** Where a bundle's code runs. */
export interface Placing {
  readonly isolation: 'none' | 'process';
  /** The heap of its child process. */
  readonly maxMemoryMb: number;
}

export interface DeploymentsOptions {
  readonly dataFolder: string;
  readonly contracts: readonly InterfaceContract[];
  readonly childModule: URL;
  readonly log: Log;
}

const placingKey = ({ isolation, maxMemoryMb }: Placing): string => (isolation === 'none' ? '' : String(maxMemoryMb));

/** Pairs generations with the place where they run. The same pair gives the same deployment, and so no update. */
export class Deployments {
  private readonly origins = new WeakMap<Deployment, { generation: Generation; placing: string }>();
  private readonly latest = new Map<string, Deployment>();
  private readonly forgotten = new Set<string>();

  constructor(private readonly options: DeploymentsOptions) {}

  generationOf(deployment: Deployment | undefined): Generation | undefined {
    return deployment && this.origins.get(deployment)?.generation;
  }

  of(generation: Generation, placing: Placing, live: Deployment | undefined): Deployment {
    const { name } = generation.manifest;
    const fits = (deployment: Deployment | undefined): boolean => {
      const origin = deployment && this.origins.get(deployment);
      return origin?.generation === generation && origin.placing === placingKey(placing);
    };
    const known = this.forgotten.delete(name) ? undefined : [this.latest.get(name), live].find(fits);
    const deployment = known ?? this.create(generation, placing);
    this.latest.set(name, deployment);
    return deployment;
  }

  /** The next deployment of this bundle is a new one, so that what failed is tried again. */
  forget(name: string): void {
    this.forgotten.add(name);
  }

  keepOnly(wanted: ReadonlyMap<string, unknown>): void {
    for (const name of this.latest.keys()) if (!wanted.has(name)) this.latest.delete(name);
  }

  private create(generation: Generation, placing: Placing): Deployment {
    const { manifest, extensions, source } = generation;
    const open: Deployment['open'] = (exporters) => this.openHere(generation, exporters);
    const deployment = { manifest, extensions, location: source.location, shipped: source.shipped, open };
    this.origins.set(deployment, { generation, placing: placingKey(placing) });
    return deployment;
  }

  private openHere(
    { manifest, source, compiled }: Generation,
    exporters: ReadonlyMap<string, BundleRuntime>,
  ): BundleRuntime {
    const { dataFolder, contracts, log } = this.options;
    return openLocalRuntime({
      bundle: manifest.name,
      source,
      compiled,
      imports: new Map([...exporters].map(([name, runtime]) => [name, runtime.exported(name)])),
      dataFolder,
      requiredMethods: new Map(contracts.map(({ name, methods }) => [name, methods])),
      log: log.child({ bundle: manifest.name }),
    });
  }
}
