import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { messageOf } from '../../reporting/problems.js';
import { packError, unpackError, type PackedError } from './errors.js';

/** A function or signal among a call's arguments. It stays where it is, and the other side gets a proxy. */
interface Link {
  readonly argument: number;
  /** Its key, if the argument is an object that holds it. */
  readonly key?: string;
  readonly id: number;
  /** `home`: a proxy on its way back, which becomes the original again. */
  readonly kind: 'function' | 'signal' | 'home';
}

export type Message =
  | {
      readonly type: 'call';
      readonly id: number;
      readonly to: Address;
      readonly args: unknown[];
      readonly links: Link[];
      /** The other side's call that this one is made for. */
      readonly within?: number;
    }
  | { readonly type: 'return'; readonly id: number; readonly value?: unknown; readonly error?: PackedError }
  | { readonly type: 'abort'; readonly id: number; readonly reason: PackedError };

/** What a call is for: an operation of the other side, a method of one of its objects, or a linked function. */
export type Address =
  { readonly operation: string } | { readonly object: number; readonly method: string } | { readonly link: number };

type Callable = (...args: unknown[]) => unknown;

export interface Endpoint {
  send(message: Message): void;
  handle(to: Exclude<Address, { link: number }>, args: unknown[]): unknown;
}

const ENDED = 'The call that this came with has ended.';
const answering = new AsyncLocalStorage<{ channel: WeakRef<Channel>; id: number }>();

const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

function uncloneable(what: string, error: unknown): Error {
  return new Error(`${what} cannot cross to another process (${messageOf(error).slice(0, 200)}). Use plain data.`);
}

/** Calls in both directions between the host and one child. Links last as long as the call that carries them. */
export class Channel {
  private lastId = 0;
  private closingError?: () => Error;
  private readonly pending = new Map<
    number,
    { resolve(value: unknown): void; reject(error: Error): void; context: AsyncResource }
  >();
  private readonly originals = new Map<number, Callable | AbortSignal>();
  private readonly proxies = new WeakMap<object, number>();
  private readonly controllers = new Map<number, AbortController>();

  constructor(private readonly endpoint: Endpoint) {}

  /** How many calls to the other side are waiting for their answer. */
  get unanswered(): number {
    return this.pending.size;
  }

  async call(to: Address, args: readonly unknown[]): Promise<unknown> {
    if (this.closingError) throw this.closingError();
    const id = ++this.lastId;
    const links: Link[] = [];
    const data = args.map((value, argument) => this.detach(value, argument, links));
    const own = links.filter(({ kind }) => kind !== 'home');
    const undo: (() => void)[] = [];
    try {
      return await new Promise((resolve, reject) => {
        this.pending.set(id, { resolve, reject, context: new AsyncResource('PlugbayChannelCall') });
        try {
          const outer = answering.getStore();
          const within = outer?.channel.deref() === this ? outer.id : undefined;
          this.endpoint.send({ type: 'call', id, to, args: data, links, within });
        } catch (error) {
          throw uncloneable('An argument', error);
        }
        for (const link of own) undo.push(this.forwardAbort(link.id, reject));
      });
    } finally {
      this.pending.delete(id);
      for (const each of undo) each();
      for (const link of own) this.originals.delete(link.id);
    }
  }

  receive(message: Message): void {
    if (message.type === 'call') this.answerInContext(message);
    else if (message.type === 'abort') this.controllers.get(message.id)?.abort(unpackError(message.reason));
    else if (message.error) this.pending.get(message.id)?.reject(unpackError(message.error));
    else this.pending.get(message.id)?.resolve(message.value);
  }

  /** The other side has gone: calls to it fail, now and later, and its calls here are cancelled. */
  close(closingError: () => Error): void {
    this.closingError = closingError;
    for (const call of this.pending.values()) call.reject(closingError());
    for (const controller of this.controllers.values()) controller.abort(closingError());
  }

  private detach(value: unknown, argument: number, links: Link[]): unknown {
    const link = (candidate: unknown, key?: string): boolean => {
      if (typeof candidate !== 'function' && !(candidate instanceof AbortSignal)) return false;
      const home = this.proxies.get(candidate);
      const id = home ?? ++this.lastId;
      if (home === undefined) this.originals.set(id, candidate as Callable | AbortSignal);
      const kind = home !== undefined ? 'home' : typeof candidate === 'function' ? 'function' : 'signal';
      links.push({ argument, key, id, kind });
      return true;
    };
    if (link(value)) return undefined;
    return isPlain(value) ? Object.fromEntries(Object.entries(value).filter(([key, each]) => !link(each, key))) : value;
  }

  /** An aborted call is not waited for, since the other side may never answer it. */
  private forwardAbort(id: number, reject: (reason: unknown) => void): () => void {
    const signal = this.originals.get(id);
    if (!(signal instanceof AbortSignal)) return () => {};
    const forward = (): void => {
      this.endpoint.send({ type: 'abort', id, reason: packError(signal.reason) });
      reject(signal.reason);
    };
    if (signal.aborted) forward();
    else signal.addEventListener('abort', forward);
    return () => signal.removeEventListener('abort', forward);
  }

  private attach({ id, kind }: Link): unknown {
    if (kind === 'home') return this.originals.get(id) ?? AbortSignal.abort(new Error(ENDED));
    let proxy: object;
    if (kind === 'signal') {
      const controller = new AbortController();
      this.controllers.set(id, controller);
      proxy = controller.signal;
    } else {
      proxy = (...args: unknown[]): Promise<unknown> => {
        const result = this.call({ link: id }, args);
        // The original may return nothing, and then nobody awaits this.
        result.catch(() => {});
        return result;
      };
    }
    this.proxies.set(proxy, id);
    return proxy;
  }

  /** A call back runs in the context of the call that led to it, as it would within one process. */
  private answerInContext(message: Extract<Message, { type: 'call' }>): void {
    const answer = (): void =>
      void answering.run({ channel: new WeakRef(this), id: message.id }, () => this.answer(message));
    const context = message.within === undefined ? undefined : this.pending.get(message.within)?.context;
    if (context) context.runInAsyncScope(answer);
    else answer();
  }

  private async answer({ id, to, args, links }: Extract<Message, { type: 'call' }>): Promise<void> {
    for (const link of links) {
      if (link.key === undefined) args[link.argument] = this.attach(link);
      else (args[link.argument] as Record<string, unknown>)[link.key] = this.attach(link);
    }
    try {
      const value = await ('link' in to ? this.callOriginal(to.link, args) : this.endpoint.handle(to, args));
      try {
        this.endpoint.send({ type: 'return', id, value });
      } catch (error) {
        throw uncloneable('The result', error);
      }
    } catch (error) {
      this.endpoint.send({ type: 'return', id, error: packError(error) });
    } finally {
      for (const link of links) if (link.kind === 'signal') this.controllers.delete(link.id);
    }
  }

  private callOriginal(id: number, args: unknown[]): unknown {
    const original = this.originals.get(id);
    if (typeof original !== 'function') throw new Error(ENDED);
    return original(...args);
  }
}
