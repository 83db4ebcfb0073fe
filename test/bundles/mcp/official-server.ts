// A server made with the official SDK, which puts its own requests to the client while it works.
import { randomUUID } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { CallToolRequestSchema, EmptyResultSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { afterTest } from '../../support/cleanup.js';
import { listen } from '../../support/servers.js';

const inputSchema = { type: 'object', properties: { text: { type: 'string' }, apart: { type: 'boolean' } } };
const TOOLS = ['ask', 'login', 'repeat'].map((name) => ({ name, inputSchema }));

function serverFor() {
  const server = new Server({ name: 'official', version: '1' }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, async (_, { sendRequest, requestInfo }) => {
    await sendRequest({ method: 'ping' }, EmptyResultSchema);
    return { tools: TOOLS.map((tool) => ({ ...tool, description: `For ${requestInfo.headers.authorization}` })) };
  });
  server.setRequestHandler(CallToolRequestSchema, async ({ params: { name, arguments: inputs } }, extra) => {
    const say = (text) => ({ content: [{ type: 'text', text }] });
    if (name === 'login') return say(extra.requestInfo.headers.authorization);
    if (name === 'repeat') return say('ø'.repeat(Number(inputs.text)));
    // The SDK puts a request on the stream of the call, or else on the stream that is apart from all calls.
    const ask = inputs.apart ? server.request.bind(server) : extra.sendRequest;
    return say(await ask({ method: inputs.text }, EmptyResultSchema).then(JSON.stringify, ({ code }) => `${code}`));
  });
  afterTest(() => server.close());
  return server;
}

/** `cut` breaks the streams that the clients have opened with a GET. */
export async function officialWeb({ tls } = {}) {
  const [sessions, streams, seen] = [new Map(), new Set(), []];
  const handle = async (request, response) => {
    seen.push(request);
    if (request.method === 'GET') streams.add(response.on('close', () => streams.delete(response)));
    const known = sessions.get(request.headers['mcp-session-id']);
    const onsessioninitialized = (id) => sessions.set(id, transport);
    const transport =
      known ?? new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, onsessioninitialized });
    if (!known) await serverFor().connect(transport);
    await transport.handleRequest(request, response);
  };
  const { url } = await (tls ? listen(https.createServer(tls, handle), 'https') : listen(http.createServer(handle)));
  return { url, seen, streams, cut: () => streams.forEach((response) => response.destroy()) };
}
