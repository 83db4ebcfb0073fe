// The entry of the thread that works on large forms. The project's build compiles it into dist/.
import { parentPort } from 'node:worker_threads';
import type { ISignatureEngine } from '../engine.js';
import { EngineRegistry } from '../operations/engine-registry.js';
import type { Operation, Outputs } from '../operations/operation.js';
import { OPERATIONS } from '../operations/operations.js';
import { errorOf, failureOf, type FromWorker, type Job, type Question, type ToWorker } from './messages.js';

let asking: { resolve(answer: never): void; reject(error: Error): void } | undefined;
const post = (message: FromWorker): void => parentPort?.postMessage(message);

const ask = (question: Question): Promise<never> =>
  new Promise((resolve, reject) => {
    asking = { resolve, reject };
    post({ question });
  });

const engineAt = (engine: number): ISignatureEngine => ({
  identify: (...args) => ask({ engine, method: 'identify', args }),
  sign: (...args) => ask({ engine, method: 'sign', args }),
  verify: (...args) => ask({ engine, method: 'verify', args }),
});

const notary: Operation['notary'] = {
  sealFor: () => (record) => ask({ method: 'seal', args: [record] }),
  verify: (...args) => ask({ method: 'verify', args }),
};

async function run({ service, parameters, user, engines }: Job): Promise<Outputs> {
  const operate = await OPERATIONS.get(service)?.();
  // A call that is given up ends this whole thread, so the signal never has to abort.
  const call = { parameters, user, signal: new AbortController().signal };
  const bound = engines.map((properties, index) => [properties, engineAt(index)] as const);
  return operate?.({ call, engines: new EngineRegistry(bound), notary }) ?? {};
}

parentPort?.on('message', (message: ToWorker) => {
  if ('answer' in message) return asking?.resolve(message.answer as never);
  if ('failure' in message) return asking?.reject(errorOf(message.failure));
  run(message.job).then(
    (outputs) => post({ outputs }),
    (error: unknown) => post({ failure: failureOf(error) }),
  );
});
