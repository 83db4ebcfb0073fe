import type {
  ExactRow,
  IServiceManager,
  IServiceTransport,
  ServiceCall,
  ServiceResult,
  TransportMetadata,
} from 'plugbay/sdk';
import { inOurNames } from '../model/input-errors.js';
import { inputsOf, planReader, VIEW_TRANSPORT } from '../model/plan.js';
import { allPages } from './pages.js';
import { ourPath, renamed, type ViewPlan } from './plan.js';

const planOf = planReader((plan: ViewPlan) => plan);

/** Runs a view: one call of its source, or one for each page. */
export class ViewTransport implements IServiceTransport {
  /** Set by the host. */
  manager!: IServiceManager;

  getId(): string {
    return VIEW_TRANSPORT;
  }

  getMetadata(): TransportMetadata {
    return { onlyInvokes: true, connectionParameters: {} };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { source, inputs, fixed, outputs, paging } = planOf(call);
    const given = { ...renamed(inputsOf(call), inputs, 'theirs'), ...fixed };
    const ask = (more?: object): Promise<ExactRow> => this.manager.invokeExactly(source, { ...given, ...more }, call);
    try {
      const all = paging ? await allPages(paging, ask, call) : { outputs: await ask() };
      const picked = renamed(all.outputs, outputs, 'ours');
      // An output that is left out here would be taken from an input of its name.
      for (const { ours } of outputs) if (!Object.hasOwn(picked, ours)) picked[ours] = '';
      return { parameters: 'truncated' in all ? { ...picked, truncated: all.truncated } : picked };
    } catch (error) {
      throw inOurNames(error, (path) => ourPath(path, inputs));
    }
  }
}
