/** Something wrong with a model or an event, as opposed to the store or the monitor itself. */
export class Fault extends Error {}

const LONGEST_QUOTE = 80;

/** A user's text in a message, cut if it is long. */
export const quote = (text: string): string =>
  JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);

/** Runs `work`, and says in a fault's message where it arose. */
export function at<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Fault ? new Fault(`${place}: ${error.message}`) : error;
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
