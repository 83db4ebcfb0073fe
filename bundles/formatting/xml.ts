import { InvalidInputError } from 'plugbay/sdk';
import { parseXmlDocument, type Element } from 'slimdom';

/** The root element. `what` opens the message if there is none. */
export function parseXml(what: string, text: string): Element {
  if (text.includes('<!DOCTYPE')) throw new InvalidInputError(`${what} has a DOCTYPE, which is not read. Remove it.`);
  try {
    return parseXmlDocument(text.trimStart()).documentElement as Element;
  } catch (error) {
    const [cause = '', position = ''] = (error as Error).message.split('\n', 2);
    const where = position.replace(/^At (.*):$/, ' at $1');
    throw new InvalidInputError(`${what} is not well-formed XML${where}: ${cause.slice(0, 200)}. Mend it there.`);
  }
}
