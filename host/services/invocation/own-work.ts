// The host cannot see what a transport's code does by itself, as with `fetch`. It can see whether that code has waited
// for anything but its nested calls. If so, a later refusal must not say that nothing has changed.
import type { DefinedCall } from '../../../sdk/composition.js';
import { ServiceError, type IServiceManager, type IServiceTransport, type ServiceCall } from '../../../sdk/index.js';

/** One run of a transport, in the process that its code runs in. */
class Watch {
  hasWaited = false;
  hadFailure = false;
  private open = 0;
  private turn = 0;

  constructor() {
    this.lookLater();
  }

  async nested<T>(call: Promise<T>): Promise<T> {
    this.open++;
    try {
      return await call;
    } catch (error) {
      this.hadFailure = true;
      throw error;
    } finally {
      this.open--;
      this.lookLater();
    }
  }

  /** A tick that a microtask asks for comes once all promises that could go on have done so. */
  private lookLater(): void {
    const turn = ++this.turn;
    queueMicrotask(() => process.nextTick(() => (this.hasWaited ||= turn === this.turn && this.open === 0)));
  }
}

const watches = new Map<string | undefined, Watch>();

/** Runs a transport that can make nested calls. */
export async function runWatched(
  transport: IServiceTransport,
  call: ServiceCall,
): Promise<Awaited<ReturnType<IServiceTransport['run']>>> {
  const watch = new Watch();
  const mayHaveWritten = (): boolean => watch.hasWaited && !transport.getMetadata?.().onlyInvokes;
  const { invoke } = call as Partial<Pick<DefinedCall, 'invoke'>>;
  const lent: Partial<DefinedCall> | undefined = invoke && {
    invoke: (...args) => watch.nested(invoke(...args)),
    mayHaveWritten,
  };
  watches.set(call.callId, watch);
  try {
    return await transport.run({ ...call, ...lent });
  } catch (error) {
    const passesOn = error instanceof ServiceError && watch.hadFailure;
    throw passesOn && mayHaveWritten() ? Object.assign(error, { mayHaveChanged: true }) : error;
  } finally {
    watches.delete(call.callId);
  }
}

/** A manager whose calls count as nested ones of the run that they are made for. */
export const watchedManager = (manager: IServiceManager): IServiceManager => ({
  ...manager,
  invoke(id, inputs, call) {
    const outputs = manager.invoke(id, inputs, call);
    return watches.get(call?.callId)?.nested(outputs) ?? outputs;
  },
});
