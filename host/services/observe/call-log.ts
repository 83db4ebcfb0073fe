import type { ErrorCode } from '../../../sdk/index.js';
import { stackOf } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import type { CallStage } from '../invocation/call.js';
import type { EndedCall } from '../invocation/invoker.js';
import { hideValues } from '../invocation/masking.js';
import type { Store } from '../store/store.js';
import { Tallies } from '../store/tallies.js';
import { RefusalLog } from './refusal-log.js';

/** A failed call, with no secret and none of the caller's values. */
export interface FailedCall {
  readonly time: string;
  readonly requestId: string;
  readonly user: string;
  readonly stage: CallStage;
  readonly farOrigin?: string;
  readonly code: ErrorCode;
  readonly transportStatus?: number;
  readonly cause: string;
}

const KEPT_PER_SERVICE = 20;
const KEEP_MS = 30 * 86_400_000;
const LONGEST_CAUSE = 2000;
const LONGEST_STACK = 8000;

function addFailure(all: FailedCall[], added: FailedCall): void {
  all.splice(all.findLastIndex(({ time }) => time <= added.time) + 1, 0, added);
  if (all.length > KEPT_PER_SERVICE) all.shift();
}

/** Logs each call, and remembers each service's latest failures so that nobody must repeat one to learn its cause. */
export class CallLog {
  private readonly failures: Tallies<FailedCall>;

  readonly refusals: RefusalLog;

  constructor(
    private readonly log: Log,
    store: Store,
  ) {
    this.failures = new Tallies(store, { kind: 'failures', keepMs: KEEP_MS, add: addFailure });
    this.refusals = new RefusalLog(log);
  }

  /** Newest first. */
  async failuresOf(serviceId: string): Promise<FailedCall[]> {
    return ((await this.failures.read(serviceId)) ?? this.failures.withUnsaved(serviceId)).toReversed();
  }

  async failuresWith(requestId: string): Promise<(FailedCall & { service: string })[]> {
    const found = await this.failures.find((each) => each.requestId === requestId);
    return found.map(([service, failure]) => ({ service, ...failure })).sort((a, b) => (a.time < b.time ? -1 : 1));
  }

  async close(): Promise<void> {
    await this.failures.save();
  }

  /** Gives the failure as it is remembered, if it is. */
  record({ call, error, thrown }: EndedCall): FailedCall | undefined {
    const { serviceId, requestId, user, preview } = call.request;
    const durationMs = Math.round(call.elapsedMs * 10) / 10;
    // A loose file's service has no bundle but that of its transport.
    const looseFile = call.entry?.file;
    const own = looseFile === undefined ? call.entry?.bundle : call.bundle;
    const line = { requestId, service: serviceId, user: user.id, durationMs, bundle: own, looseFile };
    if (!error) return void this.log.info('Call finished', line);

    const hideSecrets = call.masker();
    const mask = (text: string): string => hideValues(hideSecrets(text), call.inputs ?? {});
    const { stage, farOrigin } = call;
    const cause = mask(
      call.hiddenCause === undefined ? error.message : `${error.message} In fact: ${call.hiddenCause}`,
    ).slice(0, LONGEST_CAUSE);
    const failure = {
      requestId,
      user: user.id,
      stage,
      farOrigin,
      code: error.code,
      transportStatus: error.transportStatus,
      cause,
    };
    const bundle = (thrown === undefined ? undefined : call.bundle) ?? own;
    const serviceBundle = bundle === own ? undefined : own;
    const stack = thrown === undefined ? undefined : mask(stackOf(thrown)).slice(0, LONGEST_STACK);
    (call.authorised || call.parent ? this.log : this.refusals).warn('Call failed', {
      service: serviceId.slice(0, 200),
      ...failure,
      durationMs,
      bundle,
      serviceBundle,
      looseFile,
      stack,
    });

    if (!call.entry || preview) return undefined;
    const kept = { time: new Date().toISOString(), ...failure };
    this.failures.add(serviceId, kept);
    return kept;
  }
}
