// A sandbox can write any user into what it sends. So where an argument says for whom the host is to act, it is
// replaced by the host's own record of a call that the sandbox is serving.
import { ForbiddenError, type IUser, type ServiceCall } from '../../../sdk/index.js';
import type { InterfaceContract } from '../../framework/index.js';

type Vet = NonNullable<InterfaceContract['vet']>;
type Served = Parameters<Vet>[2];

const fieldsOf = (value: unknown): Record<string, unknown> => Object(value) as Record<string, unknown>;
const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

const NOBODY: IUser = Object.freeze({ id: 'anonymous', groups: [], admin: false, anonymous: true });

/** The host's own call, with the changes that `deriveCall` allows to its end and its locale. */
function servedCall(claimed: unknown, served: Served): ServiceCall {
  const { callId, signal, locale } = fieldsOf(claimed);
  const call = served.find((each) => typeof callId === 'string' && each.callId === callId) as ServiceCall | undefined;
  if (!call) {
    throw new ForbiddenError(
      'A sandboxed bundle may pass on only a call that it is still serving. Await this before run() returns, or leave the call out.',
    );
  }
  const isOwn = signal instanceof AbortSignal && signal !== call.signal;
  return {
    ...call,
    locale: textOf(locale) ?? call.locale,
    signal: isOwn ? AbortSignal.any([call.signal, signal]) : call.signal,
  };
}

function servedUser(claimed: unknown, served: Served): unknown {
  const { id } = fieldsOf(claimed);
  return served.find(({ user }) => id !== undefined && fieldsOf(user).id === id)?.user;
}

export const vetManager: Vet = (method, args, served) => {
  if (method === 'invoke') return [args[0], args[1], args[2] == null ? undefined : servedCall(args[2], served)];
  if (method === 'invokeExactly') return [args[0], args[1], servedCall(args[2], served), fieldsOf(args[3])];
  if (method !== 'list') return args;
  const query = fieldsOf(args[0]);
  return [{ ...query, user: servedUser(query.user, served) }];
};

export const vetTransport: Vet = (method, args, served) => {
  if (method !== 'run') return args;
  const call = servedCall(args[0], served);
  const { user, callId, requestId, signal, maxResponseBytes, loginOrigins } = call;
  return [
    {
      ...fieldsOf(args[0]),
      ...{ user, callId, requestId, signal, maxResponseBytes, loginOrigins },
      checkAddress: call.checkAddress.bind(call),
      reserveBytes: call.reserveBytes.bind(call),
    },
  ];
};

/** Marks a call that was made for a sandboxed transport, and so holds no more than a grant allows. */
export const FOR_SANDBOX = { isForSandbox: true } as const;

/** A trusted component may hand its own call to a sandboxed transport. Its login, settings and rights stay behind. */
export function withholdFromTransport(method: string, args: unknown[]): unknown[] {
  const call = fieldsOf(args[0]);
  if (method !== 'run' || call.isForSandbox === true) return args;
  const refuse = (): never => {
    throw new ForbiddenError(
      'A call that was handed to a confined transport has no tools. Invoke its service instead.',
    );
  };
  const configured = { values: {}, secrets: {} };
  return [
    { ...call, credentials: undefined, settings: {}, connectionNames: {}, configured, invoke: refuse, send: refuse },
  ];
}

/** For the other interfaces whose methods are told a user, in a query, a request or a call. */
export const vetUser: Vet = (_, args, served) =>
  args.map((each) => {
    const { user } = fieldsOf(each);
    return user === undefined
      ? each
      : { ...fieldsOf(each), user: servedUser(user, served) ?? NOBODY, callId: undefined };
  });
