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

async function read(location: string, text: string): Promise<Template[]> {
  const { readTemplates } = await import('./templates.js');
  return readTemplates(location, text);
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
    return { parameters: [] };
  }

  getPatterns(): string[] {
    return ['100Custom.xml'];
  }

  async install({ location, bytes }: Artifact): Promise<void> {
    if (this.#override && this.#override.location !== location) {
      throw new Error(
        `${location} is not used, since ${this.#override.location} already sets the templates. Keep one.`,
      );
    }
    let text: string;
    try {
      text = decodeText(bytes);
    } catch (cause) {
      throw new Error(`${location}: ${(cause as Error).message}`, { cause });
    }
    this.#override = { location, templates: await read(location, text) };
  }

  async check({ location, bytes }: Artifact): Promise<void> {
    await read(location, decodeText(bytes));
  }

  uninstall(location: string): void {
    if (this.#override?.location === location) this.#override = undefined;
  }

  async run(): Promise<ServiceResult> {
    const templates =
      this.#override?.templates ?? (await (this.#defaults ??= read('99Local.xml', this.#files.text('99Local.xml'))));
    return { parameters: { templates } };
  }
}
