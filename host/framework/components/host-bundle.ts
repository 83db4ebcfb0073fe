import type { ComponentDeclaration } from '../manifest/manifest.js';
import { NO_VERSION } from '../manifest/version.js';
import type { Runnable } from './runnable.js';
import type { Properties } from '../runtime/driver.js';

/** No manifest can have this name, and it sorts before all others. */
export const HOST_BUNDLE = '(host)';

/** An object that the host, or the program that embeds it, puts in the registry. */
export interface ProvidedService {
  readonly interface: string;
  readonly service: object;
  readonly properties?: Properties;
}

/** The host's own services as one more bundle, so that references, ranking and leases need no special case. */
export function hostRunnable(services: readonly ProvidedService[]): Runnable {
  const declarations = new Map<ComponentDeclaration, object>();
  for (const [index, provided] of services.entries()) {
    const repeated = services.slice(0, index).some((earlier) => earlier.interface === provided.interface);
    const declaration: ComponentDeclaration = {
      name: repeated ? `${provided.interface}#${index}` : provided.interface,
      declaredAt: { file: HOST_BUNDLE },
      module: '',
      exportNames: [],
      provides: [provided.interface],
      properties: provided.properties ?? {},
      references: [],
      enabled: true,
      immediate: true,
      configurationPolicy: 'ignore',
      configurationPids: [],
    };
    declarations.set(declaration, provided.service);
  }
  return {
    manifest: {
      name: HOST_BUNDLE,
      version: NO_VERSION,
      file: HOST_BUNDLE,
      update: 'start-first',
      components: [...declarations.keys()],
      exports: [],
      imports: [],
      requiredBundles: [],
      external: [],
      extensions: {},
    },
    location: HOST_BUNDLE,
    shipped: true,
    extensions: new Map(),
    open: () => ({
      driverFor: (declaration) => ({
        start: () => Promise.resolve({ service: declarations.get(declaration) ?? {}, modifiable: false }),
        rebind: () => {},
        modify: () => {},
        stop: () => Promise.resolve(),
      }),
      exported: () => undefined,
      dispose: () => {},
    }),
  };
}
