import type { FastifyReply } from 'fastify';
import { EventStreams } from '../http/event-streams.js';

/** From this MCP version on, a stream starts with an empty event, whose id lets the client resume. */
const FIRST_PRIMED_VERSION = '2025-11-25';
const LIST_CHANGED = `id: 1\ndata: ${JSON.stringify({ jsonrpc: '2.0', method: 'notifications/tools/list_changed' })}\n\n`;

/** The streams on which MCP clients hear that the tools changed. A notice names no tool, so every user may get it. */
export class ToolChanges {
  private readonly streams = new EventStreams();

  open(reply: FastifyReply): void {
    const { headers } = reply.request;
    const primer = String(headers['mcp-protocol-version'] ?? '') >= FIRST_PRIMED_VERSION ? 'id: 0\ndata: \n\n' : '';
    // A client that comes back, perhaps from another replica, may have missed a change.
    this.streams.open(reply, headers['last-event-id'] === undefined ? primer : LIST_CHANGED);
  }

  announce(): void {
    this.streams.announce(LIST_CHANGED);
  }

  close(): void {
    this.streams.close();
  }
}
