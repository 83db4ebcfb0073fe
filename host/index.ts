import { randomUUID } from 'node:crypto';
import { ServiceError, type CatalogQuery, type IServiceDescription, type IUser, type Row } from '../sdk/index.js';
import { RunningHost } from './running-host.js';
import { canonicalLocale } from './services/descriptions/locales.js';
import { HOST_USER } from './services/access/identity.js';

/** How to set up an embedded host. Paths count from the working directory. */
export interface HostOptions {
  /** The watched folders. Default: `extensions`. */
  readonly extensions?: string | readonly string[];
  /** A configuration file, or the same settings as an object. Default: `plugbay.yaml`, if it is there. */
  readonly config?: string | object;
  /** Default: `data`. */
  readonly data?: string;
  /** Is given the log, as JSON lines. Default: stderr. */
  readonly log?: (lines: string) => void;
  /** Objects of your own to put in the registry, for bundles to refer to. */
  readonly provide?: readonly {
    readonly interface: string;
    readonly service: object;
    readonly properties?: Readonly<Record<string, unknown>>;
  }[];
}

/** Who makes a call from the embedding program. */
export interface InvokeOptions {
  /** Default: an admin. */
  readonly user?: IUser;
  readonly locale?: string;
  readonly credentials?: { readonly username: string; readonly password: string };
}

/** A bundle's state, as `GET /api/bundles` gives it. */
export interface BundleInfo {
  readonly name: string;
  readonly version: string;
  readonly state: 'active' | 'waiting' | 'failed' | 'disabled';
  readonly location: string;
  /** It gets only what it was granted. */
  readonly confined: boolean;
  readonly reason?: string;
  readonly error?: string;
  readonly components: readonly {
    readonly name: string;
    readonly state: 'active' | 'satisfied' | 'waiting' | 'failed' | 'disabled';
    readonly reason?: string;
  }[];
}

/** A running host inside your own program. */
export interface Host {
  /** Calls a service and gives its outputs, or rejects with a `ServiceError`. */
  invoke(id: string, inputs?: Readonly<Record<string, unknown>>, options?: InvokeOptions): Promise<Row>;
  /** The catalog, as an admin sees it unless the query names a user. */
  list(query?: Partial<CatalogQuery>): Promise<IServiceDescription[]>;
  status(): {
    readonly bundles: readonly BundleInfo[];
    readonly problems: readonly { readonly location: string; readonly message: string }[];
  };
  /** Reads the watched folders now, and waits until what they hold runs or is known not to. */
  refresh(): Promise<void>;
  /** Serves the HTTP API and the console, and gives the URL. */
  listen(address?: { readonly host?: string; readonly port?: number }): Promise<string>;
  /** Lets calls in flight finish, and deactivates every bundle. */
  close(): Promise<void>;
}

/** Starts a host, and resolves once the first scan of its folders has settled. It opens no port until `listen`. */
export async function createHost(options: HostOptions = {}): Promise<Host> {
  const running = new RunningHost({ ...options, onStrayError: undefined });
  const { layer } = running;
  await running.start();
  return {
    async invoke(serviceId, inputs = {}, { user = HOST_USER, locale = 'en', credentials: supplied } = {}) {
      if (layer.stopping)
        throw new ServiceError('SERVICE_UNAVAILABLE', 'The host has been closed. Create another.', {
          mayHaveChanged: false,
        });
      const request = {
        serviceId,
        inputs,
        user,
        locale: canonicalLocale(locale) ?? 'en',
        supplied,
        requestId: randomUUID(),
      };
      const outcome = await layer.invoker.start(request).outcome;
      if (outcome.error) throw outcome.error;
      return outcome.outputs as Row;
    },
    list: (query) => layer.manager.list({ ...query, user: query?.user ?? HOST_USER }),
    status: () => ({ bundles: layer.framework.bundles(), problems: layer.problems() }),
    refresh: () => layer.framework.refresh(),
    listen: (address = {}) => running.listen(address),
    close: () => running.close(),
  };
}
