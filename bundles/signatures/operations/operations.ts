import type { Awaitable } from 'plugbay/sdk';
import type { Operation, Outputs } from './operation.js';

/** By service id. Each is loaded on first use, since most bring an XML parser with them. */
export const OPERATIONS = new Map<string, () => Promise<(operation: Operation) => Awaitable<Outputs>>>([
  ['signatures.describe', async () => (await import('./describe.js')).describe],
  ['signatures.sign', async () => (await import('./sign.js')).sign],
  ['signatures.verify', async () => (await import('./verify.js')).verify],
  ['signatures.notarize', async () => (await import('./notarize.js')).notarize],
  ['signatures.delete', async () => (await import('./delete.js')).deleteSignature],
  ['signatures.edit', async () => (await import('./edit.js')).edit],
]);
