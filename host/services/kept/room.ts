import { LRUCache } from 'lru-cache';
import { ServiceError, type IUser } from '../../../sdk/index.js';
import { idFor, type Records } from '../store/records.js';
import type { Store } from '../store/store.js';
import type { CallRecord } from './call-record.js';

/** About what a record takes besides its value. */
const OVERHEAD_BYTES = 300;
/** The last tenth of the room is for users who have taken less than a hundredth, so that one cannot shut out all. */
const [RESERVE, MODEST] = [0.1, 0.01];

/** How much of `store.maxBytes` the kept calls have taken. */
export class Room {
  /** As the store last said, and what this replica has added since. */
  #bytes = 0;
  /** What each user has added on this replica, in the day since their first call. */
  readonly #byUser = new LRUCache<string, number>({ max: 10_000, ttl: 86_400_000, noUpdateTTL: true });

  constructor(
    private readonly store: Store,
    records: Records<CallRecord>,
  ) {
    store.addChore(async () => (this.#bytes = await records.size(OVERHEAD_BYTES)));
  }

  add({ id, anonymous }: IUser, answerLength: number): void {
    const [bytes, key] = [(answerLength * 4) / 3 + 2 * OVERHEAD_BYTES, idFor(id, anonymous)];
    this.#bytes += bytes;
    this.#byUser.set(key, (this.#byUser.get(key) ?? 0) + bytes);
  }

  /** The refusal, if there is no room for another call of this user. */
  lackFor({ id, anonymous }: IUser): ServiceError | undefined {
    const { maxBytes } = this.store.settings;
    if (this.#bytes < maxBytes * (1 - RESERVE)) return undefined;
    const isFull = this.#bytes >= maxBytes;
    if (!isFull && (this.#byUser.get(idFor(id, anonymous)) ?? 0) < maxBytes * MODEST) return undefined;
    const cause = `The answers that the store keeps have ${isFull ? '' : 'nearly '}filled its ${maxBytes} bytes.`;
    return new ServiceError('OVERLOADED', `${cause} Wait for some to expire, or raise store.maxBytes.`, {
      retryAfterMs: 60_000,
    });
  }
}
