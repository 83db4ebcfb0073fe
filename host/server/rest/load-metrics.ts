import { Counter, Gauge, type Registry } from 'prom-client';
import type { HostLog } from '../../reporting/pino-log.js';
import type { Invoker } from '../../services/invocation/invoker.js';
import type { Flow } from '../http/flow.js';

/** How near the host is to its limits. Each figure is read when it is scraped. */
export function addLoadMetrics(registry: Registry, { budget, mapper }: Invoker, flow: Flow, log: HostLog): void {
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect(): void {
        this.set(read());
      },
    });
  const counter = (name: string, help: string, read: () => number): Counter =>
    new Counter({
      name,
      help,
      registers,
      collect(): void {
        this.reset();
        this.inc(read());
      },
    });
  gauge('plugbay_buffered_bytes', 'Bytes of large bodies in flight.', () => budget.used);
  gauge('plugbay_buffer_waiters', 'Bodies that wait for room.', () => budget.waiting);
  counter('plugbay_buffer_refusals_total', 'Bodies that found no room.', () => budget.refusals);
  counter('plugbay_stalled_senders_total', 'Clients that were cut off while sending.', () => flow.stalled.sending);
  counter('plugbay_stalled_readers_total', 'Clients that were cut off while reading.', () => flow.stalled.reading);
  gauge('plugbay_workers', 'Threads for large mappings, forms and API documents.', () => mapper.workers.size);
  gauge('plugbay_worker_waiters', 'Jobs that wait for a thread.', () => mapper.workers.waiting);
  counter('plugbay_worker_deaths_total', 'Threads that died during a job.', () => mapper.workers.deaths);
  counter('plugbay_log_drops_total', 'Log lines that were dropped, since stderr was not read.', () => log.dropped());
}
