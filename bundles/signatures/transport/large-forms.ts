import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { textInput, type IWorkerPool, type ServiceCall } from 'plugbay/sdk';
import type { BoundEngine } from '../operations/engine-registry.js';
import type { Notary } from '../operations/notary.js';
import type { Outputs } from '../operations/operation.js';
import { errorOf, failureOf, type FromWorker, type Job, type Question, type ToWorker } from './messages.js';

const MODULE = fileURLToPath(new URL('../../../dist/bundles/signatures/transport/worker-main.js', import.meta.url));
/** Signing this much takes about 40 ms. */
const INLINE_LENGTH = 64 * 1024;
/** A form takes about this many times the memory of a mapping of its size. */
const WEIGHT = 4;

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** Copying turns a `Buffer` into plain bytes, and an engine must not see a difference. */
function withBuffers(request: unknown): unknown {
  const entries = Object.entries(request as object) as [string, unknown][];
  return Object.fromEntries(
    entries.map(([key, each]) => [key, ArrayBuffer.isView(each) ? Buffer.from(each as Uint8Array) : each]),
  );
}

/** A copy of this bundle outside the package has no compiled worker, and does all its work inline. */
export const isLarge = (call: ServiceCall): boolean =>
  textInput(call.parameters, 'form').length > INLINE_LENGTH && existsSync(MODULE);

/** Works on a form in a thread, which asks the engines and the notary here whatever it needs of them. */
export async function runInThread(
  { description, parameters, user, signal }: ServiceCall,
  engines: readonly BoundEngine[],
  ownNotary: Notary,
  workers: IWorkerPool,
): Promise<Outputs> {
  const seal = description.id === 'signatures.notarize' ? ownNotary.sealFor(user) : undefined;
  const notary = { seal, verify: ownNotary.verify.bind(ownNotary) } as unknown as Methods;
  const answerTo = async ({ engine, method, args }: Question): Promise<ToWorker> => ({
    answer: await (engine === undefined
      ? notary[method]?.(...args)
      : (engines[engine]?.[1] as unknown as Methods)[method]?.(...args.map(withBuffers))),
  });
  const job: Job = {
    service: description.id,
    parameters,
    user,
    engines: engines.map(([properties]) =>
      Object.fromEntries(Object.entries(properties).filter(([name]) => name.startsWith('signature.'))),
    ),
  };
  const bytes = textInput(parameters, 'form').length * WEIGHT;
  const last = await workers.run({ module: MODULE, bytes, signal }, async (exchange) => {
    let message = (await exchange({ job })) as FromWorker;
    while ('question' in message) {
      const reply = await answerTo(message.question).catch((error: unknown) => ({ failure: failureOf(error) }));
      message = (await exchange(reply)) as FromWorker;
    }
    return message;
  });
  if ('failure' in last) throw errorOf(last.failure);
  return last.outputs;
}
