import type { Problem } from '../client/api.js';

export type Token = string | (() => string | undefined | Promise<string | undefined>) | undefined;

export class Refusal extends Error {
  constructor(readonly problem: Problem) {
    super(problem.detail);
  }
}

export interface Question {
  readonly query?: Record<string, string>;
  readonly body?: string;
  readonly key?: string;
  readonly signal?: AbortSignal;
}

/** Asks the host that this script came from about a service. It rejects with a `Refusal`. */
export async function request<T>(
  path: string,
  { query, body, key, signal }: Question,
  { token, locale, unreachable }: { token: Token; locale: string; unreachable: string },
): Promise<T> {
  const url = new URL(`api/services/${path}?${new URLSearchParams(query).toString()}`, import.meta.url);
  let wasSent = false;
  try {
    const bearer = typeof token === 'function' ? await token() : token;
    const headers = {
      'accept-language': locale,
      ...(bearer && { authorization: `Bearer ${bearer}` }),
      ...(key && { 'idempotency-key': key }),
      ...(body && { 'content-type': 'application/json' }),
    };
    wasSent = body !== undefined;
    // The cookie holds the user's own login at a far side, if a service has asked for one.
    const answer = await fetch(url, {
      method: body ? 'POST' : 'GET',
      headers,
      body,
      signal,
      credentials: 'include',
      redirect: 'error',
    });
    const content = (await answer.json()) as Partial<Problem>;
    if (answer.ok) return content as T;
    throw typeof content.detail === 'string'
      ? new Refusal(content as Problem)
      : new Error(`The status is ${answer.status}.`);
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : new Refusal({ code: 'UNREACHABLE', detail: unreachable, mayHaveChanged: wasSent });
  }
}
