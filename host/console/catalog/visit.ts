import { api, problemOf, token, type Problem } from '../client/api.js';
import type { Outcome } from '../client/loading.js';
import { callLong, type Progress } from '../client/long-calls.js';
import type { Login, Row, ServiceDetail, Trace } from '../client/model.js';
import { departures } from '../client/provider.js';
import { remembered, Store } from '../client/store.js';
import { userLeft } from '../client/user.js';
import { newKey } from './form-support.js';
import { InputFault, toInputs, type FormRow } from './form-values.js';
import { withoutSecrets } from './secret-values.js';

type Answer = { outputs: Row; trace?: Trace };

/** What a call was made with. */
export interface Asked {
  readonly values: FormRow;
  readonly locale?: string;
  readonly login?: Login;
  readonly isTraced: boolean;
}

export interface VisitState extends Outcome<Answer> {
  readonly values: FormRow;
  readonly called?: Omit<Asked, 'login'> & { readonly hadLogin: boolean; readonly at: number };
  readonly busy?: boolean;
  readonly progress?: Progress;
  /** The user has stopped waiting for a call that may write, and that goes on. */
  readonly isLeft?: boolean;
}

const MOST_VISITS = 20;

function problemIn(error: unknown, { effect }: ServiceDetail): Problem {
  if (error instanceof InputFault) {
    const { input, message } = error;
    return { code: 'INVALID_INPUT', detail: message, errors: [{ input, message }] };
  }
  return { ...problemOf(error), ...(effect === 'read' && { mayHaveChanged: false }) };
}

/** A service's form and its call. It outlives the page, so a call can end while the user looks elsewhere. */
export class Visit extends Store<VisitState> {
  /** By their inputs: the keys of calls whose end the host has not told. Made again, such a call does not run twice. */
  private readonly openKeys = new Map<string, string>();
  private waiting?: AbortController;
  /** As the service last declared them. They are absent while the values are only those that the browser kept. */
  inputs?: ServiceDetail['inputs'];

  change(change: Partial<VisitState>): void {
    this.set({ ...this.value, ...change });
  }

  async call(service: ServiceDetail, { login, ...asked }: Asked): Promise<void> {
    if (this.value.busy) return;
    const { signal } = (this.waiting = new AbortController());
    const at = performance.now();
    const { values, locale, isTraced } = asked;
    this.change({
      values,
      busy: true,
      isLeft: false,
      problem: undefined,
      progress: undefined,
      called: { ...asked, hadLogin: !!login, at },
    });
    let [outcome, sent]: [Outcome<Answer>, string] = [{}, ''];
    try {
      const inputs = toInputs(service.inputs, values);
      const key = service.effect === 'read' ? undefined : this.keyFor((sent = JSON.stringify(inputs)));
      const path = `services/${encodeURIComponent(service.id)}/invoke`;
      const query = { locale, nulls: 'true', trace: isTraced ? 'true' : undefined };
      const options = { body: { inputs, credentials: login }, signal, query, key };
      const onProgress = (progress: Progress): void =>
        void (signal.aborted || this.change({ progress, result: undefined }));
      outcome.result = await (service.mayTakeLong
        ? callLong<Answer>(path, options, onProgress)
        : api<Answer>(path, options));
    } catch (error) {
      outcome = { problem: problemIn(error, service) };
    }
    if (signal.aborted) return;
    // A key is kept through a lost answer and any refusals that follow. The host would only repeat these ends for it.
    const { result, problem } = outcome;
    if (!problem || problem.mayHaveChanged || problem.code === 'CONFLICT') this.openKeys.delete(sent);
    this.change({ busy: false, result, problem, ms: Math.round(performance.now() - at) });
  }

  /** Forgets all but what was typed. A call that only reads ends with this, and one that has a key goes on. */
  stopWaiting(isLeft: boolean): void {
    this.waiting?.abort();
    this.set({ values: this.value.values, isLeft });
  }

  private keyFor(inputs: string): string {
    if (!this.openKeys.has(inputs)) this.openKeys.set(inputs, newKey());
    return this.openKeys.get(inputs) as string;
  }
}

const visits = new Map<string, Visit>();
userLeft.watch(() => visits.clear());
token.watch(() => visits.forEach((visit) => visit.stopWaiting(false)));

// A sign-in at an identity provider empties the page's memory, so for that long the browser keeps what is no secret.
const whileAway = remembered('sessionStorage', 'forms');
departures.watch(() => {
  const typed = Array.from(visits, ([id, { inputs, value }]) => [
    id,
    inputs ? withoutSecrets(inputs, value.values) : value.values,
  ]);
  whileAway.set(JSON.stringify(typed));
});
for (const [id, values] of JSON.parse(whileAway.value || '[]') as [string, FormRow][])
  visits.set(id, new Visit({ values }));
whileAway.set('');

export function visitOf({ id, inputs }: ServiceDetail): Visit {
  const visit = visits.get(id) ?? new Visit({ values: {} });
  visit.inputs = inputs;
  visits.delete(id);
  visits.set(id, visit);
  for (const oldest of [...visits.keys()].slice(0, -MOST_VISITS)) visits.delete(oldest);
  return visit;
}
