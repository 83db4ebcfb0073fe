import type { FastifyReply } from 'fastify';
import { EventStreams } from '../http/event-streams.js';
import type { McpAnswer } from './mcp-answer.js';

type Subscription = NonNullable<McpAnswer['subscription']>;

/** From this MCP version on, a stream starts with an empty event, whose id lets the client resume. */
const FIRST_PRIMED_VERSION = '2025-11-25';
const LIST_CHANGED = `id: 1\ndata: ${JSON.stringify({ jsonrpc: '2.0', method: 'notifications/tools/list_changed' })}\n\n`;

/** The streams on which MCP clients hear that the tools changed. A notice names no tool, so every user may get it. */
export class ToolChanges {
  private readonly streams = new EventStreams();
  private readonly subscriptions = new Set<Subscription>();

  open(reply: FastifyReply): void {
    const { headers } = reply.request;
    const primer = String(headers['mcp-protocol-version'] ?? '') >= FIRST_PRIMED_VERSION ? 'id: 0\ndata: \n\n' : '';
    // A client that comes back, perhaps from another replica, may have missed a change.
    this.streams.open(reply, headers['last-event-id'] === undefined ? primer : LIST_CHANGED);
  }

  /** From revision 2026-07-28 on, a client listens with a POST, and the library writes the events. */
  subscribe(reply: FastifyReply, subscription: Subscription): FastifyReply {
    const end = (): void => {
      if (this.subscriptions.delete(subscription)) void subscription.close();
    };
    this.subscriptions.add(subscription);
    if (reply.raw.destroyed) end();
    reply.raw.on('close', end);
    return reply
      .headers({
        'content-type': 'text/event-stream',
        'cache-control': 'no-store',
        'x-accel-buffering': 'no',
        connection: 'close',
      })
      .send(subscription.events);
  }

  announce(): void {
    for (const subscription of this.subscriptions) subscription.announce();
    this.streams.announce(LIST_CHANGED);
  }

  close(): void {
    for (const subscription of this.subscriptions) void subscription.close();
    this.streams.close();
  }
}
