import fc from 'fast-check';
import { markLongNumbers, restoreLongNumbers } from '../../../bundles/mcp/client/digits.js';
import { parseServerFile } from '../../../bundles/mcp/files/entries.js';
import { Variables } from '../../../bundles/mcp/files/variables.js';

const parse = (content) => parseServerFile({ location: 'tools.mcp.json', bytes: Buffer.from(content) });
const withServer = (server) => parse(JSON.stringify({ mcpServers: { a: server } }));

test('VS Code’s file is read with its comments, in any encoding that Windows saves', () => {
  const text = `{ // Ours\r\n "inputs": [{ "id": "region", "default": "eu" }],\r\n "servers": {
    "wiki": { "type": "http", "url": "http://127.0.0.1/mcp", "headers": { "X-Region": "\${input:region}" }, },
    "off": { "command": "node", "disabled": true },
    "files": { "type": "stdio", "command": "node", "args": ["a.js", 1.10], "env": { "ID": 12345678901234567891, "NONE": null } } } }`;
  const clean = parse(text);
  expect(clean).toMatchObject({ defaults: { 'input.region': 'eu' }, notes: [] });
  expect(clean.entries).toMatchObject([
    { name: 'wiki', line: 4, url: 'http://127.0.0.1/mcp' },
    { name: 'files', args: ['a.js', '1.10'], env: { ID: '12345678901234567891' } },
  ]);
  for (const encoding of ['utf8', 'utf16le']) expect(parse(Buffer.from(`\ufeff${text}`, encoding))).toEqual(clean);
});

test.each([
  ['', /:1: it is not JSON/],
  ['{\n"mcpServers": { "a": { "command": "C:\\Users\\a" } } }', /:2: .*Write each \\ in a path/],
  ['{ "mcpservers": {} }', /no "mcpServers", but "mcpservers"/],
  ['{ "mcpServers": [] }', /must be an object/],
  ['{ "mcpServers": { "a": { "url": "x" },\n "a": { "url": "y" } } }', /:2: .*"a" twice/],
  ['{ "mcpServers": { "a": { "comand": "node" } } }', /Did you mean "command"/],
  ['{ "mcpServers": { "a": { "command": "node", "args": "a.js" } } }', /"args" of the server "a" must be a list/],
])('the slip in %j is refused with its cause', (text, cause) => expect(() => parse(text)).toThrow(cause));

test('nothing that has no effect is passed over in silence', () => {
  expect(withServer({ type: 'ws', url: 'x' }).entries[0].obstacle).toMatch(/"ws" is unknown/);
  expect(withServer({ url: 'x', envFile: '.env' }).notes[0].reason).toMatch(/"envFile".*no effect/);
  expect(withServer({ command: 'x', timeout: 60, autoApprove: ['a'] }).notes).toMatchObject([
    { reason: expect.stringMatching(/"timeout"/) },
  ]);
});

test('a choice of tools holds as each editor writes it', () => {
  const choiceOf = (keys) => withServer({ command: 'x', ...keys }).entries[0];
  expect(choiceOf({ includeTools: ['a'], excludeTools: ['b'] })).toMatchObject({
    enabledTools: ['a'],
    disabledTools: ['b'],
  });
  expect([choiceOf({ tools: ['*'] }).enabledTools, choiceOf({ tools: [] }).enabledTools]).toEqual([undefined, []]);
});

test('variables come only from the keys that were set for them', () => {
  const variables = new Variables({ 'env.A': '${env:B}$&', 'input.b': '2', password: 'secret' });
  expect(variables.fill('${A} ${env:A} ${input:b} ${C:-3}')).toBe('${env:B}$& ${env:B}$& 2 3');
  expect(variables.whatLacks('a', false)).toBeUndefined();
  expect(variables.fill('${password} ${env:PATH}')).toBe('${password} ${env:PATH}');
  expect(variables.whatLacks('a', false)).toMatch(/"env.password": "…", "env.PATH": "…"/);
});

test('a long number passes through a JavaScript value with all its digits, and text stays text', () => {
  const number = fc.stringMatching(/^-?[1-9]\d{15,30}(\.\d{1,20})?(e-?\d{1,3})?$/);
  const property = fc.property(number, fc.string(), (digits, text) => {
    const json = `{"text":${JSON.stringify(text + digits)},"list":[${digits},2.5]}`;
    expect(restoreLongNumbers(JSON.stringify(JSON.parse(markLongNumbers(json))))).toBe(json);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
