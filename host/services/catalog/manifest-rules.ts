import type { ManifestRules } from '../../framework/manifest/read-manifest.js';
import { CATALOG_KEY } from './manifest-catalog.js';

/** What the services layer adds to the framework's reading of a bundle. */
export const MANIFEST_RULES: ManifestRules = { extensionKeys: [CATALOG_KEY], singleFileInterface: 'IServiceTransport' };
