// `plugbay/client`: calls a host's services from Node or a browser. It imports nothing but its own files.
import { parseExactly, toJson, withTypes, type Declared } from './values.js';

/** The services that can be called, by id. The file that `plugbay types` writes fills it in. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Services {}

export interface ClientOptions {
  /** The host's address. */
  readonly url: string | URL;
  /** A bearer token, or a function that is asked for one at each request. */
  readonly token?: string | (() => string | undefined | Promise<string | undefined>);
  readonly locale?: string;
}

export interface CallOptions {
  /** Calls with the same key run once. Each call that may write gets a new one unless this is given. */
  readonly key?: string;
  /** The host answers at once, and is asked until the call has ended. So no connection has to last as long. */
  readonly long?: boolean;
  /** It ends the wait. A call that has a key, or is long, goes on. */
  readonly signal?: AbortSignal;
  /** The user's own login, after `CREDENTIALS_REQUIRED`. */
  readonly credentials?: { readonly username: string; readonly password: string };
}

type Part<Id, Side extends string> = Id extends keyof Services
  ? Services[Id] extends Record<Side, infer Values>
    ? Values
    : never
  : Record<string, unknown>;
type Rest<Inputs> =
  Record<never, never> extends Inputs
    ? [inputs?: Inputs, options?: CallOptions]
    : [inputs: Inputs, options?: CallOptions];

export interface Client {
  /** Gives the service's outputs, or rejects with a `CallError`. */
  call<Id extends ([keyof Services] extends [never] ? string : keyof Services)>(
    id: Id,
    ...rest: Rest<Part<Id, 'inputs'>>
  ): Promise<Part<Id, 'outputs'>>;
}

/** A call that failed. It has the fields of the host's problem. */
export class CallError extends Error {
  override readonly name = 'CallError';
  /** One of the host's codes, or `UNREACHABLE` if no answer of the host's came. */
  declare readonly code: string;
  /** If it is true, repeat the call only with the same `key`. */
  declare readonly mayHaveChanged: boolean;
  declare readonly key?: string;
  declare readonly status?: number;
  declare readonly requestId?: string;
  declare readonly realm?: string;
  /** With `CONNECT_REQUIRED`: the page on which the user connects an account. */
  declare readonly connectUrl?: string;
  declare readonly retryAfterMs?: number;
  declare readonly errors?: readonly { input: string; message: string; row?: number; column?: string }[];
  declare readonly steps?: readonly { service: string; outcome: string }[];

  constructor(message: string, fields: object, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    Object.assign(this, fields);
  }
}

/** That of a call, or the state of a long one. */
interface Answer {
  readonly id?: string;
  readonly outputs?: object;
  readonly problem?: { readonly detail: string };
}

interface Description {
  readonly effect?: string;
  readonly outputs: readonly Declared[];
}

/** How long a service's description is used before it is fetched again. */
const DESCRIPTION_MS = 10_000;
const [FIRST_WAIT_MS, LONGEST_WAIT_MS] = [100, 2000];

/** A page on plain http has no `crypto.randomUUID`. */
const newKey = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('');

/** A client for one host. */
export function createClient({ url, token, locale }: ClientOptions): Client {
  const base = String(url).replace(/\/?$/, '/');
  const descriptions = new Map<string, { description: Description; at: number }>();

  async function ask(
    route: string,
    { key, long, signal }: CallOptions,
    body?: string,
    writes = false,
  ): Promise<unknown> {
    const bearer = typeof token === 'function' ? await token() : token;
    const headers = {
      ...(bearer && { authorization: `Bearer ${bearer}` }),
      ...(locale && { 'accept-language': locale }),
      ...(key !== undefined && { 'idempotency-key': key }),
      ...(long && { prefer: 'respond-async' }),
      ...(body !== undefined && { 'content-type': 'application/json' }),
    };
    const lost = (message: string, cause?: unknown): CallError =>
      new CallError(message, { code: 'UNREACHABLE', mayHaveChanged: writes, key }, cause);
    let response: Response;
    let answer: { code?: string; detail?: string };
    try {
      // A redirect would turn the POST into a GET, or take the inputs elsewhere.
      const method = body === undefined ? 'GET' : 'POST';
      response = await fetch(`${base}api/${route}`, { method, headers, body, signal, redirect: 'error' });
      answer = Object(parseExactly(await response.text())) as typeof answer;
    } catch (cause) {
      throw lost(
        signal?.aborted ? 'The call was aborted.' : `No answer of the host came from ${base}. Check the url.`,
        cause,
      );
    }
    if (response.ok && ('outputs' in answer || 'state' in answer)) return answer;
    const { detail, ...fields } = answer;
    if (!fields.code || !detail)
      throw lost(`${base} answered ${response.status}, but not as a host does. Check the url.`);
    const retryAfterMs = Number(response.headers.get('retry-after')) * 1000 || undefined;
    throw new CallError(detail, { mayHaveChanged: writes, ...fields, key, retryAfterMs });
  }

  /** It says which outputs are files. It is fetched before the call, so that its failure cannot lose an answer. */
  async function describe(id: string, signal?: AbortSignal): Promise<Description> {
    const known = descriptions.get(id);
    if (known && performance.now() - known.at < DESCRIPTION_MS) return known.description;
    const description = (await ask(`services/${encodeURIComponent(id)}`, { signal })) as Description;
    descriptions.set(id, { description, at: performance.now() });
    return description;
  }

  async function call(id: string, inputs: object = {}, options: CallOptions = {}): Promise<unknown> {
    const body = await toJson({ inputs, credentials: options.credentials });
    const { effect, outputs: declared } = await describe(id, options.signal);
    const writes = effect !== 'read';
    const key = options.key ?? (writes ? newKey() : undefined);
    let answer = (await ask(
      `services/${encodeURIComponent(id)}/invoke?typed=true`,
      { ...options, key },
      body,
      writes,
    )) as Answer;
    const route = `calls/${answer.id}`;
    for (
      let waitMs = FIRST_WAIT_MS;
      !answer.outputs && !answer.problem;
      waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS)
    ) {
      await new Promise((resolve) => setTimeout(resolve, waitMs));
      answer = (await ask(route, { signal: options.signal }).catch((error: Error) => {
        // Whatever kept the client from asking, the call itself has begun.
        throw Object.assign(error, { mayHaveChanged: writes, key });
      })) as Answer;
    }
    const { detail, ...fields } = answer.problem ?? { detail: '' };
    if (!answer.outputs) throw new CallError(detail, { ...fields, key });
    return withTypes(answer.outputs, declared);
  }

  return { call } as Client;
}
