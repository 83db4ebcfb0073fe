import { createRequire } from 'node:module';
import path from 'node:path';

const require = createRequire(import.meta.url);
const file = require.resolve('plugbay/package.json');
const { version, dependencies } = require(file) as { version: string; dependencies: Record<string, string> };

/** The installed `plugbay` package. It is found by name, so this module may be compiled to any place inside it. */
export const plugbayPackage = { folder: path.dirname(file), version, dependencies: Object.keys(dependencies) };
