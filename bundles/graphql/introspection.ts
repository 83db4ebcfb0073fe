import { getIntrospectionQuery } from 'graphql';
import type { AskContext } from 'plugbay/sdk';
import { ACCEPT, isObject, NO_ANSWER, readAnswer } from './answers.js';

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

/** A server's schema as JSON text, which changes only when the schema does. Throws the cause if there is none. */
export async function introspect(connection: string, { request }: AskContext): Promise<string> {
  let cause = '';
  // Deprecated arguments must be asked for, in words that older servers refuse.
  for (const inputValueDeprecation of [true, false]) {
    const { status, text } = await request({
      connection,
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: ACCEPT },
      body: JSON.stringify({ query: getIntrospectionQuery({ inputValueDeprecation }) }),
    });
    const { data, fault } = readAnswer(text) ?? {};
    const schema = isObject(data) ? data.__schema : undefined;
    // Servers report an error for a default that they cannot print, and give all the rest.
    if (isObject(schema) && Array.isArray(schema.types))
      return JSON.stringify({ ...schema, types: schema.types.toSorted(byName) });
    // The refusal of a login may quote a part of it.
    if (status === 401 || status === 407) throw new Error(`It answered ${status}. Check the connection's login.`);
    if (fault === undefined)
      throw new Error(status < 300 ? NO_ANSWER : `It answered ${status}. Check the connection's url.`);
    cause = `It refuses introspection: ${fault.split('; ', 1)[0]?.slice(0, 300).replace(/\.?$/, '.')}`;
  }
  throw new Error(cause);
}
