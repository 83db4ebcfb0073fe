import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback } from './config/origins.js';
import { ConfigStore } from './config/store.js';
import { containFaults, type ProvidedService } from './framework/index.js';
import { createLog, type HostLog, type LogSink } from './reporting/pino-log.js';
import { createApp } from './server/app.js';
import { Listener } from './server/listener.js';
import { SecretMask } from './services/observe/log-masking.js';
import { RecentLines } from './services/observe/recent-lines.js';
import { ServiceLayer } from './services/service-layer.js';

export interface RunningHostOptions {
  readonly extensions?: string | readonly string[];
  readonly config?: string | object;
  readonly data?: string;
  readonly log?: LogSink;
  readonly provide?: readonly ProvidedService[];
  /** Set by `plugbay/testing`. */
  readonly grantsAsked?: boolean;
  /** An uncaught error that no bundle caused. Without this, it goes where it would with no host. */
  readonly onStrayError?: (error: unknown, log: HostLog) => void;
}

/** How long a stop waits for the log's reader. */
const LOG_DRAIN_MS = 2000;

/** All the layers put together: what `plugbay serve` runs, and what `createHost` wraps. */
export class RunningHost {
  readonly layer: ServiceLayer;
  readonly log: HostLog;
  private readonly configStore: ConfigStore;
  private readonly listener: Listener;
  private readonly releaseFaults: () => void;
  private markStarted = (): void => {};
  private closing?: Promise<void>;

  /** Throws if the configuration is bad. */
  constructor(options: RunningHostOptions) {
    this.configStore = new ConfigStore(options.config);
    const recentLines = new RecentLines(() => this.configStore.current);
    const log = createLog(
      this.configStore.current.data.log.level,
      options.log,
      () => this.configStore.current.data.limits.maxQueuedLogBytes,
    );
    const secrets = new SecretMask(() => [this.configStore.current, this.configStore.upcoming]);
    this.log = { ...log, ...secrets.over(recentLines.tap(log)) };
    this.configStore.changed.add(() => secrets.learn());
    this.configStore.changed.add(() => this.log.setLevel(this.configStore.current.data.log.level));
    this.layer = new ServiceLayer({
      folders: [options.extensions ?? 'extensions'].flat().map((folder) => path.resolve(folder)),
      dataFolder: path.resolve(options.data ?? 'data'),
      configStore: this.configStore,
      provided: options.provide,
      grantsAsked: options.grantsAsked,
      log: this.log,
      recentLines,
      onOpen: secrets.learnFrom,
      onSecrets: secrets.learnSettings,
    });
    this.listener = new Listener(
      createApp(this.layer, this.log, secrets.hide, new Promise<void>((resolve) => (this.markStarted = resolve))),
    );
    const { onStrayError } = options;
    this.releaseFaults = containFaults(this.log, onStrayError && ((error) => onStrayError(error, this.log)));
  }

  async start(): Promise<void> {
    await this.layer.start();
    this.markStarted();
  }

  /** Opens the port and gives the URL. Until `start` has finished, requests wait and `/readyz` is 503. */
  async listen(address: { readonly host?: string; readonly port?: number }): Promise<string> {
    const { server, auth } = this.configStore.current.data;
    const { host = server.host, port = server.port } = address;
    if (!auth && !isLoopback(host)) {
      throw new Error(
        `With no "auth" every caller is an admin, so the host may not listen on ${host}. Configure "auth", or use 127.0.0.1.`,
      );
    }
    this.configStore.changed.add((before) => {
      const [was, now] = [before?.data.server, this.configStore.current.data.server];
      if (was && (was.host !== now.host || was.port !== now.port))
        this.log.warn('server.host and server.port change at the next start');
    });
    return this.listener.open(host, port);
  }

  /** Turns unready, lets calls in flight finish, and deactivates every bundle. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    const config = this.configStore.current;
    this.layer.stopping = true;
    if (config.data.server.shutdownDelayMs > 0) await sleep(config.data.server.shutdownDelayMs);
    await this.listener.close(config.longestTimeoutMs + 1000);
    await this.layer.close();
    this.releaseFaults();
    await this.log.drain(LOG_DRAIN_MS);
  }
}
