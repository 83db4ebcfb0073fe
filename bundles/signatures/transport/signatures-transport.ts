import type { ComponentContext, IServiceTransport, ServiceCall, ServiceResult, TransportMetadata } from 'plugbay/sdk';
import { EngineRegistry, type BoundEngine } from '../operations/engine-registry.js';
import { Notary } from '../operations/notary.js';
import { OPERATIONS } from '../operations/operations.js';
import { FormThread } from './form-thread.js';

/** Runs the services of the group `signatures`. */
export class SignaturesTransport implements IServiceTransport {
  engines: readonly BoundEngine[] = [];
  #notary!: Notary;
  #thread?: FormThread;

  activate(context: ComponentContext): void {
    this.#notary = new Notary(context);
    this.#thread = new FormThread(this.#notary);
  }

  async deactivate(): Promise<void> {
    await this.#thread?.stop();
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
    if (this.#thread?.isFor(call)) return { parameters: await this.#thread.run(call, this.engines) };
    const operate = await load();
    return { parameters: await operate({ call, engines: new EngineRegistry(this.engines), notary: this.#notary }) };
  }
}
