import { on } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { textInput, type ServiceCall } from 'plugbay/sdk';
import type { BoundEngine } from '../operations/engine-registry.js';
import type { Notary } from '../operations/notary.js';
import type { Outputs } from '../operations/operation.js';
import { errorOf, failureOf, type FromWorker, type Job, type Question, type ToWorker } from './messages.js';

const MODULE = fileURLToPath(new URL('../../../dist/bundles/signatures/transport/worker-main.js', import.meta.url));
/** Signing this much takes about 40 ms. */
const INLINE_LENGTH = 64 * 1024;
/** After a form of this length the thread is ended, which gives its memory back at once. */
const HEAVY_LENGTH = 1024 * 1024;
const IDLE_MS = 10_000;

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** Copying turns a `Buffer` into plain bytes, and an engine must not see a difference. */
function withBuffers(request: unknown): unknown {
  const entries = Object.entries(request as object) as [string, unknown][];
  return Object.fromEntries(
    entries.map(([key, each]) => [key, ArrayBuffer.isView(each) ? Buffer.from(each as Uint8Array) : each]),
  );
}

/** Works on large forms in a thread, one at a time, since each takes many times its size in memory. */
export class FormThread {
  #worker?: Worker;
  #idle?: NodeJS.Timeout;
  #last: Promise<unknown> = Promise.resolve();

  constructor(private readonly notary: Notary) {}

  /** A copy of this bundle outside the package has no compiled worker, and does all its work inline. */
  isFor(call: ServiceCall): boolean {
    return textInput(call.parameters, 'form').length > INLINE_LENGTH && existsSync(MODULE);
  }

  run(call: ServiceCall, engines: readonly BoundEngine[]): Promise<Outputs> {
    const outputs = this.#last.then(() => this.#work(call, engines));
    this.#last = outputs.then(
      () => undefined,
      () => undefined,
    );
    return outputs;
  }

  async stop(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #work(
    { description, parameters, user, signal }: ServiceCall,
    engines: readonly BoundEngine[],
  ): Promise<Outputs> {
    signal.throwIfAborted();
    const seal = description.id === 'signatures.notarize' ? this.notary.sealFor(user) : undefined;
    const notary = { seal, verify: this.notary.verify.bind(this.notary) } as unknown as Methods;
    const answerTo = ({ engine, method, args }: Question): unknown =>
      engine === undefined
        ? notary[method]?.(...args)
        : (engines[engine]?.[1] as unknown as Methods)[method]?.(...args.map(withBuffers));
    const job: Job = {
      service: description.id,
      parameters,
      user,
      engines: engines.map(([properties]) =>
        Object.fromEntries(Object.entries(properties).filter(([name]) => name.startsWith('signature.'))),
      ),
    };

    clearTimeout(this.#idle);
    const worker = (this.#worker ??= new Worker(MODULE, { execArgv: [] }).on('error', () => {}));
    const post = (message: ToWorker): void => worker.postMessage(message);
    let isReusable = false;
    try {
      post({ job });
      for await (const [message] of on(worker, 'message', { signal, close: ['exit'] }) as AsyncIterable<[FromWorker]>) {
        if ('question' in message) {
          // Not awaited, so that an engine which never answers cannot keep the thread past the call's deadline.
          void Promise.resolve(message.question)
            .then(answerTo)
            .then((answer) => post({ answer }))
            .catch((error: unknown) => post({ failure: failureOf(error) }));
          continue;
        }
        isReusable = textInput(parameters, 'form').length < HEAVY_LENGTH;
        if ('failure' in message) throw errorOf(message.failure);
        return message.outputs;
      }
      throw new Error('The thread that worked on the form has ended. Try again.');
    } finally {
      if (isReusable) this.#idle = setTimeout(() => void this.stop(), IDLE_MS).unref();
      else await this.stop();
    }
  }
}
