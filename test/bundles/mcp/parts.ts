import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { createRequire } from 'node:module';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { projectRoot, tempFolder } from '../../support/folders.js';
import { listen } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

const MOODY = path.join(projectRoot, 'test/bundles/mcp/moody-server.cjs');
export const { answer, TOOLS } = createRequire(import.meta.url)(MOODY);
export const moodySource = fs.readFileSync(MOODY, 'utf8');
export const serverFile = (mcpServers) => JSON.stringify({ mcpServers });
export const bundleOf = (name, content, permissions) => ({
  'package.json': JSON.stringify({
    name,
    version: '1.0.0',
    plugbay: { permissions, catalog: { descriptions: ['tools.mcp.json'] } },
  }),
  'tools.mcp.json': content,
});
export const about = async (host, server, file) => JSON.parse((await host.outputs(`${server}_about`, { file })).text);
export const listed = (host, id, headers) =>
  eventually(async () => expect((await host.get(`/api/services/${id}`, headers)).status).toBe(200));
export const problemText = async (host) => (await host.problems()).map(({ message }) => message).join('\n');

/** The moody server as a command. */
export function moodyCommand(env = {}) {
  const state = tempFolder({ notes: '' });
  return {
    entry: { command: 'node', args: [MOODY], env: { STATE: state, ...env } },
    notes: () => fs.readFileSync(path.join(state, 'notes'), 'utf8').split('\n').filter(Boolean),
    // The server reads this file for each message, and must never find half of it.
    setTools(tools) {
      fs.writeFileSync(path.join(state, 'draft'), JSON.stringify(tools));
      fs.renameSync(path.join(state, 'draft'), path.join(state, 'tools'));
    },
    setBroken: (isBroken) =>
      isBroken ? fs.writeFileSync(path.join(state, 'broken'), '') : fs.rmSync(path.join(state, 'broken')),
  };
}

/** The moody server over HTTP, with sessions. `admits` is given each request's headers. One that `lingers` ends no stream. */
export async function moodyWeb(admits = () => true, { tls, lingers } = {}) {
  const [notes, seen, sessions] = [[], [], new Set()];
  let [tools, postponed] = [TOOLS, ''];
  const handle = async (request, response) => {
    const { headers, method } = request;
    const body = await text(request);
    seen.push({ headers, body });
    const stream = (events, more) => {
      response.writeHead(200, { 'content-type': 'text/event-stream', ...more }).write(events);
      if (lingers) response.write('data: {"half');
      else response.end();
    };
    if (!admits(headers)) return response.writeHead(401).end();
    const session = body.includes('"initialize"') ? `session-${seen.length}` : headers['mcp-session-id'];
    if (body.includes('"initialize"')) sessions.add(session);
    if (!sessions.has(session)) return response.writeHead(session ? 404 : 400).end();
    if (method === 'GET') return stream(headers['last-event-id'] === 'half' ? postponed : '');
    if (method === 'DELETE') return response.end(String(sessions.delete(session)));
    const lines = answer(body, { note: (line) => notes.push(line), tools, die: () => void request.socket.destroy() });
    if (!lines) return;
    const events = lines.map((line) => `event: message\r\ndata: ${line}\r\n\r\n`).join('');
    if (body.includes('"forget"')) response.writeHead(404).end(String(sessions.clear()));
    else if (body.includes('"page"')) response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Sign in</p>');
    else if (body.includes('"postpone"') && (postponed = events)) stream('id: half\nretry: 10\ndata:\n\n');
    else if (lines.length === 0) response.writeHead(202).end();
    else stream(events, { 'mcp-session-id': session });
  };
  const { url } = await (tls ? listen(https.createServer(tls, handle), 'https') : listen(http.createServer(handle)));
  return {
    entry: { url },
    url,
    seen,
    notes: () => notes,
    setTools: (next) => (tools = next),
    forget: () => sessions.clear(),
  };
}
