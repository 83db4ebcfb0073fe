import { incomplete, type SmtpError } from './failures.js';
import type { Message } from './message.js';
import type { Session } from './session.js';

/** "Too many recipients", and the code that older servers use for it (RFC 5321, 4.5.3.1.10). */
const TOO_MANY = [452, 552];

/**
 * Hands a message over, in several rounds if the server takes only so many recipients at once, and gives those whom it
 * refused. Nobody is sent it twice. If it throws anything but `INCOMPLETE`, nobody has got it.
 */
export async function deliver(
  session: Session,
  message: Message,
  origin: string,
  signal: AbortSignal,
): Promise<string[]> {
  const waiting = [...message.envelope.to];
  const rejected: string[] = [];
  let [taken, atOnce] = [0, waiting.length];
  while (waiting.length > 0) {
    const round = waiting.splice(0, atOnce);
    try {
      const refusals = await session.send(message, round, signal);
      const later = refusals.filter(({ responseCode = 0 }) => TOO_MANY.includes(responseCode));
      taken += round.length - refusals.length;
      if (later.length > 0) atOnce = round.length - later.length;
      waiting.unshift(...later.map(({ recipient = '' }) => recipient));
      rejected.push(...refusals.filter((each) => !later.includes(each)).map(({ recipient = '' }) => recipient));
    } catch (error) {
      if (taken === 0 && !session.awaitsVerdict) throw error;
      if (session.awaitsVerdict || !(error as SmtpError).rejectedErrors)
        throw incomplete(error, origin, taken, session.awaitsVerdict);
      rejected.push(...round);
      if (waiting.length === 0) break;
      await session.reset(signal).catch((cause: unknown) => Promise.reject(incomplete(cause, origin, taken, false)));
    }
  }
  return rejected;
}
