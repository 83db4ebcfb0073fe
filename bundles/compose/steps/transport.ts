import type { IServiceManager, IServiceTransport, ServiceCall, ServiceResult, TransportMetadata } from 'plugbay/sdk';
import { STEPS_TRANSPORT } from '../model/plan.js';

/** Runs a service's steps in order, and undoes them if one fails. */
export class StepsTransport implements IServiceTransport {
  /** Set by the host. */
  manager!: IServiceManager;

  getId(): string {
    return STEPS_TRANSPORT;
  }

  getMetadata(): TransportMetadata {
    return { onlyInvokes: true, undoes: true, connectionParameters: {} };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { Run } = await import('./run.js');
    return new Run(call, this.manager).result();
  }
}
