import { createRequire } from 'node:module';

export const { version } = createRequire(import.meta.url)('plugbay/package.json') as { version: string };
