import { AsyncLocalStorage } from 'node:async_hooks';
import { bundleOf, stackOf } from './stack-traces.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';

const runningBundle = new AsyncLocalStorage<string>();

/** Runs a bundle's code, so that a later fault is traced to it even when the stack holds none of its frames. */
export function runAs<T>(bundle: string, work: () => T): T {
  return runningBundle.run(bundle, work);
}

/** The bundle whose code is running now, or that started the work which is. */
export const bundleAtWork = (): string | undefined => bundleOf(new Error()) ?? runningBundle.getStore();

/** Names the bundle that ends the host with `process.exit`. Returns its own undo. */
function reportExit(log: Log, flush: () => void): () => void {
  const report = (code: number): void => {
    const stack = stackOf(new Error());
    const bundle = bundleAtWork();
    if (bundle === undefined || !/\.exit \(node:/.test(stack)) return;
    const remedy = `Throw an error instead, or set bundles.${bundle}.isolation to "process".`;
    log
      .child({ bundle })
      .error(`Bundle "${bundle}" called process.exit(${code}), which ends the host. ${remedy}`, { stack });
    flush();
  };
  process.on('exit', report);
  return () => void process.off('exit', report);
}

/** Logs a throw from a bundle. Reading the stack also lets go of the generation that the error would pin. */
export function logFault(log: Log, what: string, error: unknown): void {
  log.error(`${what}: ${messageOf(error)}`, { stack: stackOf(error) });
}

const FAULT_EVENTS = new Map<unknown, string>([
  ['uncaughtException', 'Uncaught error'],
  ['unhandledRejection', 'Unhandled rejection'],
]);

/** Whether the error is a bundle's. If so, it is logged under the bundle's name. */
function contain(log: Log, event: unknown, error: unknown): boolean {
  const bundle = bundleOf(error) ?? runningBundle.getStore();
  if (bundle !== undefined) logFault(log.child({ bundle }), `${FAULT_EVENTS.get(event)} in bundle "${bundle}"`, error);
  return bundle !== undefined;
}

/**
 * Node decides what becomes of an escaped error by whether any listener heard of it. A listener of ours would hear
 * them all, so in another's program the bundles' errors are taken out before the listeners are told.
 */
function containAsGuest(log: Log): () => void {
  const events = process as unknown as { emit: (event: unknown, ...details: unknown[]) => boolean };
  const { emit } = events;
  let isActive = true;
  const filtering = function (this: unknown, event: unknown, ...details: unknown[]): boolean {
    if (isActive && FAULT_EVENTS.has(event) && contain(log, event, details[0])) return true;
    return emit.call(this, event, ...details);
  };
  events.emit = filtering;
  return () => {
    isActive = false;
    // Something else, such as a second host, may have wrapped it since.
    if (events.emit === filtering) events.emit = emit;
  };
}

function containAsOwner(log: Log, onStray: (error: unknown) => void): () => void {
  const listenerFor = (event: string) => (error: unknown) => contain(log, event, error) || onStray(error);
  const [onException, onRejection] = [listenerFor('uncaughtException'), listenerFor('unhandledRejection')];
  process.on('uncaughtException', onException).on('unhandledRejection', onRejection);
  return () => void process.off('uncaughtException', onException).off('unhandledRejection', onRejection);
}

/**
 * Keeps the process alive when a bundle lets an error escape. An error that is no bundle's goes to `onStray`, or
 * without that, where it would go with no host in the process. Returns its own undo.
 */
export function containFaults(log: Log & { flush?: () => void }, onStray?: (error: unknown) => void): () => void {
  const release = onStray ? containAsOwner(log, onStray) : containAsGuest(log);
  // A child process has no log that could be flushed as it ends. The host reports its end.
  const stopReporting = log.flush && reportExit(log, log.flush);
  return () => {
    release();
    stopReporting?.();
  };
}
