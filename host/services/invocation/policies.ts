import {
  nextTurn,
  ServiceError,
  type InterceptedAnswer,
  type InterceptedCall,
  type IServiceCallInterceptor,
  type MadeFor,
  type Row,
} from '../../../sdk/index.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import type { PolicySettings } from '../../config/config.js';
import { identityOf } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';
import { verdictOn } from '../catalog/policy-checks.js';
import { blankNulls, type InputRow } from '../mapping/rows.js';
import { sizeOf } from '../offload/pieces.js';
import type { Turns } from '../store/turns.js';
import { explain, PolicyFault, withChanges } from './call-errors.js';
import type { Call, CallRoute } from './call.js';
import { nullsIn, withNulls } from './null-outputs.js';
import { readResult } from './results.js';

const MOST_EVENTS = 100;

function codeFactsOf(
  { config }: Call,
  { entry, mapping, transport, provider }: CallRoute,
): Pick<InterceptedCall, 'revision' | 'runsOwnCode'> {
  // A coded catalog makes its description anew each time, but equal ones share their compiled mapping.
  let revision = `${identityOf(mapping)}.${identityOf(config)}`;
  // What the services that it is made of run is not seen here.
  let runsOwnCode = entry.derivation !== undefined;
  for (const code of provider ? [transport, provider] : [transport]) {
    for (const { id, recipe } of code.reach()) {
      revision += `.${id}`;
      runsOwnCode ||= !recipe.wiring.runnable.shipped;
    }
  }
  return { revision, runsOwnCode };
}

/** One call on its way through its service's policies. `rest` is the part of the call that runs inside them. */
export class Interception {
  /** What was really thrown, for each error that the policies were shown. The log wants its stack. */
  private readonly originals = new Map<unknown, unknown>();
  /** As it was before any policy ran. */
  private readonly madeFor: MadeFor;
  private running = 0;
  /** Which of the outputs are null. It is remembered here, since a policy that changes them may give only `outputs`. */
  private nulls?: InputRow;

  constructor(
    private readonly call: Call,
    private readonly route: CallRoute,
    private readonly rest: () => Promise<InputRow>,
    private readonly turns?: Turns,
  ) {
    this.madeFor = call.madeFor;
  }

  async run(): Promise<InputRow> {
    const outputs = await this.outputs();
    return this.call.request.keepsNulls && this.nulls ? withNulls(outputs, this.nulls) : outputs;
  }

  private async outputs(): Promise<Row> {
    const { call, route } = this;
    try {
      for (const [policy, interceptor] of route.policies) {
        const verdict = verdictOn(policy, interceptor);
        if (verdict.pending) await verdict.pending;
        if (verdict.refusal === undefined) continue;
        throw new ServiceError('SERVICE_UNAVAILABLE', `"${call.request.serviceId}" is unavailable. ${verdict.refusal}`);
      }
      const { outputs } = await this.from(0);
      // Shipped policies hand on what the mapping made, and the answer to an HTTP request is only read.
      if (call.request.share && route.policies.every(([, { recipe }]) => recipe.wiring.runnable.shipped)) {
        // An answer from the cache takes no memory of its own until it is written, so it can wait for room.
        if (!call.sent && sizeOf(outputs, SMALL_BYTES) > SMALL_BYTES) {
          await nextTurn();
          await call.reserveBytes(sizeOf(outputs));
        }
        return outputs;
      }
      // A copy with just the declared outputs, since a cache keeps the original and a policy may have made it up.
      return route.mapping.declaredOutputs(blankNulls(readResult({ parameters: outputs }).parameters));
    } catch (error) {
      throw this.originals.get(error) ?? error;
    } finally {
      if (this.running > 0) call.controller.abort(new ServiceError('TIMEOUT', 'A policy has answered in its place.'));
    }
  }

  private async from(index: number): Promise<InterceptedAnswer> {
    const { call } = this;
    const [policy, interceptor] = this.route.policies[index] ?? [];
    if (!policy || !interceptor) return this.innermost();
    call.enter('policies');
    try {
      const intercepted = this.callFor(policy);
      const answer = await interceptor.use((each: IServiceCallInterceptor) =>
        each.intercept(intercepted, () => this.from(index + 1)),
      );
      if (typeof (answer as InterceptedAnswer | undefined)?.outputs === 'object') {
        // What the host has seen holds, whatever an interceptor says or leaves out.
        call.narrowTo(answer.madeFor);
        this.nulls = (answer.nulls as InputRow | undefined) ?? this.nulls;
        return { outputs: answer.outputs, nulls: this.nulls, madeFor: call.madeFor };
      }
      throw new Error('intercept() must return what next() gave, or { outputs }.');
    } catch (error) {
      if (error instanceof ServiceError) throw error;
      call.bundle = interceptor.bundle;
      const detail = `The policy "${policy.id}" of "${call.request.serviceId}" failed: ${messageOf(error)}`;
      throw this.shown(
        withChanges(new ServiceError('TRANSPORT_FAILED', detail), call),
        new PolicyFault(detail, { cause: error }),
      );
    }
  }

  private callFor({ id, settings, setForService }: PolicySettings): InterceptedCall {
    const { call } = this;
    const report = (event: string, detail?: string): void => {
      const events = (call.policyEvents ??= []);
      if (events.length < MOST_EVENTS) events.push({ policy: id, event: String(event).slice(0, 40) });
      call.note({ stage: 'policies', label: id, text: detail === undefined ? String(event) : `${event}: ${detail}` });
    };
    const { user, locale, requestId, serviceId } = call.request;
    const { turns } = this;
    const { revision, runsOwnCode } = codeFactsOf(call, this.route);
    return {
      signal: call.controller.signal,
      description: this.route.entry.description,
      inputs: call.inputs ?? {},
      user,
      locale,
      requestId,
      madeFor: this.madeFor,
      runsOwnCode,
      revision,
      get deadline(): number {
        return Math.floor(call.deadline);
      },
      settings,
      setForService,
      report,
      takeTurn: turns && ((calls, perMs) => turns.take([id, serviceId, user.id, user.anonymous], calls, perMs)),
    };
  }

  /** The rest of the call. It settles when the call is aborted, even if the transport takes no notice. */
  private innermost(): Promise<InterceptedAnswer> {
    const { call } = this;
    const { signal } = call.controller;
    return new Promise((resolve, reject) => {
      const fail = (thrown: unknown): void => reject(this.shown(explain(thrown, call), thrown));
      const onAbort = (): void => void (call.awaitsUndo || fail(signal.reason));
      signal.addEventListener('abort', onAbort);
      this.running++;
      void this.rest()
        .finally(() => {
          this.running--;
          signal.removeEventListener('abort', onAbort);
        })
        .then((made) => {
          this.nulls = nullsIn(made);
          resolve({ outputs: blankNulls(made), nulls: this.nulls, madeFor: call.madeFor });
        }, fail)
        .catch(reject);
    });
  }

  private shown(error: ServiceError, original: unknown): ServiceError {
    this.originals.set(error, original);
    return error;
  }
}
