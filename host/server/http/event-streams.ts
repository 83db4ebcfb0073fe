import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';

/** One update causes several changes in a row, and clients should fetch once. */
const BURST_MS = 50;
/** Keeps proxies from closing a quiet stream. */
const HEARTBEAT_MS = 25_000;

/** A set of open server-sent event streams. Every event goes to all of them. */
export class EventStreams {
  private readonly streams = new Set<ServerResponse>();
  private readonly due = new Set<string>();
  private closed = false;

  /** Takes over a reply. `greeting` is sent first. */
  open(reply: FastifyReply, greeting = ''): void {
    const response = reply.hijack().raw;
    response.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    response.write(`retry: 1000\n: connected\n\n${greeting}`);
    if (this.closed || response.destroyed) return void response.end();
    this.streams.add(response);
    const heartbeat = setInterval(() => response.write(': still here\n\n'), HEARTBEAT_MS).unref();
    response.on('close', () => {
      clearInterval(heartbeat);
      this.streams.delete(response);
    });
  }

  /** Sends an event after a short delay. Repeats within that delay are sent as one. */
  announce(event: string): void {
    if (this.streams.size === 0) return;
    if (this.due.size === 0) setTimeout(() => this.flush(), BURST_MS).unref();
    this.due.add(event);
  }

  close(): void {
    this.closed = true;
    for (const response of this.streams) response.end();
    this.streams.clear();
  }

  private flush(): void {
    for (const response of this.streams) {
      // A client that has stopped reading would only fill memory. It reconnects if it is still there.
      if (response.writableNeedDrain) response.destroy();
      else response.write([...this.due].join(''));
    }
    this.due.clear();
  }
}
