import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { Client, SSEClientTransport, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { afterTest } from '../../support/cleanup.js';
import { projectRoot, tempFolder, writeFiles } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { examplesOn, runStep, stepsIn } from '../../support/manual.js';
import { eventually } from '../../support/wait.js';
import { listed, moodyWeb, serverFile } from './parts.js';

const scriptOf = (name) => path.join(projectRoot, `node_modules/@modelcontextprotocol/server-${name}/dist/index.js`);

async function official(transport) {
  const client = new Client({ name: 'test', version: '1' });
  await client.connect(transport);
  afterTest(() => client.close());
  return client;
}

/** The server takes no address, and never says which port it got. This gives it loopback, and prints the port. */
const ON_LOOPBACK = `data:text/javascript,import net from 'node:net'; const { listen } = net.Server.prototype;
  net.Server.prototype.listen = function () { return listen.call(this, 0, '127.0.0.1', () => console.log('port', this.address().port)); };`;

async function everythingOverHttp(mode, route) {
  const child = spawn(process.execPath, ['--import', ON_LOOPBACK, scriptOf('everything'), mode], {
    env: {},
  });
  afterTest(() => child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  return eventually(() => `http://127.0.0.1:${/port (\d+)/.exec(output)[1]}${route}`);
}

const FOR_EVERYTHING = {
  echo: { message: 'Tromsø "nord"\n' },
  'get-annotated-message': { messageType: 'error', includeImage: true },
  'get-env': {},
  'get-resource-links': { count: 2 },
  'get-resource-reference': { resourceType: 'Text', resourceId: 3 },
  'get-structured-content': { location: 'Chicago' },
  'get-sum': { a: 2, b: 3.5 },
  'get-tiny-image': {},
  'gzip-file-as-resource': { name: 'a.gz', data: 'data:text/plain,hello', outputType: 'resource' },
  'toggle-simulated-logging': {},
  'toggle-subscriber-updates': {},
  'trigger-long-running-operation': { duration: 0.1, steps: 2 },
};
const FOR_FILES = {
  create_directory: { path: 'made' },
  write_file: { path: 'made/a.txt', content: 'one\ntwo\n' },
  edit_file: { path: 'made/a.txt', edits: [{ oldText: 'two', newText: '' }] },
  move_file: { source: 'made/a.txt', destination: 'b.txt' },
  read_file: { path: 'b.txt' },
  read_text_file: { path: 'b.txt', head: 1 },
  read_media_file: { path: 'dot.png' },
  read_multiple_files: { paths: ['b.txt', 'missing.txt'] },
  list_directory: { path: '.' },
  list_directory_with_sizes: { path: '.', sortBy: 'size' },
  directory_tree: { path: '.', excludePatterns: ['made'] },
  search_files: { path: '.', pattern: '*.txt' },
  get_file_info: { path: 'dot.png' },
  list_allowed_directories: {},
};

/** Without the times, sessions and folders that differ between two runs. */
const steady = (value) =>
  JSON.parse(
    JSON.stringify(value)
      .replace(/\d+:\d\d:\d\d/g, 'TIME')
      .replace(/[\da-f]{8}-[\da-f-]{27}/g, 'SESSION')
      .replace(/plugbay-test-\w+/g, 'FOLDER'),
  );

/** A file's content as text, so that a time in it can be left out. */
const readable = ({ content = '', mediaType, name, uri }) => ({
  content: Buffer.from(content ?? '', 'base64').toString('latin1'),
  ...{ mediaType: mediaType || undefined, name: name || undefined, uri: uri || undefined },
});

function expectedOf({ content, structuredContent }) {
  if (structuredContent) return structuredContent;
  const parts = content.map((block) => block.resource ?? block);
  const files = parts.filter(({ type }) => type !== 'text');
  return {
    text: parts.flatMap(({ text }) => text ?? []).join('\n'),
    files: files.map(({ data, blob, text = '', mimeType, ...rest }) =>
      readable({ ...rest, content: data ?? blob ?? btoa(text), mediaType: mimeType }),
    ),
  };
}

test('every tool of the reference servers is a service, and gives what the official client gets', async () => {
  const [ours, theirs] = [0, 1].map(() => tempFolder({ 'dot.png': Buffer.from([137, 80, 78, 71, 0, 255]) }));
  const [url, sse] = await Promise.all([
    everythingOverHttp('streamableHttp', '/mcp'),
    everythingOverHttp('sse', '/sse'),
  ]);
  const command = (...args) => ({ command: process.execPath, args, env: { LISTED: 'yes' } });
  const piped = (...args) => official(new StdioClientTransport({ ...command(...args), stderr: 'ignore' }));
  const servers = {
    piped: command(scriptOf('everything')),
    web: { url },
    older: { type: 'sse', url: sse },
    files: command(scriptOf('filesystem'), ours),
  };
  const host = await startHost({ files: { 'tools.mcp.json': serverFile(servers) } });
  const cases = [
    ['piped', await piped(scriptOf('everything')), FOR_EVERYTHING],
    ['web', await official(new StreamableHTTPClientTransport(new URL(url))), FOR_EVERYTHING],
    ['older', await official(new SSEClientTransport(new URL(sse))), FOR_EVERYTHING],
    ['files', await piped(scriptOf('filesystem'), theirs), FOR_FILES],
  ];
  const compare = async ([server, client, calls]) => {
    await listed(host, `${server}_${Object.keys(calls)[0]}`);
    const { tools } = await client.listTools();
    const ids = tools.map(({ name }) => `${server}_${name}`).sort();
    expect((await host.serviceIds(`?group=${server}&status=all&limit=100`)).sort()).toEqual(ids);
    const untried = tools.map(({ name }) => name).filter((name) => !(name in calls));
    expect(untried).toEqual(server === 'files' ? [] : ['simulate-research-query']);
    for (const [name, inputs] of Object.entries(calls)) {
      const id = `${server}_${name}`;
      const expected = expectedOf(await client.callTool({ name, arguments: inputs }));
      const { otherFields, ...outputs } = await host.outputs(id, inputs, { query: '?typed=true' });
      if (outputs.files) outputs.files = outputs.files.map(readable);
      // The official client passes some of its own environment on.
      if (id === 'piped_get-env') expect(JSON.parse(outputs.text)).toEqual({ LISTED: 'yes' });
      else expect(steady({ id, outputs, otherFields })).toEqual(steady({ id, outputs: expected }));
      const { readOnlyHint } = tools.find((tool) => tool.name === name).annotations;
      expect((await host.get(`/api/services/${id}`)).body.effect).toBe(readOnlyHint ? 'read' : 'write');
    }
  };
  await Promise.all(cases.map(compare));
  expect((await host.invoke('web_simulate-research-query', { topic: 'a' })).body.detail).toMatch(/only as an MCP task/);
  expect((await host.invoke('files_read_file', { path: 'missing.txt' })).body).toMatchObject({
    code: 'SERVICE_FAULT',
    detail: expect.stringMatching(/ENOENT/),
  });
  expect(await host.problems()).toEqual([]);
});

test('"MCP servers" works as it is written', async () => {
  const PAGE = 'reference/mcp-servers.md';
  const wiki = await moodyWeb(({ authorization }) => authorization === 'Bearer the-token-of-the-wiki');
  const home = writeFiles(tempFolder(), { 'share/hours.txt': 'Open from nine' });
  fs.symlinkSync(path.join(projectRoot, 'node_modules'), path.join(home, 'node_modules'));
  const host = await startHost({
    home,
    files: { 'tools.mcp.json': examplesOn(PAGE, 'json')[0] },
    config: examplesOn(PAGE, 'yaml')[0],
    env: { WIKI_URL: wiki.url, WIKI_TOKEN: 'the-token-of-the-wiki', GITHUB_TOKEN: 'unused' },
  });
  await listed(host, 'files_read_text_file');
  await runStep(stepsIn(examplesOn(PAGE, 'console')[0])[0], {
    cwd: home,
    env: { ...process.env, PLUGBAY_URL: host.url },
  });
  await listed(host, 'wiki_echo');
  expect((await host.outputs('wiki_echo', { text: 'hello' })).text).toBe('hello');
  expect(await host.problems()).toEqual([]);
});
