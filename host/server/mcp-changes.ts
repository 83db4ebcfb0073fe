import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';

/** One update causes several changes in a row, and clients should list once. */
const BURST_MS = 50;
const HEARTBEAT_MS = 25_000;
/** From this version on, clients expect an event with an id and no data. */
const FIRST_PRIMED_VERSION = '2025-11-25';
const LIST_CHANGED = `id: 1\ndata: ${JSON.stringify({ jsonrpc: '2.0', method: 'notifications/tools/list_changed' })}\n\n`;

/** The streams on which MCP clients hear that the tools changed. A notice names nothing, so all get the same. */
export class ToolChanges {
  private readonly streams = new Set<ServerResponse>();
  private due = false;
  private closed = false;

  open(reply: FastifyReply): void {
    const { headers } = reply.request;
    const response = reply.hijack().raw;
    response.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    response.write('retry: 1000\n: connected\n\n');
    // A client that comes back, perhaps from another replica, may have missed a change.
    if (headers['last-event-id'] !== undefined) response.write(LIST_CHANGED);
    else if (String(headers['mcp-protocol-version'] ?? '') >= FIRST_PRIMED_VERSION) response.write('id: 0\ndata: \n\n');
    if (this.closed || response.destroyed) return void response.end();
    this.streams.add(response);
    const heartbeat = setInterval(() => response.write(': still here\n\n'), HEARTBEAT_MS).unref();
    response.on('close', () => {
      clearInterval(heartbeat);
      this.streams.delete(response);
    });
  }

  announce(): void {
    if (this.due || this.streams.size === 0) return;
    this.due = true;
    setTimeout(() => {
      this.due = false;
      for (const response of this.streams) {
        // A client that has stopped reading would only fill memory.
        if (response.writableNeedDrain) response.destroy();
        else response.write(LIST_CHANGED);
      }
    }, BURST_MS).unref();
  }

  close(): void {
    this.closed = true;
    for (const response of this.streams) response.end();
    this.streams.clear();
  }
}
