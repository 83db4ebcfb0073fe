import type { CallStep, InputError } from '../../../sdk/index.js';
import type { Tokens } from '../../services/access/provider-sign-in.js';
import type { Trace } from './model.js';
import { ProviderTokens } from './provider-tokens.js';
import { remembered, Store } from './store.js';

/** The token with which the user signed in. It stays the same through renewals, so that no view starts anew. */
export const token = remembered('sessionStorage', 'token');
export const providerTokens = new ProviderTokens((refreshToken) =>
  api<Tokens>('sign-in/tokens', { body: { refreshToken }, bearer: '' }).catch((error: unknown) => {
    if (!['UNAUTHENTICATED', 'NOT_FOUND'].includes(problemOf(error).code)) throw error;
    return undefined;
  }),
);
token.watch(() => providerTokens.forget());
/** A counter that goes up whenever the user, or their rights, may have changed. */
export const sessionChanges = new Store(0);

export interface Problem {
  code: string;
  detail: string;
  requestId?: string;
  realm?: string;
  connection?: string;
  connectUrl?: string;
  mayHaveChanged?: boolean;
  steps?: readonly CallStep[];
  errors?: readonly InputError[];
  breakage?: string;
  trace?: Trace;
}

export class ApiError extends Error {
  constructor(readonly problem: Problem) {
    super(problem.detail);
  }
}

export function problemOf(error: unknown): Problem {
  return error instanceof ApiError ? error.problem : { code: 'ERROR', detail: (error as Error).message };
}

export type Query = Record<string, string | undefined>;

export function queryString(query: Query): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]));
  return given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
}

/** Relative to the page, so that a proxy may serve the host under any prefix. */
export const urlOf = (path: string, query: Query = {}): string =>
  new URL(path + queryString(query), location.href).href;

export const authorization = (bearer = providerTokens.current()?.accessToken ?? token.value): Record<string, string> =>
  bearer ? { authorization: `Bearer ${bearer}` } : {};

interface Options {
  query?: Query;
  /** With a body, the request is a POST. */
  body?: object;
  /** With a file, it is a PUT of its bytes. */
  file?: Blob;
  signal?: AbortSignal;
  bearer?: string;
  method?: 'DELETE';
  /** Calls with the same key run once. */
  key?: string;
  prefer?: string;
}

export async function api<T>(
  path: string,
  { query, body, file, signal, bearer, key, prefer, method }: Options = {},
): Promise<T> {
  if (bearer === undefined) await providerTokens.renewIfDue();
  const answer = await fetch(urlOf(`api/${path}`, query), {
    method: method ?? (file ? 'PUT' : body ? 'POST' : 'GET'),
    headers: {
      ...authorization(bearer),
      ...(body && { 'content-type': 'application/json' }),
      ...(key && { 'idempotency-key': key }),
      ...(prefer && { prefer }),
    },
    body: file ?? (body && JSON.stringify(body)),
    signal,
  }).catch(() => {
    throw new ApiError({ code: 'UNREACHABLE', detail: 'The host does not answer. Check that it is running.' });
  });
  const content = (await answer.json().catch(() => undefined)) as Partial<Problem> | undefined;
  if (answer.ok && content) return content as T;
  if (typeof content?.detail !== 'string') {
    const detail = `The answer had the status ${answer.status}, and is not the host's. Check the proxy in front of it.`;
    throw new ApiError({ code: 'UNREACHABLE', detail });
  }
  // A token may be refused before this browser's clock says that it is due.
  if (
    content.code === 'UNAUTHENTICATED' &&
    path === 'session' &&
    bearer === undefined &&
    (await providerTokens.renew())
  )
    return api(path, { query, signal, bearer: providerTokens.current()?.accessToken });
  if (content.code === 'UNAUTHENTICATED' && path !== 'session') sessionChanges.set(sessionChanges.value + 1);
  throw new ApiError(content as Problem);
}
