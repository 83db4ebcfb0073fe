// The export `plugbay-json-bindings`: the importer's flattening, for the shipped bundles whose far sides speak JSON Schema.
// Every start evaluates this file, so it loads the rest on first use.
export type { Binding } from './openapi/binding.js';

export const loadJsonBindings = (): Promise<typeof import('./openapi/json-schema.js')> =>
  import('./openapi/json-schema.js');
