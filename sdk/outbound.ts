// How a bundle's HTTP requests get to the host, which makes them. It is no part of the public SDK.
import type { Connection } from './connection.js';

export interface OutboundRequest {
  /** Without one, `url` is a whole address, and no login is added. */
  readonly connection?: string;
  readonly url: string;
  readonly method: string;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly body?: Uint8Array;
  /** Redirects that stay within the connection are followed. */
  readonly follows?: boolean;
}

export interface OutboundAnswer {
  readonly status: number;
  readonly statusText: string;
  readonly headers: [name: string, value: string][];
  /** No longer compressed. */
  readonly body: Uint8Array;
}

export type SendRequest = (request: OutboundRequest, signal?: AbortSignal) => Promise<OutboundAnswer>;

/** What the operator wrote into the connection's query goes with each request, and cannot be replaced. */
export function withQueryOf(base: URL, url: URL): URL {
  const asked = url.search.slice(1).split('&');
  const own = asked.filter((pair) => !base.searchParams.has([...new URLSearchParams(pair).keys()][0] ?? ''));
  const search = [base.search.slice(1), ...own].filter(Boolean).join('&');
  return Object.assign(new URL(url), { username: '', password: '', hash: '', search });
}

const WITHOUT_BODY = [204, 205, 304];

export function connectionThrough(send: SendRequest, name: string): Connection {
  return {
    async fetch(path = '', init) {
      // The standard class turns every kind of body into bytes, and gives it its type.
      const request = new Request('http://connection.invalid', init);
      const body = request.body ? new Uint8Array(await request.arrayBuffer()) : undefined;
      const { method, redirect } = request;
      const answer = await send(
        {
          connection: name,
          url: String(path),
          method,
          headers: [...request.headers],
          body,
          follows: redirect === 'follow',
        },
        init?.signal ?? undefined,
      );
      const { status, statusText, headers } = answer;
      if (redirect === 'error' && status >= 300 && status < 400 && status !== 304)
        throw new TypeError(`The connection "${name}" answered with a redirect, and "redirect" is "error".`);
      const bytes = WITHOUT_BODY.includes(status) ? null : (answer.body as Uint8Array<ArrayBuffer>);
      return new Response(bytes, { status, statusText, headers });
    },
  };
}
