import type {
  Awaitable,
  ComponentContext,
  IServiceTransport,
  ServiceCall,
  ServiceResult,
  TransportMetadata,
} from 'plugbay/sdk';
import { EngineRegistry, type BoundEngine } from './engine-registry.js';
import { Notary } from './notary.js';
import type { Operation, Outputs } from './operation.js';

/** Each is loaded on first use, since most bring an XML parser with them. */
const OPERATIONS = new Map<string, () => Promise<(operation: Operation) => Awaitable<Outputs>>>([
  ['signatures.describe', async () => (await import('./describe.js')).describe],
  ['signatures.sign', async () => (await import('./sign.js')).sign],
  ['signatures.verify', async () => (await import('./verify.js')).verify],
  ['signatures.notarize', async () => (await import('./notarize.js')).notarize],
  ['signatures.delete', async () => (await import('./delete.js')).deleteSignature],
  ['signatures.edit', async () => (await import('./edit.js')).edit],
]);

/** Runs the services of the group `signatures`. */
export class SignaturesTransport implements IServiceTransport {
  engines: readonly BoundEngine[] = [];
  #notary!: Notary;

  activate(context: ComponentContext): void {
    this.#notary = new Notary(context);
  }

  getId(): string {
    return 'plugbay.signatures';
  }

  getMetadata(): TransportMetadata {
    return {
      parameters: [
        'form',
        'button',
        'signature',
        'signformat',
        'accepted',
        'echo',
        'answers',
        'strokes',
        'secret',
        'option',
        'value',
      ],
    };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const load = OPERATIONS.get(call.description.id);
    if (!load) throw new Error(`plugbay.signatures runs only ${[...OPERATIONS.keys()].join(', ')}. Call one of those.`);
    const operate = await load();
    return { parameters: await operate({ call, engines: new EngineRegistry(this.engines), notary: this.#notary }) };
  }
}
