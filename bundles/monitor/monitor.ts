import type {
  Artifact,
  ComponentContext,
  FinishedCall,
  IArtifactInstaller,
  IServiceCallListener,
  IServiceCatalog,
  IServiceCatalogGroup,
  IServiceDescription,
  IServiceTransport,
  ServiceCall,
  ServiceResult,
  TransportMetadata,
} from 'plugbay/sdk';
import { commonServices, noModel, TRANSPORT_ID } from './descriptions.js';
import type { Runtime } from './runtime.js';
import { readUrl } from './settings.js';
import type { EmbeddedFiles } from './store/embedded.js';

const WITHOUT_MODELS = commonServices();

/** All that the host sees of the monitor. Until a model arrives, it loads nothing more. */
export class Monitor
  implements IServiceTransport, IServiceCatalog, IServiceCatalogGroup, IArtifactInstaller, IServiceCallListener
{
  /** Set by the announcer. */
  onChange?: () => void;
  #context!: ComponentContext;
  #url?: string;
  #runtime?: Runtime;

  activate(context: ComponentContext): void {
    this.#context = context;
    this.#url = readUrl(context.properties);
  }

  async deactivate(): Promise<void> {
    await this.#runtime?.stop();
  }

  getPatterns(): string[] {
    return ['*.monitor.yaml', '*.monitor.yml', '*.monitor.json'];
  }

  async install({ location, bytes }: Artifact): Promise<void> {
    const { Runtime } = await import('./runtime.js');
    const embedded = (): EmbeddedFiles => ({
      folder: this.#context.dataFolder,
      script: this.#context.files.text('store/pglite-worker.cjs'),
      library: require.resolve('@electric-sql/pglite'),
    });
    const changed = (): void => this.onChange?.();
    const { log } = this.#context;
    const folder = (): string => this.#context.dataFolder;
    this.#runtime ??= new Runtime({ place: this.#url ?? embedded, folder, log, clock: Date.now, changed });
    await this.#runtime.install(location, bytes);
  }

  async check({ location, bytes }: Artifact): Promise<void> {
    (await import('./model/read.js')).readModel(location, bytes);
  }

  async uninstall(location: string): Promise<void> {
    await this.#runtime?.uninstall(location);
  }

  getGroupId(): string {
    return 'monitor';
  }

  getGroupName(): string {
    return 'Business monitoring';
  }

  /** A hidden context is not listed, but can be called by its id. */
  getServiceDescriptions(): IServiceDescription[] {
    const services = [...(this.#runtime?.services.values() ?? [])];
    if (services.length === 0) return [];
    return [
      ...this.#commonServices(),
      ...services.filter(({ context }) => !context.hidden).map(({ description }) => description),
    ];
  }

  getServiceDescription(id: string): IServiceDescription | undefined {
    return this.#runtime?.services.get(id)?.description ?? this.#commonServices().find((each) => each.id === id);
  }

  getId(): string {
    return TRANSPORT_ID;
  }

  getMetadata(): TransportMetadata {
    return { parameters: ['event', 'sortBy', 'order', 'limit', 'offset', 'includeHidden'] };
  }

  async run({ description, parameters, signal }: ServiceCall): Promise<ServiceResult> {
    if (!this.#runtime) throw noModel();
    return { parameters: await this.#runtime.run(description.id, parameters, signal) };
  }

  callFinished(call: FinishedCall): void {
    if (call.transportId !== TRANSPORT_ID) this.#runtime?.callFinished(call);
  }

  #commonServices(): readonly IServiceDescription[] {
    return this.#runtime?.commonServices ?? WITHOUT_MODELS;
  }
}
