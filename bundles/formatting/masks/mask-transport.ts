import type {
  Artifact,
  IArtifactInstaller,
  IServiceTransport,
  ServiceCall,
  ServiceResult,
  TransportMetadata,
} from 'plugbay/sdk';
import { limitedInput } from '../inputs.js';
import { localeInput, localeOf } from '../locales.js';
import { ResourceBundles } from './resource-bundles.js';

/** `format.mask`, and the files that hold its localized masks. */
export class MaskTransport implements IServiceTransport, IArtifactInstaller {
  readonly #resources = new ResourceBundles();

  getId(): string {
    return 'plugbay.formatting.mask';
  }

  getMetadata(): TransportMetadata {
    return { connectionParameters: {}, parameters: ['value', 'mask', 'locale', 'inputLocale'] };
  }

  getPatterns(): string[] {
    return ['*.formats.properties'];
  }

  install(artifact: Artifact): void {
    this.#resources.add(artifact);
  }

  uninstall(location: string): void {
    this.#resources.remove(location);
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { applyMask } = await import('./apply.js');
    const locale = localeOf(call);
    const mask = this.#resources.resolve(limitedInput(call, 'mask'), locale);
    return {
      parameters: { text: applyMask(limitedInput(call, 'value'), mask, locale, localeInput(call, 'inputLocale')) },
    };
  }
}
