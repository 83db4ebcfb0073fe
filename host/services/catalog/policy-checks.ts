import { types } from 'node:util';
import type { IServiceCallInterceptor } from '../../../sdk/index.js';
import type { PolicySettings } from '../../config/config.js';
import type { Instance } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';

interface Verdict {
  refusal?: string;
  /** Set while an interceptor that answers later, as one in a child process does, has not done so. */
  pending?: Promise<void>;
}

const verdicts = new WeakMap<Instance, WeakMap<PolicySettings, Verdict>>();

/** Counts the refusals that came some time after the question, so that a listing made before one is not kept. */
export let lateRefusals = 0;

function ask(interceptor: Instance, { id, settings }: PolicySettings): Verdict {
  const verdict: Verdict = {};
  const refuse = (error: unknown): void => {
    verdict.refusal = `Its policy "${id}" refuses its settings: ${messageOf(error)}`;
  };
  try {
    const answer = interceptor.use((policy: IServiceCallInterceptor) => policy.checkSettings(settings));
    if (!types.isPromise(answer)) return verdict;
    verdict.pending = answer.then(
      () => void delete verdict.pending,
      (error: unknown) => {
        refuse(error);
        delete verdict.pending;
        lateRefusals++;
      },
    );
  } catch (error) {
    refuse(error);
  }
  return verdict;
}

/** What an interceptor says of some settings. It is asked once. */
export function verdictOn(policy: PolicySettings, interceptor: Instance): Verdict {
  let known = verdicts.get(interceptor);
  if (!known) verdicts.set(interceptor, (known = new WeakMap()));
  let verdict = known.get(policy);
  if (!verdict) known.set(policy, (verdict = ask(interceptor, policy)));
  return verdict;
}

/** Why a service cannot run under its policies. It does not run without them, or a limit would lapse in silence. */
export function whyPoliciesFail(
  policies: readonly PolicySettings[],
  interceptors: ReadonlyMap<string, Instance>,
): string | undefined {
  for (const policy of policies) {
    const interceptor = interceptors.get(policy.id);
    if (!interceptor) {
      const remedy =
        didYouMean(policy.id, interceptors.keys()) ||
        ' Install the bundle that provides it, or remove it from "policies".';
      return `Its policy "${policy.id}" is not running.${remedy}`;
    }
    const { refusal } = verdictOn(policy, interceptor);
    if (refusal !== undefined) return refusal;
  }
  return undefined;
}
