import type { FinishedCall, IServiceCallListener } from '../../../sdk/index.js';
import { logFault, type Instance, type Leases } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';
import type { EndedCall } from '../invocation/invoker.js';

const INTERFACE = 'IServiceCallListener';
/** For each listener: the calls that may wait for it during its update, or be unanswered by it. */
const MOST_PENDING = 10_000;

interface Mailbox {
  waiting: FinishedCall[];
  unanswered: number;
  lastFault?: string;
}

const addressOf = ({ bundle, component }: Instance): string => `${bundle}\n${component.name}`;

/** Tells `IServiceCallListener`s of finished calls, off the calls' own path. */
export class CallListeners {
  /** Notices that a listener was too far behind to be given. */
  dropped = 0;
  private queue: FinishedCall[] = [];
  private mailboxes = new Map<string, Mailbox>();

  constructor(
    private readonly leases: Leases,
    private readonly timeoutMs: () => number,
    private readonly log: Log,
  ) {
    leases.published.add(() => {
      if (this.mailboxes.size > 0) setImmediate(() => this.deliver());
    });
  }

  record({ call, error }: EndedCall): void {
    const { entry, request, group = '', startedAt } = call;
    if (!entry || request.preview || this.leases.snapshot.registry.of(INTERFACE).length === 0) return;
    if (this.queue.length === 0) setImmediate(() => this.deliver());
    this.queue.push(
      Object.freeze({
        serviceId: request.serviceId,
        groupId: group,
        transportId: entry.description.transportId,
        requestId: request.requestId,
        userId: request.user.id,
        outcome: error?.code ?? 'OK',
        startedAt,
        durationMs: call.elapsedMs,
      }),
    );
  }

  private deliver(): void {
    const [calls, before] = [this.queue, this.mailboxes];
    this.queue = [];
    this.mailboxes = new Map();
    for (const listener of this.leases.snapshot.registry.of(INTERFACE)) {
      const mailbox = before.get(addressOf(listener)) ?? { waiting: [], unanswered: 0 };
      this.mailboxes.set(addressOf(listener), mailbox);
      const room = Math.max(0, MOST_PENDING - mailbox.waiting.length - mailbox.unanswered);
      this.dropped += Math.max(0, calls.length - room);
      mailbox.waiting.push(...calls.slice(0, room));
      if (mailbox.waiting.length > 0) this.empty(mailbox, listener);
    }
  }

  private empty(mailbox: Mailbox, listener: Instance): void {
    const lease = this.leases.take();
    const calls = lease.hold(listener) ? mailbox.waiting.splice(0) : [];
    const report = (error: unknown): void => {
      if (mailbox.lastFault === messageOf(error)) return;
      mailbox.lastFault = messageOf(error);
      const log = this.log.child({ bundle: listener.bundle });
      logFault(log, `The call listener "${listener.component.name}" threw`, error);
    };
    const answers: Promise<void>[] = [];
    listener.use((service: IServiceCallListener) => {
      for (const call of calls) {
        try {
          const answer = service.callFinished(call);
          if (answer !== undefined) answers.push(Promise.resolve(answer).catch(report));
        } catch (error) {
          report(error);
        }
      }
    });
    if (answers.length === 0) return lease.release();
    mailbox.unanswered += answers.length;
    // A listener that never answers must not hold up its own update, or the host's stop.
    const timer = setTimeout(() => lease.release(), this.timeoutMs());
    void Promise.allSettled(answers).then(() => {
      mailbox.unanswered -= answers.length;
      clearTimeout(timer);
      lease.release();
    });
  }
}
