import type {
  ComponentContext,
  IServiceTransport,
  IWorkerPool,
  ServiceCall,
  ServiceResult,
  TransportMetadata,
} from 'plugbay/sdk';
import { EngineRegistry, type BoundEngine } from '../operations/engine-registry.js';
import { Notary } from '../operations/notary.js';
import { OPERATIONS } from '../operations/operations.js';
import { isLarge, runInThread } from './large-forms.js';

/** Runs the services of the group `signatures`. */
export class SignaturesTransport implements IServiceTransport {
  engines: readonly BoundEngine[] = [];
  /** Set by the host. */
  workers!: IWorkerPool;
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
    if (isLarge(call)) return { parameters: await runInThread(call, this.engines, this.#notary, this.workers) };
    const operate = await load();
    return { parameters: await operate({ call, engines: new EngineRegistry(this.engines), notary: this.#notary }) };
  }
}
