import { once } from 'node:events';
import fs from 'node:fs';
import { ServiceError } from '../../../sdk/index.js';
import { noSandbox, startSandbox } from '../sandbox/bubblewrap.js';
import type { View } from '../sandbox/mounts.js';
import { Usage, type Quotas } from '../sandbox/usage.js';
import { hostEnd, MOST_MESSAGE_BYTES } from '../sandbox/wire.js';
import type { Message } from './channel.js';
import { packError } from './errors.js';
import type { Launch } from './launch.js';
import { isMessage } from './message-shapes.js';
import { nodeFlagsFor, SANDBOX_ARGUMENT } from './protocol.js';
import type { SandboxLog } from './sandbox-log.js';

export interface SandboxLaunch {
  readonly bundle: string;
  readonly module: string;
  readonly view: View;
  readonly quotas: Quotas;
  readonly log: SandboxLog;
}

/** Of a sandbox's calls that the host is working on. */
const [MOST_OPEN_CALLS, MOST_OPEN_BYTES] = [4096, MOST_MESSAGE_BYTES];

/** Of its whole memory. V8 lets garbage pile up until the heap nears its own limit, which must come first. */
const HEAP_SHARE = 0.5;

/** Starts a child in bubblewrap. Only messages of the right shape get through, and only so many at a time. */
export function launchSandbox({ bundle, module, view, quotas, log }: SandboxLaunch): Launch {
  return (events) => {
    const nodeArguments = [
      ...nodeFlagsFor(Math.ceil(HEAP_SHARE * quotas.maxMemoryMb)),
      module,
      bundle,
      SANDBOX_ARGUMENT,
    ];
    const { child, channel, firstProcess } = startSandbox(bundle, view, nodeArguments);
    const closed = once(child, 'close').catch(() => {});
    const open = new Map<number, number>();
    let openBytes = 0;
    let [usage, first]: [Usage?, number?] = [];
    let firstWords = '';

    const receive = (message: unknown, bytes: number): void => {
      if (!isMessage(message)) throw new Error('it has the wrong shape');
      if (message.type === 'call') {
        if (open.has(message.id)) throw new Error('its id is in use');
        if (open.size >= MOST_OPEN_CALLS || openBytes + bytes > MOST_OPEN_BYTES) {
          const detail = `The bundle "${bundle}" is asking too much of the host at once. Let it wait for its earlier calls.`;
          return write({ type: 'return', id: message.id, error: packError(new ServiceError('OVERLOADED', detail)) });
        }
        open.set(message.id, bytes);
        openBytes += bytes;
      }
      events.receive(message);
    };
    const write: (message: Message) => void = hostEnd(channel, receive, (cause) => events.breached(cause));
    for (const output of [child.stdout, child.stderr]) {
      if (output) log.follow(output, (line) => (usage ? events.printed(line) : (firstWords += `${line} `)));
    }
    child.once('exit', () => {
      usage?.close();
      first = undefined;
      channel.destroy();
    });

    return {
      child,
      send(message) {
        write(message);
        if (message.type !== 'return') return;
        openBytes -= open.get(message.id) ?? 0;
        open.delete(message.id);
      },
      kill() {
        try {
          // bubblewrap outlasts its first process, so all in the sandbox have ended by the time that it exits.
          if (first === undefined) child.kill('SIGKILL');
          else process.kill(first, 'SIGKILL');
        } catch {
          child.kill('SIGKILL');
        }
      },
      async prepare() {
        const id = await firstProcess;
        if (id === undefined || channel.destroyed) throw new Error('its sandbox has ended');
        first = id;
        usage = new Usage(id, bundle, view.writable, quotas, (cause) => events.breached(cause));
        // If the machine runs out of memory between two samples, the kernel is to end the sandbox and not the host.
        const children = await fs.promises.readFile(`/proc/${id}/task/${id}/children`, 'utf8').catch(() => '');
        await fs.promises.writeFile(`/proc/${Number(children)}/oom_score_adj`, '1000').catch(() => {});
      },
      sample: () => usage?.sample(),
      async whyStillborn() {
        await closed;
        return noSandbox(bundle, firstWords.trim().slice(0, 500).replace(/\.$/, '') || 'bubblewrap did not start');
      },
    };
  };
}
