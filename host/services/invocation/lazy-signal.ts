// Node makes a controller's signal when it is first read. That is slow, and many calls never need theirs.

export const CONTROLLER = Symbol('controller');

interface Controlled {
  readonly [CONTROLLER]: AbortController;
}

const SIGNAL: PropertyDescriptor = {
  enumerable: true,
  configurable: true,
  get(this: Controlled): AbortSignal {
    return this[CONTROLLER].signal;
  },
  set(this: Controlled, value: unknown): void {
    Object.defineProperty(this, 'signal', { value, writable: true, enumerable: true, configurable: true });
  },
};

/** Gives `call` its controller's `signal`, which is copied and replaced like any other member. */
export const withSignal = <Call extends Controlled>(call: Call): Call & { readonly signal: AbortSignal } =>
  Object.defineProperty(call, 'signal', SIGNAL) as Call & { readonly signal: AbortSignal };
