import fs from 'node:fs';
import path from 'node:path';
import { moodyCommand, moodyWeb, serverFile } from '../../bundles/mcp/parts.js';
import { fixture } from '../../bundles/tables/reading.js';
import { refusal } from '../../support/bundles.js';
import { afterTest } from '../../support/cleanup.js';
import { startHost } from '../../support/host.js';
import { initdb, PASSWORD, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { GREETER_XSD, greeterApi, greeterWsdl, KEY, petApi, petDocument } from '../documents.js';

/** The first of `files` is the document. */
function importing(host) {
  const post = (route) => (files, more) => {
    const encoded = Object.entries(files).map(([name, text]) => [name, Buffer.from(text).toString('base64')]);
    return host.post(route, { fileName: encoded[0][0], files: Object.fromEntries(encoded), ...more });
  };
  const saved = () => fs.readdirSync(host.extensions).sort();
  return { preview: post('/api/imports/preview'), save: post('/api/imports'), saved };
}
const FIND = { service: 'pets_find', run: true, inputs: { id: '7' } };

test('a document is tried and saved only with a connection that is open to the console, at that address', async () => {
  const [own, named] = [await petApi(), await petApi()];
  const host = await startHost();
  const { preview, save, saved } = importing(host);
  const files = { 'pets.json': petDocument(named.url) };
  const configure = async (config, state, url) => {
    host.configure(config);
    await eventually(async () =>
      expect((await preview(files)).body.connections).toEqual([{ name: 'pets', state, url }]),
    );
  };

  expect((await preview(files)).body).toMatchObject({
    services: [{ id: 'pets_find', effect: 'read' }],
    notes: [expect.stringMatching(/^pets\.json:\d+: .*nowhere/)],
    connections: [{ name: 'pets', state: 'missing' }],
    url: named.url,
    logins: 'header:X-Key',
  });
  expect((await preview(files, { service: 'pets_find' })).body.service.inputs).toMatchObject([{ id: 'id' }]);
  expect(named.seen).toEqual([]);
  expect((await preview(files, FIND)).body.outputs).toEqual({ name: 'Rex' });
  expect(await save(files)).toMatchObject(refusal(403, 'FORBIDDEN', /no connection "pets"/));

  const pets = { url: `${own.url}/v2`, apiKey: KEY };
  for (const [config, state, words] of [
    [{ connections: { pets } }, 'closed', /add "console: true"/],
    [{ credentials: { pets } }, 'alias', /alias/],
    [{ connections: { pets: { ...pets, console: false } } }, 'closed', /add "console: true"/],
  ]) {
    await configure(config, state);
    expect(await preview(files, FIND)).toMatchObject(refusal(403, 'FORBIDDEN', words));
    expect(await save(files)).toMatchObject(refusal(403, 'FORBIDDEN', words));
  }
  expect([own.seen, saved()]).toEqual([[], []]);

  await configure({ connections: { pets: { ...pets, console: true } } }, 'open', pets.url);
  const tried = await preview(files, FIND);
  expect([tried.body.outputs, tried.text.includes(KEY)]).toEqual([{ name: 'Rex' }, false]);
  expect((await preview(files, { ...FIND, inputs: { id: '..' } })).body.code).toBe('INVALID_INPUT');
  const withHost = { 'pets.json': petDocument(named.url, { parameters: [{ name: 'Host', in: 'header' }] }) };
  const { service } = (await preview(withHost, { service: 'pets_find' })).body;
  expect(service.inputs.map(({ id }) => id)).toEqual(['id']);

  expect(await save(files)).toMatchObject({ status: 201, body: { services: ['pets_find'] } });
  expect(await host.outputs('pets_find', { id: '8' })).toEqual({ name: 'Rex' });
  const calls = ({ seen }) => seen.map(({ url, headers }) => `${url} ${headers['x-key']}`);
  expect(calls(own)).toEqual([`/v2/pets/7 ${KEY}`, `/v2/pets/8 ${KEY}`]);
  expect(calls(named)).toEqual(['/pets/7 undefined']);

  const changed = { 'pets.json': petDocument(named.url, { summary: 'Look up' }) };
  const { version, differences } = (await save(changed)).body;
  expect(differences[0].lines.filter((line) => line[0] !== ' ').map((line) => line.replace(/ +/, ''))).toEqual([
    '-"summary": "Find a pet",',
    '+"summary": "Look up",',
  ]);
  for (const rival of [{ 'pets.v2.json': changed['pets.json'] }, { 'pets.sql': '-- name: one\nselect 1 as n;' }])
    for (const answer of [await preview(rival), await save(rival)])
      expect(answer).toMatchObject(refusal(409, 'CONFLICT', /has the name "pets" too/));
  const breaking = { 'pets.json': petDocument(named.url, { schema: { properties: { age: { type: 'string' } } } }) };
  expect((await save(breaking, { replace: version })).body.code).toBe('DEPLOY_REFUSED');
  expect((await save(changed, { replace: version })).status).toBe(201);
  expect((await save(files, { replace: version })).body.code).toBe('CONFLICT');
});

test('the files that a document refers to are saved with it, unless they are more than parts', async () => {
  const api = await greeterApi();
  const open = { url: api.url, apiKey: KEY, console: true };
  const host = await startHost({
    config: { connections: { greeter: open, pets: open, payroll: { url: api.url, apiKey: KEY } } },
    files: {
      'payroll.json': petDocument(api.url, { schema: { $ref: 'shared.json' }, parameters: [{ $ref: 'awaited.json' }] }),
      'other.json': petDocument(api.url, { schema: { $ref: 'shared.json' } }),
      'shared.json': '{"type": "string"}',
    },
  });
  const { preview, save, saved } = importing(host);
  const before = saved();
  const referring = (name, content) => ({
    'pets.json': petDocument(api.url, { schema: { $ref: name } }),
    [name]: content,
  });
  for (const [files, words] of [
    [{ 'greeter.wsdl': greeterWsdl(api.url) }, /greeter\.xsd, which is missing/],
    [referring('payroll.v2.json', petDocument(api.url)), /has operations of its own/],
    [referring('x.service.ts', '{}'), /not x\.service\.ts/],
    [referring('x.monitor.json', '{}'), /not x\.monitor\.json/],
    [referring('package.json', '{}'), /does not read a loose file called/],
    [referring('shared.json', '{"type": "integer"}'), /refers to shared\.json too/],
    [referring('awaited.json', '{}'), /payroll\.json refers to awaited\.json too/],
    [{ '../pets.json': petDocument(api.url) }, /cannot be a name/],
    [{ 'pets.xml': '<serviceDescription/>' }, /is not an OpenAPI document/],
    [{ 'pets.json': '{"a": 1}' }, /is not an OpenAPI document/],
  ])
    expect((await save(files)).body.detail).toMatch(words);
  expect(saved()).toEqual(before);

  const files = { 'greeter.wsdl': greeterWsdl(api.url), 'greeter.xsd': GREETER_XSD, 'notes.txt': 'x' };
  expect((await preview(files)).body.notes).toEqual([expect.stringContaining('notes.txt is not saved')]);
  const tried = await preview(files, { service: 'greeter_Greet', run: true, inputs: { name: 'Ada' } });
  expect(tried.body.outputs).toEqual({ text: 'Hi' });
  expect((await save(files)).status).toBe(201);
  expect(saved()).toEqual([...before, 'greeter.wsdl', 'greeter.xsd'].sort());
  expect(await host.outputs('greeter_Greet', { name: 'Ada' })).toEqual({ text: 'Hi' });

  const breaking = { ...files, 'greeter.xsd': GREETER_XSD.replace('"text"', '"words"') };
  expect((await save(breaking, { replace: true })).body.code).toBe('DEPLOY_REFUSED');
  expect(fs.readFileSync(path.join(host.extensions, 'greeter.xsd'), 'utf8')).toBe(GREETER_XSD);
  expect(await host.outputs('greeter_Greet', { name: 'Ada' })).toEqual({ text: 'Hi' });
});

test('a workbook is saved whole, and an MCP server is asked or started only once its file may be saved', async () => {
  const [wiki, program] = [await moodyWeb(), moodyCommand()];
  const host = await startHost({ config: { connections: { wiki: { url: wiki.url, token: KEY } } } });
  const { preview, save, saved } = importing(host);
  const command = { 'tools.mcp.json': serverFile({ files: program.entry }) };
  for (const answer of [await preview(command), await save(command)])
    expect(answer).toMatchObject(refusal(403, 'FORBIDDEN', /is code.*"teams"/));
  const web = { 'tools.mcp.json': serverFile({ wiki: wiki.entry, other: wiki.entry }) };
  expect((await preview(web)).body).toMatchObject({
    kind: 'mcp',
    services: [],
    connections: [
      { name: 'wiki', state: 'closed' },
      { name: 'other', state: 'missing' },
    ],
  });
  expect(await save(web)).toMatchObject(refusal(403, 'FORBIDDEN', /add "console: true"/));
  expect([wiki.seen, saved()]).toEqual([[], []]);

  const workbook = fixture('centres.xlsx');
  expect((await preview({ 'centres.xlsx': workbook })).body.detail).toMatch(/rename it to centres\.table\.xlsx/);
  expect((await save({ 'centres.table.xlsx': workbook })).status).toBe(201);
  expect(fs.readFileSync(path.join(host.extensions, 'centres.table.xlsx')).equals(workbook)).toBe(true);
  const { differences } = (await save({ 'centres.table.xlsx': fixture('1904.xlsx') })).body;
  expect(differences[0].lines).toEqual([expect.stringContaining(`-(${workbook.length} bytes`), expect.any(String)]);

  host.configure({ teams: { all: { owns: ['nothing'] } } });
  await eventually(async () => expect((await preview(command)).body).toMatchObject({ kind: 'mcp', connections: [] }));
  expect(program.notes()).toEqual([]);
  expect((await save(command)).body.services).toContain('files_about');
  expect(program.notes()).not.toEqual([]);
});

describeWith('PostgreSQL', initdb, 'a SQL file', () => {
  test('is tried and saved only on databases that are open to the console', async () => {
    const server = await startPostgres();
    afterTest(server.stop);
    const url = await server.newDatabase();
    const host = await startHost({ config: { connections: { orders: { url, console: true }, payroll: { url } } } });
    const { preview, save, saved } = importing(host);
    const query = '-- name: double\n-- returns: one\nselect 2 * :n::int as twice;\n';
    const run = { service: 'orders_double', run: true, inputs: { n: '21' } };
    const listing = await host.get('/api/connections');
    expect(listing.body.connections).toEqual([{ name: 'orders', url: url.replace(`plugbay:${PASSWORD}@`, '') }]);

    const elsewhere = { 'orders.sql': `-- connection: payroll\n${query}` };
    // PostgreSQL takes the lines between the $$ for a string, and MySQL does not.
    const inString = { 'orders.sql': `${query}-- name: a\nselect $$;\n-- name: b\n-- connection: payroll\nselect $$;` };
    for (const answer of [
      await preview(elsewhere, run),
      await preview({ 'payroll.sql': query }, { ...run, service: 'payroll_double' }),
      await save(elsewhere),
      await save(inString),
      await save({ 'payroll.sql': query }),
    ])
      expect(answer).toMatchObject(refusal(403, 'FORBIDDEN', /"payroll" is not open/));
    expect((await save({ 'orders.sql': '-- name: a\nselect * from nowhere;' })).body.detail).toMatch(/"nowhere"/);
    expect(saved()).toEqual([]);

    expect((await preview({ 'orders.sql': query }, run)).body.outputs.rows).toEqual([{ twice: '42' }]);
    expect((await save({ 'orders.sql': query })).status).toBe(201);
    expect(await host.outputs('orders_double', { n: 4 })).toEqual({ twice: '8', found: 'true' });
  });
});
