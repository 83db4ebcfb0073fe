import type { ServiceError } from 'plugbay/sdk';
import type { Session, Step } from './session.js';

/** The statement that an error is about. */
export type Culprit = Pick<Step, 'text' | 'inputs'>;

/** What a session asks its server, one question at a time. A failure of the connection closes the session. */
export class Exchanges {
  #fail?: (error: unknown) => void;

  constructor(
    private readonly session: Pick<Session, 'closed' | 'close'>,
    private readonly explain: (error: unknown, statement?: Culprit) => ServiceError,
  ) {}

  get isUnderWay(): boolean {
    return this.#fail !== undefined && !this.session.closed;
  }

  /** Ends the exchange that is under way, if any. */
  fail(error: unknown): void {
    this.#fail?.(error);
  }

  async run<T>(
    start: (resolve: (value: T) => void, reject: (error: unknown) => void) => void,
    statement?: Culprit,
  ): Promise<T> {
    try {
      return await new Promise<T>((resolve, reject) => {
        if (this.session.closed) throw new Error('it ended the connection');
        start(resolve, (this.#fail = reject));
      });
    } catch (error) {
      const explained = this.explain(error, statement);
      if (explained.connectionFailed) this.session.close();
      throw explained;
    } finally {
      this.#fail = undefined;
    }
  }
}
