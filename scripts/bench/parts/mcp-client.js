import { once } from 'node:events';
import http from 'node:http';

const PROTOCOL = '2025-06-18';

/** Opens an MCP session. The official client would cost the machine more than the servers that it measures. */
export async function connect(url) {
  const agent = new http.Agent({ keepAlive: true });
  const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
  let lastId = 0;
  async function post(message) {
    const outgoing = http.request(url, { method: 'POST', agent, headers });
    const [response] = await once(outgoing.end(JSON.stringify({ jsonrpc: '2.0', ...message })), 'response');
    if (response.headers['mcp-session-id']) headers['mcp-session-id'] = response.headers['mcp-session-id'];
    const chunks = [];
    await once(
      response.on('data', (chunk) => chunks.push(chunk)),
      'end',
    );
    if (response.statusCode >= 300) throw new Error(`${url} answered ${response.statusCode}: ${chunks.join('')}`);
    return Buffer.concat(chunks);
  }
  /** Gives the bytes of the answer. */
  const ask = (method, params) => post({ id: ++lastId, method, params });
  await ask('initialize', { protocolVersion: PROTOCOL, capabilities: {}, clientInfo: { name: 'bench', version: '1' } });
  headers['mcp-protocol-version'] = PROTOCOL;
  await post({ method: 'notifications/initialized' });

  async function listTools() {
    let [tools, bytes, cursor] = [[], 0];
    do {
      const answer = await ask('tools/list', { cursor });
      const { result } = JSON.parse(answer);
      [tools, bytes, cursor] = [[...tools, ...result.tools], bytes + answer.length, result.nextCursor];
    } while (cursor);
    return { tools, bytes };
  }
  return { ask, listTools, close: () => agent.destroy() };
}
