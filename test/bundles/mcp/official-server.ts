// A server made with the official SDK, which puts its own requests to the client while it works.
import { randomUUID } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { CallToolRequestSchema, EmptyResultSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { afterTest } from '../../support/cleanup.js';
import { listen } from '../../support/servers.js';

const inputSchema = { type: 'object', properties: { text: { type: 'string' }, apart: { type: 'boolean' } } };
const TOOLS = ['ask', 'login', 'repeat', 'read', 'write'].map((name) => ({
  name,
  inputSchema,
  annotations: { readOnlyHint: name === 'read' },
}));

/** The tools "read" and "write" answer with what `work` gives for their text. */
function serverFor(work) {
  const server = new Server({ name: 'official', version: '1' }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, async (_, { sendRequest, requestInfo }) => {
    await sendRequest({ method: 'ping' }, EmptyResultSchema);
    return { tools: TOOLS.map((tool) => ({ ...tool, description: `For ${requestInfo.headers.authorization}` })) };
  });
  server.setRequestHandler(CallToolRequestSchema, async ({ params: { name, arguments: inputs } }, extra) => {
    const say = (text) => ({ content: [{ type: 'text', text }] });
    if (name === 'login') return say(extra.requestInfo.headers.authorization);
    if (name === 'repeat') return say('ø'.repeat(Number(inputs.text)));
    if (name !== 'ask') return say(await work(inputs.text));
    // The SDK puts a request on the stream of the call, or else on the stream that is apart from all calls.
    const ask = inputs.apart ? server.request.bind(server) : extra.sendRequest;
    return say(await ask({ method: inputs.text }, EmptyResultSchema).then(JSON.stringify, ({ code }) => `${code}`));
  });
  afterTest(() => server.close());
  return server;
}

function eventStore() {
  const events = [];
  return {
    storeEvent: async (stream, message) => String(events.push({ stream, message }) - 1),
    async replayEventsAfter(last, { send }) {
      const { stream } = events[last];
      for (const [id, event] of events.entries())
        if (id > last && event.stream === stream) await send(String(id), event.message);
      return stream;
    },
  };
}

/**
 * It speaks the older transport at /sse, and can name another `endpoint` than its own. `cut` breaks the streams that
 * were opened with a GET, `mute` lets nothing more through them, and `forget` drops the sessions.
 * One that `resumes` keeps its events. `before` stands for a proxy, and says whether it has answered the request itself.
 */
export async function officialWeb(options = {}) {
  const { tls, work, resumes, before } = options;
  const [sessions, streams, seen] = [new Map(), new Set(), []];
  const openOlder = (response) => {
    // The SDK would name only the path of the endpoint.
    const write = response.write.bind(response);
    response.write = (text) => write(text.replace('data: /messages', `data: ${options.endpoint ?? '/messages'}`));
    const transport = new SSEServerTransport('/messages', response);
    sessions.set(transport.sessionId, transport);
    response.on('close', () => sessions.delete(transport.sessionId));
    return serverFor(work).connect(transport);
  };
  const handle = async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    seen.push(request);
    if (before?.(request, response)) return;
    if (request.method === 'GET') streams.add(response.on('close', () => streams.delete(response)));
    const known = sessions.get(request.headers['mcp-session-id'] ?? searchParams.get('sessionId'));
    if (pathname === '/sse' && request.method === 'GET') return openOlder(response);
    if (pathname === '/messages' && known) return known.handlePostMessage(request, response);
    if (pathname !== '/mcp') return response.writeHead(404).end();
    const onsessioninitialized = (id) => sessions.set(id, transport);
    const transport =
      known ??
      new StreamableHTTPServerTransport({
        sessionIdGenerator: randomUUID,
        onsessioninitialized,
        ...(resumes && { eventStore: eventStore(), retryInterval: 10 }),
      });
    if (!known) await serverFor(work).connect(transport);
    await transport.handleRequest(request, response);
  };
  const { url } = await (tls ? listen(https.createServer(tls, handle), 'https') : listen(http.createServer(handle)));
  return {
    url,
    seen,
    streams,
    cut: (how = 'destroy') => streams.forEach((response) => response[how]()),
    mute: () => streams.forEach((response) => (response.write = () => true)),
    forget: () => sessions.clear(),
  };
}
