import type { ManifestRules } from '../../framework/index.js';
import { SETTINGS_KEY } from '../settings/declared.js';

export const CATALOG_KEY = 'catalog';

/** What the services layer adds to the framework's reading of a bundle. */
export const MANIFEST_RULES: ManifestRules = {
  extensionKeys: [CATALOG_KEY, SETTINGS_KEY],
  singleFileInterface: 'IServiceTransport',
};
