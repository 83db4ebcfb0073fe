import {
  InvalidInputError,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { readLeapRegions, readRegions } from './regions.js';

/** The caller's locale if `Intl` can read it, then English. */
function localesFor(locale: string): string[] {
  try {
    return Intl.getCanonicalLocales([locale.replaceAll('_', '-'), 'en']);
  } catch {
    return ['en'];
  }
}

export default class CountriesTransport implements IServiceTransport {
  private regions?: Map<string, Set<string>>;

  getId(): string {
    return 'sample.countries';
  }

  getMetadata(): TransportMetadata {
    return { parameters: ['region'] };
  }

  protected readRegions(): Map<string, Set<string>> {
    return readRegions();
  }

  run({ parameters, locale }: ServiceCall): ServiceResult {
    this.regions ??= this.readRegions();
    const wanted = (parameters.region as string).trim().toLowerCase();
    const codes = [...this.regions].find(([region]) => region.toLowerCase() === wanted)?.[1];
    // This error blames the caller: the answer is 400, with this message.
    if (!codes)
      throw new InvalidInputError(
        `"region" must be one of ${[...this.regions.keys()]
          .sort()
          .map((name) => (name.includes(',') ? `"${name}"` : name))
          .join(', ')}.`,
      );

    const locales = localesFor(locale);
    const names = new Intl.DisplayNames(locales, { type: 'region' });
    const order = new Intl.Collator(locales);
    const countries = [...codes].map((code) => ({ code, name: names.of(code) ?? code }));
    // An array of objects becomes a list.
    return { parameters: { countries: countries.sort((a, b) => order.compare(a.name, b.name)) } };
  }
}

/** The same, under the id and with the regions of the Countries example in Leap's manual. */
export class LeapCountriesTransport extends CountriesTransport {
  override getId(): string {
    return '4647b8cf-093f-11e0-89dd-001e4cf83606';
  }

  protected override readRegions(): Map<string, Set<string>> {
    return readLeapRegions();
  }
}
