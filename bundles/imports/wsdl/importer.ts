import type { Importer } from '../shared/importer.js';

/** WSDL 1.1, with SOAP 1.1 or 1.2. */
export const wsdl: Importer = {
  patterns: ['*.wsdl'],
  recognizes: () => true,
  read: async (artifact) => (await import('./read.js')).readWsdl(artifact),
};
