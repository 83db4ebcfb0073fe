import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidInputError, ServiceError, type IUser } from '../../../sdk/index.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import type { Log } from '../../reporting/log.js';
import { mayNotInvoke } from '../access/rights.js';
import type { Call, CallOutcome, CallRequest } from '../invocation/call.js';
import type { Invoker } from '../invocation/invoker.js';
import type { InputRow } from '../mapping/rows.js';
import { sizeOf } from '../offload/pieces.js';
import { Records, type StoredRecord } from '../store/records.js';
import type { Store } from '../store/store.js';
import type { KeptAccess } from './access.js';
import { answerIn, incomplete, keptError, type CallRecord, type KeptAnswer } from './call-record.js';
import { KeptCall, type Keeping } from './kept-call.js';
import { Room } from './room.js';

const [LONGEST_KEY, SHORTEST_ANONYMOUS_KEY] = [255, 32];
const CROWD = 1000;
const [CANCEL_LOOKS, CANCEL_LOOK_MS] = [30, 100];

export type Started =
  /** It has ended, or was refused. */
  | { readonly call: Call; readonly outcome: CallOutcome }
  /** It runs on under this id, or else it repeats the call that has the id. */
  | { readonly call: Call; readonly id: string; readonly isRepeat: boolean; readonly answer?: KeptAnswer };

/** A long call as its caller sees it. It has no answer while it runs. */
export interface LongCall {
  readonly requestId: string;
  readonly user: CallRecord['user'];
  readonly answer?: KeptAnswer;
  /** While the call runs, only its own replica has these. */
  readonly reports?: CallRecord['reports'];
}

/** Makes the JSON text of a call's outputs. */
type Render = (outputs: InputRow, call: Call) => string;

function checkKey(key: string, { anonymous }: IUser): void {
  if (key.length > LONGEST_KEY || !/^[ -~]+$/.test(key))
    throw new InvalidInputError(
      `An Idempotency-Key has 1 to ${LONGEST_KEY} printable ASCII characters. Use a random UUID.`,
    );
  if (anonymous && key.length < SHORTEST_ANONYMOUS_KEY) {
    throw new InvalidInputError(
      `Anonymous callers share their keys, so an Idempotency-Key needs ${SHORTEST_ANONYMOUS_KEY} characters or more. Use a random UUID.`,
    );
  }
}

/** Calls whose answers the store keeps: those with an `Idempotency-Key`, and long ones. No hang-up cancels them. */
export class KeptCalls {
  readonly records: Records<CallRecord>;
  /** By id, until the answer is in the store. */
  readonly #running = new Map<
    string,
    { readonly call: Call; readonly cancel: () => void; readonly done: Promise<unknown> }
  >();
  readonly #taking = new Map<string, Promise<unknown>>();
  readonly #room: Room;

  constructor(
    private readonly store: Store,
    private readonly invoker: Invoker,
    private readonly access: KeptAccess,
    private readonly log: Log,
  ) {
    this.records = new Records(store, 'call');
    this.#room = new Room(store, this.records);
  }

  async start(request: CallRequest, keeping: Keeping, render: Render): Promise<Started> {
    if (keeping.key !== undefined) checkKey(keeping.key, request.user);
    const { store, records, invoker } = this;
    // The request's own share of the budget ends with its connection, which this call may outlast.
    const share = invoker.budget.share();
    const held = request.share?.().bytes ?? 0;
    if (held > SMALL_BYTES) share.settle(held, 'The request is too large to keep now');
    const kept = new KeptCall(request, keeping, {
      store,
      records,
      realmCookies: invoker.realmCookies,
      access: this.access,
      room: this.#room,
      taking: this.#taking,
      isCrowded: this.#running.size >= CROWD,
    });
    const running = invoker.start({ ...request, keeper: kept, share: () => share });
    kept.onCancel = () => running.cancel('The call was cancelled.');
    let isAccepted = false;
    const done = running.outcome
      .then(async (outcome) => {
        await kept.finish(() => this.#answerOf(outcome, running.call, render), isAccepted, running.call.reports);
        return outcome;
      })
      .finally(() => {
        share.release();
        this.#running.delete(kept.id);
      });
    this.#running.set(kept.id, { call: running.call, cancel: kept.onCancel, done: done.catch(() => {}) });

    if (keeping.isLong) {
      const waited = kept.accepted.then(() => keeping.waitMs === 0 || sleep(keeping.waitMs, true, { ref: false }));
      isAccepted = await Promise.race([waited, done.then(() => false)]);
    }
    if (isAccepted) return { call: running.call, id: kept.id, isRepeat: false };
    const outcome = await done;
    if (kept.earlier && running.call.isReplay) {
      this.log.info('Call repeated', {
        requestId: request.requestId,
        service: request.serviceId,
        user: request.user.id,
      });
      return { ...kept.earlier, call: running.call, isRepeat: true };
    }
    if (!kept.isWaiting) return { call: running.call, outcome };
    const detail =
      'An earlier call with this Idempotency-Key has not ended yet. Repeat the call with the same key to get its answer.';
    return { call: running.call, outcome: { error: new ServiceError('TIMEOUT', detail, { mayHaveChanged: true }) } };
  }

  async look(id: string, user: IUser): Promise<LongCall> {
    const found = await this.#find(id, user);
    const { requestId, reports = this.#running.get(id)?.call.reports } = found.value;
    return { requestId, user: found.value.user, answer: answerIn(found), reports };
  }

  /** Gives the call once it has ended, or as it is after three seconds. */
  async cancel(id: string, user: IUser): Promise<LongCall> {
    const found = await this.#find(id, user);
    if (!answerIn(found)) {
      const own = this.#running.get(id);
      own?.cancel();
      await (own?.done ?? this.records.askToCancel(found.id, found.stamp));
    }
    for (let looks = 1; ; looks++) {
      const call = await this.look(id, user);
      if (call.answer || looks === CANCEL_LOOKS) return call;
      await sleep(CANCEL_LOOK_MS);
    }
  }

  /** Waits for the calls that still run. */
  async close(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(Array.from(this.#running.values(), ({ done }) => done));
  }

  #answerOf(outcome: CallOutcome, call: Call, render: Render): KeptAnswer {
    if (outcome.error) return { error: keptError(outcome.error) };
    const { maxAnswerBytes } = this.store.settings;
    const outputs =
      sizeOf(outcome.outputs, 4 * maxAnswerBytes) > 4 * maxAnswerBytes ? undefined : render(outcome.outputs, call);
    if (outputs !== undefined && Buffer.byteLength(outputs) <= maxAnswerBytes) return { outputs };
    const cause = `The call succeeded, but its answer was not kept, since it is larger than the ${maxAnswerBytes} bytes of store.maxAnswerBytes.`;
    return call.changes.mayHaveChanged
      ? incomplete(cause)
      : {
          error: { code: 'TOO_LARGE', message: `${cause} Raise that, or wait for the answer.`, mayHaveChanged: false },
        };
  }

  async #find(id: string, user: IUser): Promise<StoredRecord<CallRecord> & { value: CallRecord }> {
    const [, recordId, secret] = /^([\w-]{43})\.([\w-]{32})$/.exec(id) ?? [];
    for (const each of recordId && secret && this.store.exists ? [recordId, secret] : []) {
      const found = await this.records.get(each);
      const { value } = found ?? {};
      if (!found || !value || value.secret !== secret) continue;
      if (user.admin) return { ...found, value };
      if (value.user.id !== user.id || value.user.anonymous !== user.anonymous) break;
      const rights = this.access.rightsTo(value.service, user);
      if (!rights.invoke && !rights.discover) break;
      if (!rights.invoke) throw mayNotInvoke(value.service.id, user);
      this.access.assertMayHave(value, user);
      return { ...found, value };
    }
    throw new ServiceError(
      'NOT_FOUND',
      'You have no call with this id. A call is kept for 24 hours, for the user who made it.',
    );
  }
}
