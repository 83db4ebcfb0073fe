import { startSharedHost } from '../../e2e/teams/shared-host.js';
import { oneFile } from '../../server/catalog-samples.js';
import { componentBundle, field } from '../../support/bundles.js';
import { inFolder, tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { array, content, integer, json, object, openApi, operation, problemsOf, text } from '../imports/documents.js';

const greet = (output) =>
  `services:\n  hi: { from: greeter.greet, inputs: { who: name }, outputs: { text: ${output} } }`;

test("a coded catalog's services are sources like any other, and change together with their views", async () => {
  const xml = 'greet.xml';
  const written = `<serviceDescription><id>greeter.greet</id><transportId>greeter</transportId>
    <inbound><parameters><parameter><id>name</id></parameter></parameters></inbound>
    <outbound><parameters><parameter><id>greeting</id></parameter></parameters></outbound></serviceDescription>`;
  const members = `getId() { return 'greeter'; } getGroupId() { return 'general'; }
    activate({ files }) { this.listed = this.builders.newDescriptionBuilder().parse(files.read('${xml}')); }
    getServiceDescriptions() { return [this.listed]; }
    getServiceDescription(id) { return id === this.listed.id ? this.listed : undefined; }
    run({ parameters }) { return { parameters: { greeting: 'Hello, ' + parameters.name + '!' } }; }`;
  const provides = ['IServiceTransport', 'IServiceCatalog'];
  const component = { provides, references: [field('builders', 'IServiceDescriptionBuilderFactory')] };
  const bundle = componentBundle('greeter', members, { component, files: { [xml]: written } });
  const home = tempFolder(inFolder('extensions/greeter', bundle));
  const steps = `services:\n  both: { steps: { a: { call: greeter.greet, with: { name: "'Bo'" } } }, outputs: { n: "1" } }`;
  const config = { bundles: { greeter: { isolation: 'process' } } };
  const host = await startHost({
    home,
    config,
    files: { 'a.services.yaml': greet('greeting'), 'b.services.yaml': steps },
  });
  const hasProblem = (pattern) => eventually(async () => expect((await problemsOf(host)).join('\n')).toMatch(pattern));
  expect([await host.outputs('a_hi', { who: 'Ada' }), await host.outputs('b_both')]).toEqual([
    { text: 'Hello, Ada!' },
    { n: '1' },
  ]);

  host.drop('a.services.yaml', greet('greting'));
  await hasProblem(/a.services.yaml:2: .*Did you mean "greeting"/);
  host.drop('a.services.yaml', greet('greeting'));
  await eventually(async () => expect(await problemsOf(host)).toEqual([]));
  host.drop(`greeter/${xml}`, written.replace('<id>greeting</id>', '<id>words</id>'));
  await eventually(async () =>
    expect((await host.get('/api/bundles')).text).toMatch(/would break the service \\"a_hi/),
  );
  expect(await host.outputs('a_hi', { who: 'Ada' })).toEqual({ text: 'Hello, Ada!' });
  host.drop('a.services.yaml', greet('words'));
  await eventually(async () =>
    expect((await host.get('/api/services/greeter.greet')).body.outputs[0].id).toBe('words'),
  );
  expect([(await host.invoke('a_hi', { who: 'Ada' })).status, await problemsOf(host)]).toEqual([200, []]);
});

test('a confined file gets, learns and calls nothing outside its grant, and is told the lines to add', async () => {
  const from = (service) => ({ service, list: 'rows', value: 'code' });
  const rows = { outputs: { rows: [{ code: 'string' }] }, effect: 'read' };
  const files = {
    'open.service.ts': oneFile({ id: 'open', inputs: { kind: { type: 'string?', choicesFrom: from('payroll') } } }),
    'payroll.service.ts': oneFile({ id: 'payroll', ...rows }, `() => ({ rows: [{ code: 'salary' }] })`),
    'sandbox/heir.services.yaml': 'services: { a: { from: open } }',
    'sandbox/near.services.yaml': 'services: { a: { from: payrol } }',
    'sandbox/undo.services.yaml': 'services: { a: { steps: { s: { call: open, undo: { call: payroll } } } } }',
    'sandbox/cell.services.yaml': `services: { a: { inputs: { l: { columns: { c: { choicesFrom: ${JSON.stringify(from('payroll'))} } } } }, outputs: {} } }`,
  };
  const host = await startHost({ files, config: { bundles: { '*': { grant: { services: ['open', 'payrol'] } } } } });
  const problems = await problemsOf(host);
  for (const name of ['undo', 'cell']) {
    expect(problems.join('\n')).toContain(`bundles:\n  ${name}:\n    grant:\n      services: [payroll]`);
    expect((await host.invoke(`${name}_a`)).status).toBeGreaterThanOrEqual(400);
  }
  expect((await host.get('/api/services/cell_a/choices/l[].c')).text).not.toContain('salary');
  const told = [
    problems.filter((each) => /heir|near/.test(each)),
    ...(await Promise.all(
      ['heir_a', 'near_a', 'heir_a/choices/kind'].map(async (route) => (await host.get(`/api/services/${route}`)).text),
    )),
  ];
  expect(told.join()).not.toMatch(/payroll|salary/);
  expect(await host.outputs('heir_a', { kind: 'salary' })).toEqual({});
  host.configure({ bundles: { '*': { grant: { services: ['open', 'payroll'] } } } });
  for (const route of ['heir_a/choices/kind', 'cell_a/choices/l[].c'])
    await eventually(async () => expect((await host.get(`/api/services/${route}`)).text).toContain('salary'));

  host.configure({ bundles: { '*': { grant: { services: ['open'] } } } });
  await eventually(async () => expect((await host.get('/api/services/heir_a')).text).not.toContain('payroll'));
  expect((await host.get('/api/services/cell_a/choices/l[].c')).status).toBe(403);
  const { causes } = (await host.get('/api/why/undo_a')).body.subjects[0];
  expect(causes.at(-1)).toMatchObject({ name: 'payroll', state: 'not granted' });
});

test("a team's file is told nothing of another's service, whether that is there or not", async () => {
  const crm = oneFile({ id: 'crm_pay', inputs: { salary: 'string' } });
  const host = await startSharedHost({ files: { 'crm.service.ts': crm }, config: { sales: { isolation: 'sandbox' } } });
  for (const query of ['?dryRun=true', '']) {
    const refusal = async (id) => {
      const { body } = await host.deployFile(
        'sales.services.yaml',
        `services: { a: { from: ${id}, inputs: [salry] } }`,
        { query },
      );
      return body.detail.replaceAll(id, 'ID');
    };
    const told = await refusal('crm_pay');
    expect([told, told.includes('salary')]).toEqual([await refusal('crm_pax'), false]);
    expect(told).toContain('teams:\n  sales:\n    grant:\n      services: [ID]');
  }
});

test('no rows are lost in silence, and a new run after an undo is not answered with what was undone', async () => {
  const made = new Map();
  let isRefusing = true;
  const far = await webServer(({ url, headers, body }) => {
    const { pathname, searchParams } = new URL(url, 'http://x');
    const [page, way] = [Number(searchParams.get('page') ?? 1), searchParams.get('way')];
    if (pathname === '/rows' && page > 2) return way === 'null' ? json({ items: null }) : json({}, 404);
    const next = page === 2 ? null : way === 'url' ? `${far.url}/rows?page=2` : '2';
    const items = page === 1 ? [{ id: 1 }, { id: 2 }] : [{ id: 3 }];
    if (pathname === '/rows') return json({ items, next, truncated: way === 'cut' });
    if (body.includes('second') && isRefusing) return json({}, 409);
    if (!made.has(headers['idempotency-key'])) made.set(headers['idempotency-key'], made.size + 1);
    return json({ id: made.get(headers['idempotency-key']) });
  });
  const parameters = ['page', 'way'].map((name) => ({ name, in: 'query', schema: text }));
  const listed = object({
    items: { ...array(object({ id: integer })), nullable: true },
    next: {},
    truncated: { type: 'boolean' },
  });
  const shop = openApi({
    '/rows': operation('get', 'rows', { parameters, responses: { 200: content(listed) } }),
    '/add': operation('post', 'add', {
      requestBody: content(object({ what: text })),
      responses: { 200: content(object({ id: integer })) },
    }),
  });
  const file = `services:
  number: { from: shop_rows, outputs: [items], pages: { by: number, input: page } }
  link: { from: shop_rows, outputs: [items], pages: { by: link, next: next } }
  cursor: { from: shop_rows, outputs: [items], pages: { by: cursor, input: page, next: next } }
  sum: { steps: { a: { call: shop_rows, with: { way: "'cut'" } } }, outputs: { n: "steps.a.items.map(r, r.id).sum()" } }
  told: { steps: { a: { call: shop_rows, with: { way: "'cut'" } } }, outputs: { n: size(steps.a.items), cut: steps.a.truncated } }
  order:
    steps:
      a: { call: shop_add, undo: { call: shop_add, with: { what: "'undo'" } } }
      b: { call: shop_add, with: { what: "'second'" } }
    outputs: { id: steps.a.id }`;
  const host = await startHost({
    files: { 'shop.json': shop, 'a.services.yaml': file },
    config: { connections: { shop: { url: far.url, idempotencyHeader: 'Idempotency-Key' } } },
  });
  for (const [by, way] of [
    ['number', 'null'],
    ['number', '404'],
    ['link', 'url'],
    ['cursor', 'any'],
  ])
    expect([by, await host.outputs(`a_${by}`, { way })]).toEqual([
      by,
      { items: ['1', '2', '3'].map((id) => ({ id })), truncated: 'false' },
    ]);
  expect((await host.invoke('a_sum')).body.detail).toMatch(/^a.services.yaml:5: the step "a" gave only some/);
  expect(await host.outputs('a_told')).toEqual({ n: '2', cut: 'true' });

  const order = async () => (await host.invoke('a_order', {}, { headers: { 'idempotency-key': 'k'.repeat(32) } })).body;
  expect(await order()).toMatchObject({ code: 'SERVICE_FAULT', mayHaveChanged: false });
  isRefusing = false;
  expect([await order(), await order(), made.size]).toEqual([{ outputs: { id: '3' } }, { outputs: { id: '3' } }, 4]);
});
