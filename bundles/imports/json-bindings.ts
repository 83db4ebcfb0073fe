// The export `plugbay-json-bindings`: the importer's flattening, for the shipped bundles whose far sides speak JSON.
// Every start evaluates this file, so it loads the rest on first use.
export type { Binding, JsonField } from './openapi/binding.js';
export type { JsonShape, Property } from './openapi/schemas.js';
export type { Facts } from './shared/flatten.js';
export type { Operation } from './shared/importer.js';

export type JsonBindings = typeof import('./openapi/json-schema.js');

export const loadJsonBindings = (): Promise<JsonBindings> => import('./openapi/json-schema.js');
