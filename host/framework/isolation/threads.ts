// Each thread in a sandbox has sockets of its own. It hands its requests to the thread that started it.
import { randomUUID } from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';
import threads, { BroadcastChannel, type WorkerOptions } from 'node:worker_threads';
import type { OutboundAnswer, OutboundRequest, SendRequest } from '../../../sdk/outbound.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { routeThroughHost } from '../sandbox/network.js';
import { Channel, type Endpoint, type Message } from './channel.js';

const LINE = 'plugbay-line';

export const sendingThrough =
  (channel: Channel): SendRequest =>
  (request, signal) =>
    channel.call({ operation: 'send' }, [request, signal]) as Promise<OutboundAnswer>;

function openLine(name: string, handle: Endpoint['handle']): { channel: Channel; close(this: void): void } {
  const line = new BroadcastChannel(name);
  const channel = new Channel({ send: (message) => line.postMessage(message), handle });
  line.onmessage = (event) => channel.receive((event as { data: Message }).data);
  line.unref();
  const close = (): void => {
    channel.close(() => new Error('The thread has ended.'));
    // The requests that this has given up answer first, which a closed line would refuse.
    line.postMessage = () => {};
    line.close();
  };
  return { channel, close };
}

/** Makes the requests of this thread, and of those that it starts, go through `send`. */
export function routeThreads(send: SendRequest): void {
  routeThroughHost(send);
  const preload = path.join(plugbayPackage.folder, 'dist/host/framework/isolation/thread-main.js');
  threads.Worker = class Worker extends threads.Worker {
    constructor(file: string | URL, options?: WorkerOptions) {
      const name = randomUUID();
      threads.setEnvironmentData(LINE, name);
      const { close } = openLine(name, (_, args) => send(...(args as [OutboundRequest, AbortSignal?])));
      try {
        super(file, { ...options, execArgv: [...(options?.execArgv ?? []), '--require', preload] });
      } catch (error) {
        close();
        throw error;
      }
      this.once('exit', close);
    }
  };
  syncBuiltinESMExports();
}

/** For a thread that a bundle has started, before its own code runs. */
export function routeThroughParent(): void {
  if (threads.isMainThread) return;
  routeThreads(sendingThrough(openLine(threads.getEnvironmentData(LINE) as string, () => {}).channel));
}
