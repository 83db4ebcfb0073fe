import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { Compiler } from '../../framework/compile/compiler.js';
import type { ComponentDeclaration, BundleManifest, ReferenceDeclaration } from '../../framework/manifest/manifest.js';
import { readManifest } from '../../framework/manifest/read-manifest.js';
import type { BundleRuntime, Target } from '../../framework/runtime/driver.js';
import { openLocalRuntime } from '../../framework/runtime/local-runtime.js';
import type { BundleSource } from '../../framework/sources/inventory.js';
import { scanOnce } from '../../framework/watch/scan-once.js';
import type { Log } from '../../reporting/log.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { MANIFEST_RULES } from './manifest-rules.js';

/** A component of a shipped bundle, started apart from any host. */
export interface ShippedComponent<Service> {
  readonly service: Service;
  readonly ranking: number;
}

interface ShippedBundle {
  readonly source: BundleSource;
  readonly manifest: BundleManifest;
  runtime?: Promise<BundleRuntime>;
}

const SHIPPED_FOLDER = path.join(plugbayPackage.folder, 'bundles');

const nothing = (): void => {};
const SILENT: Log = { debug: nothing, info: nothing, warn: nothing, error: nothing, child: () => SILENT };
/** What the components get in place of the host's own services. Of any other they get none. */
const STAND_INS = new Map<string | undefined, object>([
  [
    'ICredentialStore',
    { get: nothing, getConnection: nothing, onChange: () => nothing, checkAddress: () => Promise.resolve() },
  ],
  ['IServiceDescriptionRegistry', { set: () => Promise.resolve(), delete: () => Promise.resolve() }],
]);

/**
 * Private copies of the shipped bundles' components, with no configuration. They are for asking what a file holds, or
 * what a transport takes, and never for installing or calling. Each is started when it is first asked for.
 */
class ShippedComponents {
  private bundles?: Promise<ShippedBundle[]>;
  private readonly started = new Map<ComponentDeclaration, Promise<Target>>();

  /** Those that provide an interface. */
  async of<Service>(interfaceName: string): Promise<ShippedComponent<Service>[]> {
    const targets = await this.providers({ interface: interfaceName });
    return targets.map(({ service, properties }) => ({
      service: service as Service,
      ranking: Number(properties['service.ranking']) || 0,
    }));
  }

  private async read(): Promise<ShippedBundle[]> {
    const { sources } = await scanOnce(SHIPPED_FOLDER);
    return sources.map((source) => ({
      source: { ...source, shipped: true },
      manifest: readManifest(source, MANIFEST_RULES),
    }));
  }

  private async providers(wanted: Pick<ReferenceDeclaration, 'interface' | 'target'>): Promise<Target[]> {
    const targets: Target[] = [];
    for (const bundle of await (this.bundles ??= this.read())) {
      for (const declaration of bundle.manifest.components) {
        const { name, provides, properties, enabled } = declaration;
        if (!enabled || !provides.includes(wanted.interface ?? '')) continue;
        if (wanted.target?.matches({ ...properties, 'component.name': name }) === false) continue;
        if (!this.started.has(declaration)) this.started.set(declaration, this.start(bundle, declaration));
        targets.push(await (this.started.get(declaration) as Promise<Target>));
      }
    }
    return targets;
  }

  private async start(bundle: ShippedBundle, declaration: ComponentDeclaration): Promise<Target> {
    const runtime = await (bundle.runtime ??= this.open(bundle));
    const { references, properties, provides } = declaration;
    const targets: Target[][] = [];
    for (const reference of references) {
      const service = STAND_INS.get(reference.interface);
      // Optional ones are left unbound, which also ends any circle.
      if (service) targets.push([{ id: 0, service, properties: {}, interfaces: [] }]);
      else targets.push(reference.optional ? [] : await this.providers(reference));
    }
    const { service } = await runtime.driverFor(declaration).start(properties, targets);
    return { id: 0, service, properties, interfaces: provides };
  }

  private async open({ source, manifest }: ShippedBundle): Promise<BundleRuntime> {
    // The build has compiled these already, so the folder is seldom made.
    const folder = path.join(os.tmpdir(), `plugbay-shipped-${randomUUID()}`);
    const compiler = new Compiler({ cacheFolder: folder });
    try {
      const compiled = await compiler.compile(source, manifest);
      const empty = { imports: new Map(), requiredMethods: new Map() };
      return openLocalRuntime({ bundle: manifest.name, source, compiled, dataFolder: folder, log: SILENT, ...empty });
    } finally {
      await compiler.close();
      await fs.rm(folder, { recursive: true, force: true });
    }
  }
}

const components = new ShippedComponents();

/** The shipped components that provide an interface. They are shared by the whole process, and never stopped. */
export const shippedComponents = <Service>(interfaceName: string): Promise<ShippedComponent<Service>[]> =>
  components.of<Service>(interfaceName);
