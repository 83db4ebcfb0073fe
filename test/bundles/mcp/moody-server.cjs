// An MCP server that misbehaves on request. Run as a program, it speaks over stdio. It keeps its state in files.
const fs = require('node:fs');
const path = require('node:path');

const object = (properties = {}) => ({ type: 'object', properties });
const NUMBERS = object({ id: { type: 'integer' }, price: { type: 'number' } });
const read = { readOnlyHint: true };
const TOOLS = [
  { name: 'echo', annotations: read, inputSchema: object({ text: { type: 'string' } }) },
  { name: 'numbers', annotations: read, inputSchema: NUMBERS, outputSchema: NUMBERS },
  { name: 'about', annotations: read, inputSchema: object({ file: { type: 'string' } }) },
  { name: 'write', inputSchema: object({ mood: { type: 'string' }, mark: { type: 'string' } }) },
];

/** Gives the lines that answer one message. `note` is told of each write and cancellation. */
function answer(line, { note, tools = TOOLS, die }) {
  const { id, method, params } = JSON.parse(line);
  const reply = (result) => [JSON.stringify({ jsonrpc: '2.0', id, result })];
  const say = (text) => reply({ content: [{ type: 'text', text }] });
  if (method === 'notifications/cancelled') note('cancelled');
  if (id === undefined) return [];
  if (method === 'initialize') {
    const serverInfo = { name: 'moody', version: '1' };
    return reply({ protocolVersion: '2025-06-18', capabilities: { tools: { listChanged: true } }, serverInfo });
  }
  if (method === 'ping') return reply({});
  if (method === 'tools/list') {
    const at = Number(params?.cursor ?? 0);
    return reply({ tools: tools.slice(at, at + 2), nextCursor: at + 2 < tools.length ? String(at + 2) : undefined });
  }
  if (method !== 'tools/call') return [JSON.stringify({ jsonrpc: '2.0', id, error: { code: -32601, message: 'No' } })];
  const { text = '', file, mood, mark } = params.arguments;
  if (params.name === 'numbers') {
    const [, written] = /"arguments":(\{.*?\})/.exec(line);
    return [`{"jsonrpc":"2.0","id":${id},"result":{"content":[],"structuredContent":${written}}}`];
  }
  if (params.name === 'about') {
    const content = file && fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined;
    return say(JSON.stringify({ pid: process.pid, env: process.env, cwd: process.cwd(), content }));
  }
  if (params.name !== 'write') return say(text);
  note(mark);
  if (mood === 'die') return die();
  if (mood === 'hang') return undefined;
  if (mood === 'freeze') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  if (mood === 'grow')
    for (const heap = []; ;)
      heap.push(Buffer.alloc(1 << 20, 1), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5));
  if (mood === 'nonsense') return [JSON.stringify({ jsonrpc: '2.0', id, result: 7 })];
  if (mood === 'refuse') return reply({ isError: true, content: [{ type: 'text', text: 'The shelf is full' }] });
  if (mood === 'announce') return ['{"jsonrpc":"2.0","method":"notifications/tools/list_changed"}', ...say('done')];
  return say('done');
}

module.exports = { answer, TOOLS };

if (require.main === module) {
  const inState = (name) => path.join(process.env.STATE ?? '/tmp', name);
  const note = (line) => fs.appendFileSync(inState('notes'), `${line}\n`);
  const tools = () => (fs.existsSync(inState('tools')) ? JSON.parse(fs.readFileSync(inState('tools'), 'utf8')) : TOOLS);
  if (process.env.STATE) note('started');
  if (fs.existsSync(inState('broken'))) throw new Error(`It cannot open its database with ${process.env.KEY}`);
  console.log('Moody server ready');
  // It does not end when its input does.
  setInterval(() => {}, 1000);
  require('node:readline')
    .createInterface({ input: process.stdin })
    .on('line', (line) => {
      for (const each of answer(line, { note, tools: tools(), die: () => process.exit(3) }) ?? []) console.log(each);
    });
}
