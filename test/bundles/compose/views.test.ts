import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { as as asMember, startSharedHost } from '../../e2e/teams/shared-host.js';
import { as, oneFile, tokenOf } from '../../server/catalog-samples.js';
import { zipOf } from '../../support/folders.js';
import { plugbay, send, startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { array, content, integer, json, object, openApi, operation, problemsOf, text } from '../imports/documents.js';

const query = (names) => Object.entries(names).map(([name, schema]) => ({ name, in: 'query', schema }));
const crm = (column = 'display_name') =>
  openApi({
    '/contacts': operation('get', 'list', {
      parameters: query({ city: text, status: text, page: integer, skip: integer, after: text }),
      responses: {
        200: content(object({ items: array(object({ id: integer, [column]: text, pay: integer })), next: text })),
      },
    }),
    '/notes': operation('post', 'note', {
      requestBody: content(
        object({
          title: {},
          extra: {},
          zip: text,
          done: { type: 'boolean' },
          lines: array(object({ sku: { ...text, nullable: true }, n: integer })),
        }),
      ),
      responses: { 200: content(object({ title: {}, gone: { ...text, nullable: true } })) },
    }),
  });
const staff = (column = 'display_name', from = 'crm_list') => `services:
  staff:
    from: ${from}
    inputs: { town: city }
    fixed: { status: active }
    outputs: { people: { from: items, columns: { name: ${column} } } }`;

test('a view hands values on unchanged under its own names, and can be all that users see', async () => {
  const far = await webServer(() => json({ title: '404', gone: null }));
  const file = `services:
  note:
    from: crm_note
    inputs: { heading: title, rows: { from: lines, columns: { code: sku, count: { from: n, maximum: 5 } } } }
    fixed: { zip: 007, done: true, extra: { a: 1.50, b: '2', c: no } }
    outputs: { heading: title, gone: gone }
  whole: { from: strict }
  renamed: { from: strict, inputs: { mine: theirs } }`;
  const host = await startHost({
    files: {
      'crm.json': crm(),
      'people.services.yaml': file,
      'other.services.yaml': staff(),
      'strict.service.ts': oneFile(
        { id: 'strict', inputs: { theirs: { type: 'string', maxLength: 1 } } },
        `() => {
        throw new InvalidInputError('No.', { errors: [{ input: 'theirs', message: 'It is taken.' }] });
      }`,
      ).replace('{ defineService', '{ InvalidInputError, defineService'),
    },
    config: {
      auth: { tokens: [{ token: tokenOf('ada'), user: 'ada' }] },
      bundles: { 'plugbay-compose': { isolation: 'process' } },
      connections: { crm: { url: far.url } },
      groups: { crm: { discover: { users: [] } }, people: { mayInvoke: ['crm_*'] } },
    },
  });
  const call = async (id, inputs, query) => (await host.invoke(id, inputs, { headers: as('ada'), query })).body;
  const inputs = { heading: '404', rows: [{ code: null, count: 2 }] };
  expect(await call('people_note', inputs)).toEqual({ outputs: { heading: '404', gone: '' } });
  expect(far.seen[0].body).toBe(
    '{"title":"404","extra":{"a":1.50,"b":"2","c":"no"},"zip":"007","done":true,"lines":[{"sku":null,"n":2}]}',
  );
  expect(await call('people_note', { heading: 404 }, '?typed=true')).toEqual({
    outputs: { heading: '404', gone: null },
  });
  expect(far.seen[1].body).toMatch(/^{"title":404,/);
  expect((await call('people_note', { zip: '1', rows: [{ count: 6 }] })).errors).toMatchObject([
    { input: 'zip' },
    { input: 'rows[0].count' },
  ]);
  expect((await host.get('/api/services/people_whole', as('ada'))).body.inputs).toMatchObject([
    { id: 'theirs', maxLength: 1 },
  ]);
  expect(await call('people_renamed', { mine: 'a' })).toMatchObject({
    code: 'INVALID_INPUT',
    errors: [{ input: 'mine', message: 'It is taken.' }],
  });
  expect([(await call('crm_list')).code, (await call('other_staff')).code]).toEqual([
    'SERVICE_NOT_FOUND',
    'SERVICE_UNAVAILABLE',
  ]);
  expect(far.seen).toHaveLength(2);
});

test('paging gives every row once, or says truncated', async () => {
  const far = await webServer(({ url }) => {
    const asked = new URL(url, 'http://x').searchParams;
    const { total, size, way } = JSON.parse(asked.get('city'));
    const wanted = asked.has('page') ? (asked.get('page') - 1) * size : Number(asked.get('skip') ?? asked.get('after'));
    const last = Math.max(0, Math.ceil(total / size) - 1) * size;
    const start = {
      honest: wanted,
      deaf: 0,
      clamps: wanted >= total ? last : wanted,
      wraps: wanted >= total ? 0 : wanted,
    }[way];
    const end = Math.min(total, start + size);
    const items = Array.from({ length: Math.max(0, end - start) }, (_, at) => ({ id: start + at }));
    const answer = json({ items, next: end < total ? String(end) : '' });
    if (end < total)
      answer.headers.link = `<${far.url}/first>; rel="first", <${far.url}/elsewhere?after=${end}&status=all>; rel="next"`;
    return answer;
  });
  const ways = { number: 'input: page', offset: 'input: skip', cursor: 'input: after, next: next', link: '' };
  const views = Object.entries(ways).map(
    ([by, more]) =>
      `  ${by}: { from: crm_list, inputs: [city], fixed: { status: a }, outputs: [items], pages: { by: ${by}, maxRows: 12, ${more} } }`,
  );
  const host = await startHost({
    files: { 'crm.json': crm(), 'all.services.yaml': `services:\n${views.join('\n')}` },
    config: { connections: { crm: { url: far.url } } },
  });
  const server = fc.record({
    total: fc.nat(16),
    size: fc.integer({ min: 1, max: 6 }),
    way: fc.constantFrom('honest', 'deaf', 'clamps', 'wraps'),
  });
  const property = fc.asyncProperty(fc.constantFrom(...Object.keys(ways)), server, async (by, { total, size, way }) => {
    const { items, truncated } = await host.outputs(`all_${by}`, { city: JSON.stringify({ total, size, way }) });
    expect(items.map(({ id }) => Number(id))).toEqual([...Array(items.length).keys()]);
    if (truncated === 'false') expect(items).toHaveLength(total);
    if (way === 'honest') expect([items.length, truncated]).toEqual([Math.min(total, 12), String(total > 12)]);
  });
  await fc.assert(property, { seed: 26, numRuns: 150 });
  expect(far.seen.filter(({ url }) => !/^\/contacts\?.*status=a(&|$)/.test(url))).toEqual([]);
});

test('a view and its source change together or not at all, also across a restart', async () => {
  const far = await webServer(() => json({ items: [{ display_name: 'Old', full_name: 'New' }] }));
  const config = { connections: { crm: { url: far.url } } };
  const files = {
    'crm.json': crm(),
    'people.services.yaml': staff(),
    'top.services.yaml': 'services: { all: { from: people_staff } }',
  };
  let host = await startHost({ files, config });
  const name = async () => (await host.outputs('top_all')).people[0].name;
  const hasProblem = (pattern) => eventually(async () => expect((await problemsOf(host)).join('\n')).toMatch(pattern));
  const settlesOn = (value) =>
    eventually(async () => expect([await name(), await problemsOf(host)]).toEqual([value, []]));

  host.drop('crm.json', crm('full_name'));
  await hasProblem(/crm.json is held back.*"people_staff".*people.services.yaml:6: .*no column "display_name"/);
  expect(await name()).toBe('Old');
  host.drop('people.services.yaml', staff('full_name'));
  await settlesOn('New');
  host.drop('people.services.yaml', staff());
  await hasProblem(/people.services.yaml is held back/);
  await host.stop();
  host = await startHost({ home: host.home, config });
  expect(await name()).toBe('New');
  host.drop('crm.json', crm());
  await settlesOn('Old');

  host.drop('people.services.yaml', staff('display_name', 'top_all'));
  await hasProblem(/people.services.yaml.*services.yaml:\d: .*(would call itself|error of its own)/);
  host.drop('people.services.yaml', staff('full_name', 'hr_list'));
  await hasProblem(/people.services.yaml:3: in staff.from, there is no service "hr_list"/);
  expect(await name()).toBe('Old');
  host.configure({ connections: { ...config.connections, hr: { url: far.url } } });
  await eventually(() => expect(host.log()).toContain('reloaded'));
  host.drop('hr.json', crm('full_name'));
  await settlesOn('New');

  host.remove('hr.json');
  await eventually(async () => expect((await host.invoke('top_all')).body.code).toBe('SERVICE_UNAVAILABLE'));
  const [top] = (await host.get('/api/why/top_all')).body.subjects;
  expect(top.causes[1]).toMatchObject({ name: 'people_staff', causes: [{}, { name: 'hr_list', state: 'missing' }] });

  fs.writeFileSync(path.join(host.extensions, 'people.services.yaml'), staff('display_nmae'));
  const { code, stdout, stderr } = await plugbay(['check', 'extensions'], { cwd: host.home });
  expect([code, stdout + stderr]).toEqual([
    1,
    expect.stringMatching(/people.services.yaml:6: .*Did you mean "display_name"/),
  ]);
});

test('a confined file learns nothing of a service that it has no grant for', async () => {
  const far = await webServer(() => json({ items: [{ display_name: 'Ada' }] }));
  const connections = { crm: { url: far.url } };
  const host = await startHost({
    files: { 'crm.json': crm(), 'sandbox/people.services.yaml': staff('display_nmae') },
    config: { connections },
  });
  const told = (await problemsOf(host)).join() + (await host.get('/api/services/people_staff')).text;
  expect([told.includes('crm_list'), told.includes('display_name')]).toEqual([true, false]);
  host.configure({ connections, bundles: { people: { grant: { services: ['crm_*'] } } } });
  await eventually(async () => expect((await problemsOf(host)).join()).toContain('Did you mean "display_name"'));
  host.drop('sandbox/people.services.yaml', staff());
  await eventually(async () => expect(await host.outputs('people_staff')).toEqual({ people: [{ name: 'Ada' }] }));
});

test('in a bundle and by upload, a file is checked before anything goes live', async () => {
  const host = await startSharedHost({
    files: {
      'sales.service.ts': oneFile(
        { id: 'sales', inputs: { town: 'string' }, outputs: { town: 'string' } },
        '(given) => given',
      ),
    },
  });
  const view = (input) => `services:\n  near: { from: sales, inputs: { here: ${input} } }`;
  const manifest = {
    name: 'sales-views',
    version: '1.0.0',
    plugbay: { catalog: { descriptions: ['*.services.yaml'] } },
  };
  const packed = (input) => zipOf({ 'package.json': JSON.stringify(manifest), 'sales-in.services.yaml': view(input) });
  const put = async (route, body) =>
    (await send(`${host.url}/api/${route}`, { method: 'PUT', body, headers: asMember('sam') })).body;
  for (const query of ['?dryRun=true', '']) {
    for (const [route, body] of [
      ['files/sales-loose.services.yaml', view('twon')],
      ['bundles/sales-views', Buffer.from(packed('twon'))],
    ])
      expect(await put(route + query, body)).toMatchObject({
        code: 'DEPLOY_REFUSED',
        detail: expect.stringMatching(/yaml:2: .*Did you mean "town"/),
      });
  }
  expect(await put('files/sales-loose.services.yaml', view('town'))).toMatchObject({ services: ['sales-loose_near'] });
  expect(await put('bundles/sales-views', Buffer.from(packed('town')))).toMatchObject({ services: ['sales-in_near'] });
  for (const id of ['sales-loose_near', 'sales-in_near'])
    expect(await host.outputs(id, { here: 'Alta' }, { headers: asMember('web') })).toEqual({ town: 'Alta' });
});
