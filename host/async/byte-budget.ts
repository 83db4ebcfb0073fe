import { ServiceError } from '../../sdk/index.js';

/** A body up to this size never waits and is not counted. */
export const SMALL_BYTES = 256 * 1024;
/** Answers that could not be made to wait are kept until the bytes in flight are this many times the limit. */
const CEILING = 2;

interface Wish {
  readonly share: Share;
  readonly bytes: number;
  readonly grant: () => void;
  readonly refuse: (error: Error) => void;
}

const ended = (): Error => new ServiceError('TIMEOUT', 'The call has already ended.');

/**
 * One limit on the bytes of all large bodies in flight. Bodies that grow as they are read could fill it with halves,
 * and then none could finish. So one of them at a time may go beyond the limit.
 */
export class ByteBudget {
  used = 0;
  refusals = 0;
  private readonly wishes = new Set<Wish>();
  /** The share that may go beyond the limit, and after it the nested calls that it waits for. */
  private overdrawn: Share[] = [];

  constructor(private readonly limit: () => number) {}

  get waiting(): number {
    return this.wishes.size;
  }

  /** `outer` is the share of the call that waits for this one. */
  share(outer?: Share): Share {
    return new Share(this, outer);
  }

  /** Counts a refusal, and words it. */
  refusal(what: string): ServiceError {
    this.refusals++;
    const cause = `large bodies in flight have used up the host's ${this.limit()} bytes`;
    return new ServiceError(
      'OVERLOADED',
      `${what}: ${cause}. Make fewer such calls at once, or raise limits.maxBufferedBytes.`,
    );
  }

  isAwaitedBy(share: Share): boolean {
    return [...this.wishes].some((wish) => wish.share.isWithin(share));
  }

  hasRoomBelowCeiling(bytes: number): boolean {
    return this.used === 0 || this.used + bytes <= CEILING * this.limit();
  }

  wish(share: Share, bytes: number): Promise<void> {
    if (this.take(share, bytes)) return Promise.resolve();
    return new Promise((grant, refuse) => this.wishes.add({ share, bytes, grant, refuse }));
  }

  resize(share: Share, bytes: number): void {
    this.used += bytes - share.bytes;
    share.bytes = bytes;
    if (share.released) this.overdrawn = this.overdrawn.filter((each) => each !== share);
    if (this.used <= this.limit()) this.overdrawn = [];
    for (const wish of this.wishes) {
      if (wish.share.released) wish.refuse(ended());
      else if (this.take(wish.share, wish.bytes)) wish.grant();
      else continue;
      this.wishes.delete(wish);
    }
  }

  private take(share: Share, bytes: number): boolean {
    const more = Math.max(0, bytes - share.bytes);
    if (more > 0 && this.used + more > this.limit()) {
      const last = this.overdrawn.at(-1);
      if (last ? !share.isWithin(last) : this.used > 0 && !share.holdsAny) return false;
      if (last !== share) this.overdrawn.push(share);
    }
    this.used += more;
    share.bytes += more;
    return true;
  }
}

/** What one request or call holds of the budget. */
export class Share {
  bytes = 0;
  released = false;

  constructor(
    private readonly budget: ByteBudget,
    private readonly outer?: Share,
  ) {}

  get holdsAny(): boolean {
    return this.bytes > 0 || (this.outer?.holdsAny ?? false);
  }

  isWithin(other: Share): boolean {
    return this === other || (this.outer?.isWithin(other) ?? false);
  }

  /** Waits until it holds `bytes` in all. It rejects if the share is released first. */
  growTo(bytes: number): Promise<void> {
    return this.released ? Promise.reject(ended()) : this.budget.wish(this, bytes);
  }

  /**
   * Counts bytes that are in memory already, in place of what it held. Waiting would not free them, so if they come
   * unannounced when far too much is held, it throws a refusal that starts with `what`.
   */
  settle(bytes: number, what: string): void {
    if (this.released) return;
    if (this.bytes === 0 && !this.budget.hasRoomBelowCeiling(bytes)) throw this.budget.refusal(what);
    this.budget.resize(this, bytes);
  }

  /** The same for one of several answers, in addition to what it holds. */
  add(bytes: number, what: string): void {
    if (this.released) return;
    if (!this.budget.hasRoomBelowCeiling(bytes)) throw this.budget.refusal(what);
    this.budget.resize(this, this.bytes + bytes);
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    this.budget.resize(this, 0);
  }
}
