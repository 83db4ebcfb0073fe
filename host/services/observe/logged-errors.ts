import type { Log } from '../../reporting/log.js';

const MOST_REMEMBERED = 1000;
/** A bundle's own short message, such as "failed", could be part of any other. */
const SHORTEST = 20;

/** The errors that the framework has logged itself, with their stacks, so that the journal does not repeat them. */
export class LoggedErrors {
  private readonly messages: string[] = [];

  /** `log`, with its errors remembered here. */
  watch(log: Log): Log {
    return {
      ...log,
      error: (message, fields) => {
        if (message.length >= SHORTEST && this.messages.push(message) > MOST_REMEMBERED) this.messages.shift();
        log.error(message, fields);
      },
      child: (fields) => this.watch(log.child(fields)),
    };
  }

  /** Whether a bundle's error quotes one of them. */
  cover(error: string): boolean {
    return this.messages.some((message) => error.includes(message));
  }
}
