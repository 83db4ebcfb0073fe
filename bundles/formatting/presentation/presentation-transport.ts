import type { IServiceTransport, ServiceCall, ServiceResult, TransportMetadata } from 'plugbay/sdk';
import { limitedInput } from '../inputs.js';
import { localeOf } from '../locales.js';

const MAX_FORMAT_LENGTH = 16_384;

/** `format.presentation`. */
export class PresentationTransport implements IServiceTransport {
  getId(): string {
    return 'plugbay.formatting.presentation';
  }

  getMetadata(): TransportMetadata {
    return { connectionParameters: {}, parameters: ['value', 'format', 'locale', 'timeZone'] };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { present } = await import('./present.js');
    const format = limitedInput(call, 'format', MAX_FORMAT_LENGTH);
    const timeZone = limitedInput(call, 'timeZone', 100).trim() || 'UTC';
    const { display, data } = present(limitedInput(call, 'value'), format, localeOf(call), timeZone);
    return { parameters: { display, data } };
  }
}
