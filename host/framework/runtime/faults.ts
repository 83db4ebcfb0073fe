import { AsyncLocalStorage } from 'node:async_hooks';
import { bundleOf, stackOf } from './stack-traces.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';

const runningBundle = new AsyncLocalStorage<string>();

/** Runs a bundle's code, so that a later fault is traced to it even when the stack holds none of its frames. */
export function runAs<T>(bundle: string, work: () => T): T {
  return runningBundle.run(bundle, work);
}

/** Logs a throw from a bundle. Reading the stack also lets go of the generation that the error would pin. */
export function logFault(log: Log, what: string, error: unknown): void {
  log.error(`${what}: ${messageOf(error)}`, { stack: stackOf(error) });
}

/**
 * Keeps the process alive when a bundle lets an error escape, and logs it under the bundle's name. An error that is no
 * bundle's goes to `onStray`. Returns its own undo.
 */
export function containFaults(log: Log, onStray: (error: unknown) => void): () => void {
  const handler = (what: string) => (error: unknown) => {
    const bundle = bundleOf(error) ?? runningBundle.getStore();
    if (bundle === undefined) onStray(error);
    else logFault(log.child({ bundle }), `${what} in bundle "${bundle}"`, error);
  };
  const onException = Object.assign(handler('Uncaught error'), { containsBundleFaults: true });
  const onRejection = handler('Unhandled rejection');
  process.on('uncaughtException', onException).on('unhandledRejection', onRejection);
  return () => void process.off('uncaughtException', onException).off('unhandledRejection', onRejection);
}
