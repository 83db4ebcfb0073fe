import fs from 'node:fs';
import path from 'node:path';
import { componentBundle } from '../../support/bundles.js';
import { inFolder, projectRoot, tempFolder, zipOf } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { array, content, hostWith, object, openApi, operation, outline, problemsOf, ref, text } from './documents.js';

const giving = (schema, name = 'a') => ({
  [`/${name}`]: operation('get', name, { responses: { 200: content(schema) } }),
});
const ONE = openApi(giving(text));
const hasProblems = (host, ...patterns) =>
  eventually(async () =>
    expect(await problemsOf(host)).toEqual(patterns.map((pattern) => expect.stringMatching(pattern))),
  );

test('a document is named by its file, its folder or its title, and other files are passed over', async () => {
  const mine = componentBundle('mine', "getPatterns() { return ['m*']; } install() {} uninstall() {}", {
    component: { provides: ['IArtifactInstaller'] },
  });
  const host = await startHost({
    files: {
      'crm.v2.openapi.yml': Buffer.from(`\uFEFF${ONE}`, 'utf16le'),
      'billing/Swagger.JSON': `// exported\n${ONE.replace(/\n}$/, ',}')}`,
      'openapi.json': ONE,
      'data.json': '{"tool": {"openapi": "3.0.0"}, "broken',
      'settings.yaml': 'tool:\n  openapi: 3.0.0\n',
      'shared.yaml': 'openapi: 3.0.0\ncomponents: {}\n',
      'empty.openapi.json': '',
      'old.json': '{"swagger": "1.2"}',
      'twice.yaml': 'openapi: 3.0.0\npaths:\n  /a: {}\n  /a: { get: { operationId: a } }\n',
      'pasted.json': `\`\`\`json\n${ONE}\n\`\`\``,
      'used.yaml': 'openapi: 3.0.0\ncomponents: { schemas: { A: { type: string } } }\n',
      'user.json': openApi(giving({ $ref: 'used.yaml#/components/schemas/A' }, 'b')),
      'mine.json': ONE,
      ...inFolder('own', mine),
    },
  });
  await eventually(async () =>
    expect((await host.serviceIds('?status=all')).filter((id) => id.endsWith('_a')).sort()).toEqual([
      'billing_a',
      'crm_a',
      'the-shop_a',
      'twice_a',
    ]),
  );
  await hasProblems(
    host,
    /empty\.openapi\.json:1: /,
    /old\.json:1: "swagger: 1.2" is not read/,
    /pasted\.json:1: .*Remove the ``` lines/,
    /shared\.yaml: .*no document uses it/,
    /twice\.yaml:4: a key is repeated/,
  );
});

test('an id depends on its own operation alone, and one that cannot work is left out with the reason', async () => {
  const long = 'x'.repeat(70);
  const names = ['a.b', 'a b', 'a_b', `${long}1`, `${long}2`, '注文'];
  const all = [
    ...names.map((name, at) => [`/${at}`, operation('get', name)]),
    ...['/p/{id}', '/p/q', '/p_q', '/p/q/'].map((key) => [key, operation('get')]),
  ];
  const cwd = tempFolder({
    'all/shop.json': openApi({
      ...Object.fromEntries(all),
      '/o': operation('options', 'o'),
      ...giving(ref('Gone'), 'gone'),
    }),
    'some/shop.json': openApi(Object.fromEntries(all.filter((_, at) => at % 2 === 0).reverse())),
  });
  const idsOf = async (folder) => {
    const { stderr } = await plugbay(['import', `${folder}/shop.json`, '--out', `${folder}-out`], { cwd });
    return [fs.readdirSync(path.join(cwd, `${folder}-out/shop/services`)).map((file) => file.slice(0, -4)), stderr];
  };
  const [[ids, notes], [fewer]] = await Promise.all([idsOf('all'), idsOf('some')]);
  expect(ids.filter((id) => /^[\w-]{1,64}$/.test(id))).toHaveLength(all.length);
  expect(ids).toEqual(expect.arrayContaining([...fewer, 'shop_a_b', 'shop_get_p_by_id', 'shop_get_p_q']));
  expect(notes).toMatch(
    /shop\.json:\d+: OPTIONS \/o is left out.*\n.*shop\.json:\d+: GET \/gone cannot work: the \$ref .*Gone" leads to nothing/,
  );
});

test('of two documents with one name the one that runs stays, until it goes', async () => {
  const { host } = await hostWith(ONE);
  host.drop('a/shop.yaml', openApi(giving(text, 'b')));
  await hasProblems(host, /a\/shop\.yaml: it is not used, because extensions\/shop\.json has the name "shop"/);
  expect(await host.serviceIds('?group=shop')).toEqual(['shop_a']);
  host.remove('shop.json');
  await eventually(async () =>
    expect([await host.serviceIds('?group=shop'), await host.problems()]).toEqual([['shop_b'], []]),
  );
});

test('references lead to other files, and a change in one reloads the document', async () => {
  const paths = {
    ...giving({ $ref: 'parts/order.yaml#/Order' }),
    ...giving({ $ref: 'https://schemas.invalid/v1/money.json' }, 'b'),
  };
  const order = (field) => `Order:\n  properties:\n    ${field}: { $ref: '../parts/the%20name.json' }\n`;
  const { host, describe } = await hostWith(openApi(paths), {
    files: { 'parts/order.yaml': order('first'), 'parts/the name.json': '{"type":"string"}' },
  });
  const gives = (name, expected) =>
    eventually(async () => expect(outline((await describe(name)).outputs)).toBe(expected));
  await gives('a', 'first:STRING');
  await hasProblems(host, /shop\.json:\d+: GET \/b cannot work: .*Save that as "money\.json" beside shop\.json/);

  host.drop('money.json', JSON.stringify(object({ cents: { type: 'integer' } })));
  host.drop('parts/order.yaml', order('second'));
  await gives('a', 'second:STRING');
  await gives('b', 'cents:INTEGER');
  host.remove('parts/the name.json');
  await hasProblems(host, /^extensions\/parts\/order\.yaml:3: .*the name\.json, which is missing.*last good version/);
  await gives('a', 'second:STRING');
});

test('a bad edit is refused with its file and line, and the last good version stays', async () => {
  const { host, sent } = await hostWith(ONE);
  const head = 'openapi: 3.0.0\npaths:\n  /a:\n    get:\n      operationId: a\n';
  const using = (target) => `${head}      parameters:\n        - $ref: '${target}'\n`;
  const bomb = Array.from({ length: 12 }, (_, at) => `x${at + 1}: &a${at + 1} [${Array(9).fill(`*a${at}`)}]\n`).join(
    '',
  );
  const edits = [
    [ONE.slice(0, 60), /shop\.json:5: it is not valid JSON: it is cut short/],
    [`${head}     summary: [`, /shop\.json:6: it is not valid YAML/],
    [
      `${using('#/x')}x: { $ref: '#/y' }\ny: { $ref: '#/x' }\n`,
      /shop\.json:\d: the \$ref "#\/[xy]" leads back to itself/,
    ],
    [`${head}x0: &a0 [word]\n${bomb}`, /shop\.json:1\d: its YAML aliases expand/],
    [`${head}x: &a\n  y: *a\n`, /shop\.json:[67]: a YAML alias holds itself/],
    [using('../plugbay.yaml#/connections'), /shop\.json:7: .*leaves the watched folder/],
    [using(`file://${host.home}/plugbay.yaml`), /shop\.json:7: .*plugbay\.yaml" leaves the watched folder/],
    [`{"openapi": "3.0.0", "x": ${'['.repeat(100_000)}${']'.repeat(100_000)}}`, /nested more than 500 deep/],
    ['openapi: 3.0.0\ninfo: {}\n', /no operations/],
    ['{}', /no OpenAPI document/],
  ];
  for (const [edit, message] of edits) {
    host.drop('shop.json', edit);
    await hasProblems(host, message);
    expect((await sent('a')).url).toBe('/v2/a');
  }
});

test('a bundle lists a document, and import writes one as descriptions that are the same', async () => {
  const far = await webServer(() => ({ body: '{"name":"x"}' }));
  const requestBody = content(
    object({
      tags: array({ ...text, enum: ['a b', '<&"'] }),
      name: { ...text, nullable: true, description: 'A <b>name</b>.' },
    }),
  );
  const document = openApi(
    {
      '/a': operation('post', 'a', {
        requestBody,
        deprecated: true,
        responses: { 200: content({ $ref: 'thing.json' }) },
      }),
    },
    { servers: [{ url: `${far.url}/own` }] },
  );
  const thing = JSON.stringify(object({ name: text }));
  const bundle = (name, catalog, files) =>
    zipOf({ 'package.json': JSON.stringify({ name, version: '1.0.0', plugbay: { catalog } }), ...files });
  const home = tempFolder({ 'shop.json': document, 'thing.json': thing });
  const importing = () => plugbay(['import', 'shop.json', '--out', 'extensions', '--name', 'xml'], { cwd: home });
  expect(await importing()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`xml: { url: "${far.url}/own" }`),
  });
  expect(await importing()).toMatchObject({ code: 1, stderr: expect.stringContaining('exists') });
  const files = {
    'one.zip': bundle('one', { descriptions: ['api/*'] }, { 'api/shop.json': document, 'api/thing.json': thing }),
    'two.zip': bundle(
      'two',
      { group: { id: 'mine', name: 'Mine' }, descriptions: ['openapi.json'] },
      { 'openapi.json': document, 'thing.json': thing },
    ),
  };
  const connection = { url: far.url, token: 'made-up' };
  const host = await startHost({ home, files, config: { connections: { shop: connection, xml: connection } } });
  expect(await host.problems()).toEqual([]);
  const [listed, written, unconnected] = await Promise.all(
    ['shop', 'xml', 'two'].map(async (name) => (await host.get(`/api/services/${name}_a`)).body),
  );
  const same = ({ inputs, outputs, name, effect, deprecated }) => ({ inputs, outputs, name, effect, deprecated });
  expect(same(written)).toEqual(same(listed));
  expect([listed.group, written.group, unconnected.group]).toEqual(['shop', 'xml', 'mine']);
  for (const name of ['shop', 'xml', 'two'])
    expect(await host.outputs(`${name}_a`, { tags: ['<&"'], name: null })).toEqual({ name: 'x' });
  const body = '{"tags":["<&\\""],"name":null}';
  expect(far.seen.map((each) => [each.url, each.headers.authorization, each.body])).toEqual([
    ['/a', 'Bearer made-up', body],
    ['/a', 'Bearer made-up', body],
    ['/own/a', undefined, body],
  ]);

  host.drop(
    'one.zip',
    bundle('one', { descriptions: ['shop.json'] }, { 'shop.json': openApi(giving({ $ref: '../x.json' })) }),
  );
  await eventually(async () =>
    expect((await host.bundle('one')).error).toMatch(/one\.zip\/shop\.json:\d+: .*leaves the bundle/),
  );
  await host.outputs('shop_a');
});

test('check reads whatever a shipped installer claims, and the shipped bundles themselves', async () => {
  const cwd = tempFolder({
    'all/shop.json': openApi({ ...giving(text), '/o': operation('options', 'o') }),
    'all/sub/shop.yaml': ONE,
    'all/bad.yaml': 'openapi: 3.0.0\npaths: [\n',
    'all/bad.monitor.yaml': 'id: x\ncontexts: 5\nunknown: 1\n',
    'all/good.monitor.yaml': fs.readFileSync(path.join(projectRoot, 'extensions/orders.monitor.yaml.off')),
    'all/data.json': '[1]',
    'named.json': '[1]',
  });
  const { code, stdout } = await plugbay(
    ['check', 'all', 'named.json', path.join(projectRoot, 'bundles/imports'), '--json'],
    { cwd },
  );
  const { errors, warnings, bundles } = JSON.parse(stdout);
  expect([code, bundles]).toEqual([1, 1]);
  expect([...new Set(errors.map(({ file }) => file))]).toEqual([
    'all/bad.monitor.yaml',
    'all/bad.yaml',
    'all/sub/shop.yaml',
    'named.json',
  ]);
  expect(errors.filter(({ line }) => line === undefined)).toMatchObject([
    { message: expect.stringContaining('has the name "shop" too') },
  ]);
  expect(warnings).toMatchObject([
    { file: 'all/shop.json', line: expect.any(Number), message: expect.stringContaining('OPTIONS /o') },
  ]);
});

test('a GET runs without an optional body and says so, and is left out if it needs one', async () => {
  const withBody = (name, required) =>
    operation('get', name, { requestBody: { required, content: { 'application/json': { schema: text } } } });
  const { host, sent } = await hostWith(openApi({ '/may': withBody('may', false), '/must': withBody('must', true) }));
  await hasProblems(host, /GET \/may runs without its optional body/, /GET \/must .*it needs a body/);
  expect(await host.serviceIds('?group=shop')).toEqual(['shop_may']);
  expect(await sent('may', {})).toMatchObject({ url: '/v2/may' });
});
