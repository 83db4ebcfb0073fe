import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from '../../../sdk/index.js';
import type { Call, CallKeeper, CallRequest } from '../invocation/call.js';
import type { RealmCookies } from '../invocation/realm-cookies.js';
import { idFor, type Records, type StoredRecord } from '../store/records.js';
import { StoreAway, type Store } from '../store/store.js';
import { answerIn, isFree, type CallRecord, type KeptAnswer } from './call-record.js';
import { inputsDigest, loginDigest, loginPlaces } from './digests.js';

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
  /** Throws if the store has no room for another call. */
  checkRoom(): void;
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
    if (!call.parent) await (this.#claiming = this.#claim(call, inputs));
  }

  /** Keeps the answer, and gives its size. If the store is away, that goes on in the background. */
  async finish(answer: () => KeptAnswer, wasAccepted: boolean): Promise<number> {
    await this.#claiming?.catch(() => {});
    if (!this.#record) return 0;
    const { store, records } = this.means;
    const record = { ...this.#record, logins: this.#logins, answer: answer() };
    const isBrief = record.answer.error?.mayHaveChanged === false && !wasAccepted && !this.#isRetry;
    const write = (): Promise<unknown> =>
      records.set(this.#recordId, record, { over: this.#stamp, keepMs: isBrief ? KEEP_BRIEFLY_MS : KEEP_MS });
    const letGo = (): void => clearInterval(this.#renewal);
    await write().then(letGo, () => void store.insist(write, INSIST_MS).then(letGo, letGo));
    return record.answer.error ? 0 : record.answer.outputs.length;
  }

  /** A UUID, which is what most far sides ask for. Equal nested calls differ by their number. */
  keyFor(parent: Call | undefined, target: string, content: string): string {
    // The call that failed may have undone its steps, and a far side would answer their keys with what is gone.
    const attempt = parent?.awaitsUndo && this.#isRetry ? [this.#stamp] : [];
    const base = idFor(parent?.idempotencyKey ?? this.#recordId, target, content, ...attempt);
    const number = this.#derived.get(base) ?? 0;
    this.#derived.set(base, number + 1);
    const digest = createHash('sha256').update(`${base} ${number}`).digest('hex');
    return digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
  }

  async #claim(call: Call, inputs: string): Promise<void> {
    const { records } = this.means;
    const { signal } = call.controller;
    let found: StoredRecord<CallRecord> | undefined;
    for (let waitMs = FIRST_LOOK_MS, isFirst = true; ; isFirst = false) {
      signal.throwIfAborted();
      try {
        if (isFirst && this.#hasRoom() && (await this.#take(call, inputs))) return;
        found = await records.get(this.#recordId);
        if (!found || isFree(found)) {
          this.isWaiting = false;
          this.means.checkRoom();
          if (await this.#take(call, inputs, found)) return;
          continue;
        }
        this.#assertSame(found.value, inputs);
        const answer = answerIn(found);
        if (answer || this.keeping.isLong) {
          this.earlier = { id: `${found.id}.${found.value?.secret}`, answer };
          call.isReplay = true;
          throw new ServiceError('CONFLICT', 'An earlier call had this key.');
        }
        this.isWaiting = true;
      } catch (error) {
        if (!(error instanceof StoreAway) || !this.isWaiting) throw error;
      }
      await sleep((waitMs = Math.min(2 * waitMs, LAST_LOOK_MS)));
    }
  }

  #hasRoom(): boolean {
    try {
      this.means.checkRoom();
      return true;
    } catch {
      return false;
    }
  }

  async #take({ entry, settings }: Call, inputs: string, free?: StoredRecord<CallRecord>): Promise<boolean> {
    const { records } = this.means;
    const { user, serviceId: id, requestId } = this.request;
    // Whoever has the id of the call that failed can still ask for it.
    const keepMs = Math.max(Number(free?.expires) - Date.now(), KEEP_BRIEFLY_MS);
    if (free?.value) await records.set(free.value.secret, free.value, { over: 'any', keepMs });
    const record: CallRecord = {
      secret: this.#secret,
      user: { id: user.id, anonymous: user.anonymous },
      service: { id, groupId: entry?.groupId ?? '', adminOnly: entry?.description.adminOnly },
      requestId,
      inputs,
      logins: this.#logins,
    };
    const change = {
      over: free?.stamp ?? 'none',
      stamp: this.#stamp,
      keepMs: settings.timeoutMs + KEEP_MS,
      isHeld: true,
    };
    try {
      if ((await records.set(this.#recordId, record, change)) === undefined) return false;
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
    this.isWaiting = false;
    throw new ServiceError(
      'CONFLICT',
      `This Idempotency-Key was used for a call of "${this.request.serviceId}" with other inputs, another login or ` +
        'another form of answer. Repeat that call as it was, or use a new key.',
    );
  }
}
