import type { IServiceMapping } from 'plugbay/sdk';

/** One `<mapping>`, with its children. */
export const mapping = (
  attributes: Omit<IServiceMapping, 'mappings'>,
  mappings: IServiceMapping[] = [],
): IServiceMapping => Object.assign(attributes, { mappings });
