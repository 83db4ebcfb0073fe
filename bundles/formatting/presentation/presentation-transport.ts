import type { IServiceTransport, ServiceCall, ServiceResult } from 'plugbay/sdk';
import { textInput } from '../inputs.js';
import { localeOf } from '../locales.js';

const MAX_FORMAT_LENGTH = 16_384;

/** `format.presentation`. */
export class PresentationTransport implements IServiceTransport {
  getId(): string {
    return 'plugbay.formatting.presentation';
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { present } = await import('./present.js');
    const format = textInput(call, 'format', MAX_FORMAT_LENGTH);
    const timeZone = textInput(call, 'timeZone', 100).trim() || 'UTC';
    const { display, data } = present(textInput(call, 'value'), format, localeOf(call), timeZone);
    return { parameters: { display, data } };
  }
}
