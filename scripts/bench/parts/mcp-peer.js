// The peer of the part "peer", on the official SDK's HTTP transport. It serves one session, and logs nothing.
//   node mcp-peer.js PORT DOCUMENT API_URL, from the folder in which the peers are installed
import { randomUUID } from 'node:crypto';
import http from 'node:http';
import { OpenAPIServer } from '@ivotoby/openapi-mcp-server';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';

const [port, openApiSpec, apiBaseUrl] = process.argv.slice(2);
const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, enableJsonResponse: true });
const settings = { specInputMethod: 'file', transportType: 'http', toolsMode: 'all', verbose: false };
await new OpenAPIServer({ name: 'peer', version: '1', openApiSpec, apiBaseUrl, ...settings }).start(transport);

http
  .createServer(async (request, response) => {
    if (request.url === '/readyz') return response.end();
    await transport.handleRequest(request, response, JSON.parse(Buffer.concat(await request.toArray())));
  })
  .listen(port, '127.0.0.1');
