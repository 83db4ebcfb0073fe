import {
  decodeText,
  type Artifact,
  type BundleFiles,
  type ComponentContext,
  type IArtifactInstaller,
  type IServiceTransport,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import type { Template } from './templates.js';

async function read(text: string): Promise<Template[]> {
  const { readTemplates } = await import('./templates.js');
  return readTemplates(text);
}

/** `format.templates`, and the file that overrides its list. */
export class TemplatesTransport implements IServiceTransport, IArtifactInstaller {
  #files!: BundleFiles;
  #defaults?: Promise<Template[]>;
  #override?: { readonly location: string; readonly templates: Template[] };

  activate({ files }: ComponentContext): void {
    this.#files = files;
  }

  getId(): string {
    return 'plugbay.formatting.templates';
  }

  getMetadata(): TransportMetadata {
    return { connectionParameters: {}, parameters: [] };
  }

  getPatterns(): string[] {
    return ['100Custom.xml'];
  }

  async install({ location, bytes }: Artifact): Promise<void> {
    if (this.#override && this.#override.location !== location) {
      throw new Error(`it is not used, since ${this.#override.location} already sets the templates. Keep one.`);
    }
    this.#override = { location, templates: await read(decodeText(bytes)) };
  }

  async check({ bytes }: Artifact): Promise<void> {
    await read(decodeText(bytes));
  }

  uninstall(location: string): void {
    if (this.#override?.location === location) this.#override = undefined;
  }

  async run(): Promise<ServiceResult> {
    const templates = this.#override?.templates ?? (await (this.#defaults ??= read(this.#files.text('99Local.xml'))));
    return { parameters: { templates } };
  }
}
