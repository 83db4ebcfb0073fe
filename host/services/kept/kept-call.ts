import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from '../../../sdk/index.js';
import type { Call, CallKeeper, CallRequest } from '../invocation/call.js';
import type { RealmCookies } from '../invocation/realm-cookies.js';
import { mappingOf } from '../mapping/cache.js';
import { idFor, type Records, type StoredRecord } from '../store/records.js';
import { StoreAway, type Store } from '../store/store.js';
import { keptService, type KeptAccess } from './access.js';
import { answerIn, isFree, type CallRecord, type KeptAnswer, type KeptService } from './call-record.js';
import { inputsDigest, loginDigest, loginPlaces } from './digests.js';
import type { Room } from './room.js';

const KEEP_MS = 24 * 3_600_000;
/** For a failure that changed nothing, and that its caller has been told. */
const KEEP_BRIEFLY_MS = 5 * 60_000;
const RENEW_EVERY_MS = 1000;
/** How long an answer waits in memory for a store that is away. */
const INSIST_MS = 10 * 60_000;
const [FIRST_LOOK_MS, LAST_LOOK_MS] = [10, 250];

export interface Keeping {
  readonly key?: string;
  /** Its caller does not wait, and asks for the answer later. */
  readonly isLong: boolean;
  /** How long the caller of a long call waits all the same. */
  readonly waitMs: number;
}

interface Means {
  readonly store: Store;
  readonly records: Records<CallRecord>;
  readonly realmCookies: RealmCookies;
  readonly access: KeptAccess;
  readonly room: Room;
  /** By the record's id: the keys that this replica is taking just now. */
  readonly taking: Map<string, Promise<unknown>>;
  /** So many calls run or wait that no refused one may join them. */
  readonly isCrowded: boolean;
}

/** One call's dealings with the store: it takes the key, or else finds the call that has it. */
export class KeptCall implements CallKeeper {
  /** Set if an earlier call had the key. It has no answer if that call still runs. */
  earlier?: { readonly id: string; readonly answer?: KeptAnswer };
  /** An earlier call with the key was seen running. */
  isWaiting = false;
  /** Resolves once the call has passed all checks, and runs. */
  readonly accepted: Promise<void>;
  accept!: () => void;
  /** Called if somebody asks, on any replica, to cancel the call. */
  onCancel = (): void => {};
  readonly #recordId: string;
  readonly #secret = randomBytes(24).toString('base64url');
  readonly #stamp = randomUUID();
  readonly #logins: Record<string, string> = {};
  /** How many nested calls have had each derived key. */
  readonly #derived = new Map<string, number>();
  readonly #nested = new Map<string, readonly [KeptService, KeptService]>();
  /** Far sides have been given keys for steps that can be undone, so a new run must know of this one. */
  #hasSteps = false;
  /** Set from when the store may have it. */
  #record?: CallRecord;
  /** It repeats a call that failed and left nothing changed. */
  #isRetry = false;
  #claiming?: Promise<void>;
  #renewal?: NodeJS.Timeout;

  constructor(
    private readonly request: CallRequest,
    private readonly keeping: Keeping,
    private readonly means: Means,
  ) {
    const { user, serviceId } = request;
    this.#recordId = idFor(user.id, user.anonymous, serviceId, keeping.key ?? this.#secret);
    this.accepted = new Promise((resolve) => (this.accept = resolve));
  }

  get id(): string {
    return `${this.#recordId}.${this.#secret}`;
  }

  async admit(call: Call): Promise<void> {
    for (const place of loginPlaces(call))
      this.#logins[place] ??= loginDigest(place, this.request, this.means.realmCookies);
    const inputs = inputsDigest(call);
    if (this.keeping.key !== undefined) call.idempotencyKey = this.keyFor(call.parent, call.request.serviceId, inputs);
    const { parent, request } = call;
    if (!parent) return (this.#claiming = this.#claim(call, inputs));
    if (request.user.id === this.request.user.id && !request.givesChoices)
      this.#nested.set(idFor(request.serviceId, parent.request.serviceId), [keptService(call), keptService(parent)]);
  }

  async recall(call: Call): Promise<void> {
    const { store, taking, isCrowded } = this.means;
    if (this.keeping.key === undefined || !call.entry || isCrowded || !store.exists) return;
    call.mapping = mappingOf(call.entry.description);
    call.inputs = await call.mapping.checkInputsInSlices(this.request.inputs, this.request.typed);
    await taking.get(this.#recordId)?.catch(() => {});
    await this.#awaitEarlier(call, inputsDigest(call)).catch((error: unknown) => {
      if (!(error instanceof StoreAway)) throw error;
    });
  }

  /** Keeps the answer. If the store is away, that goes on in the background. */
  async finish(answer: () => KeptAnswer, wasAccepted: boolean, reports: CallRecord['reports']): Promise<void> {
    await this.#claiming?.catch(() => {});
    if (!this.#record) return;
    const { store, records, room } = this.means;
    const record = {
      ...this.#record,
      logins: this.#logins,
      nested: [...this.#nested.values()],
      answer: answer(),
      reports,
    };
    const isBrief = record.answer.error?.mayHaveChanged === false && !wasAccepted && !this.#isRetry && !this.#hasSteps;
    const write = (): Promise<unknown> =>
      records.set(this.#recordId, record, { over: this.#stamp, keepMs: isBrief ? KEEP_BRIEFLY_MS : KEEP_MS });
    const letGo = (): void => clearInterval(this.#renewal);
    await write().then(letGo, () => void store.insist(write, INSIST_MS).then(letGo, letGo));
    room.add(this.request.user, (record.answer.error ? record.answer.error.message : record.answer.outputs).length);
  }

  /** A UUID, which is what most far sides ask for. Equal nested calls differ by their number. */
  keyFor(parent: Call | undefined, target: string, content: string): string {
    // The call that failed may have undone its steps, and a far side would answer their keys with what is gone.
    this.#hasSteps ||= parent?.awaitsUndo === true;
    const attempt = parent?.awaitsUndo && this.#isRetry ? [this.#stamp] : [];
    const base = idFor(parent?.idempotencyKey ?? this.#recordId, target, content, ...attempt);
    const number = this.#derived.get(base) ?? 0;
    this.#derived.set(base, number + 1);
    const digest = createHash('sha256').update(`${base} ${number}`).digest('hex');
    return digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
  }

  /** Takes the key, unless an earlier call has it. */
  async #claim(call: Call, inputs: string): Promise<void> {
    const lack = (): ServiceError | undefined => this.means.room.lackFor(this.request.user);
    call.controller.signal.throwIfAborted();
    if (!lack() && (await this.#take(call, inputs))) return;
    for (;;) {
      const free = await this.#awaitEarlier(call, inputs);
      const refusal = lack();
      if (refusal) throw refusal;
      if (await this.#take(call, inputs, free)) return;
    }
  }

  /** Throws if an earlier call answers for this one. Otherwise it gives the record of one that left the key free, if any. */
  async #awaitEarlier(call: Call, inputs: string): Promise<StoredRecord<CallRecord> | undefined> {
    for (let waitMs = FIRST_LOOK_MS; ; await sleep((waitMs = Math.min(2 * waitMs, LAST_LOOK_MS)))) {
      call.controller.signal.throwIfAborted();
      let found: StoredRecord<CallRecord> | undefined;
      try {
        found = await this.means.records.get(this.#recordId);
      } catch (error) {
        if (error instanceof StoreAway && this.isWaiting) continue;
        throw error;
      }
      call.controller.signal.throwIfAborted();
      this.isWaiting = false;
      if (!found || isFree(found)) return found;
      this.#assertSame(found.value, inputs);
      if (found.value) this.means.access.assertMayHave(found.value, this.request.user);
      const answer = answerIn(found);
      if (answer || this.keeping.isLong) {
        this.earlier = { id: `${found.id}.${found.value?.secret}`, answer };
        call.isReplay = true;
        throw new ServiceError('CONFLICT', 'An earlier call had this key.');
      }
      this.isWaiting = true;
    }
  }

  async #take(call: Call, inputs: string, free?: StoredRecord<CallRecord>): Promise<boolean> {
    const { records, taking } = this.means;
    const { user, requestId } = this.request;
    // Whoever has the id of the call that failed can still ask for it.
    const keepMs = Math.max(Number(free?.expires) - Date.now(), KEEP_BRIEFLY_MS);
    if (free?.value) await records.set(free.value.secret, free.value, { over: 'any', keepMs });
    const record: CallRecord = {
      secret: this.#secret,
      user: { id: user.id, anonymous: user.anonymous },
      service: keptService(call),
      requestId,
      inputs,
      logins: this.#logins,
    };
    const change = {
      over: free?.stamp ?? 'none',
      stamp: this.#stamp,
      keepMs: call.settings.timeoutMs + KEEP_MS,
      isHeld: true,
    };
    const written = records.set(this.#recordId, record, change);
    taking.set(this.#recordId, written);
    try {
      if ((await written.finally(() => taking.delete(this.#recordId))) === undefined) return false;
    } catch (error) {
      if (error instanceof StoreAway && error.wasSent) this.#record = record;
      throw error;
    }
    this.#record = record;
    this.#isRetry = free !== undefined;
    const renew = async (): Promise<void> =>
      void ((await records.renew(this.#recordId, this.#stamp)) && this.onCancel());
    this.#renewal = setInterval(() => void renew().catch(() => {}), RENEW_EVERY_MS).unref();
    return true;
  }

  #assertSame(earlier: CallRecord | undefined, inputs: string): void {
    if (!earlier) return;
    const differs = ([place, digest]: [string, string]): boolean =>
      loginDigest(place, this.request, this.means.realmCookies) !== digest;
    if (earlier.inputs === inputs && !Object.entries(earlier.logins).some(differs)) return;
    throw new ServiceError(
      'CONFLICT',
      `This Idempotency-Key was used for a call of "${this.request.serviceId}" with other inputs, another login or ` +
        'another form of answer. Repeat that call as it was, or use a new key.',
    );
  }
}
