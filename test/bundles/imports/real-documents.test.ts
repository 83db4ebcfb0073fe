import { eventually } from '../../support/wait.js';
// What the documents of large APIs ask for, each cut down to one operation.
import { refusal } from '../../support/bundles.js';
import {
  array,
  content,
  hostWith,
  integer,
  json,
  object,
  openApi,
  operation,
  outline,
  problemsOf,
  text,
} from './documents.js';

const body = (schema, type) => ({ requestBody: content(schema, type, { required: true }) });
const answers = (responses) => ({ responses });

test('a request says what the caller meant', async () => {
  const steps = array(object({ op: text, path: text, value: { type: 'object' } }));
  const patches = (...types) => ({
    requestBody: {
      required: true,
      content: Object.fromEntries(types.map(([type, schema]) => [`application/${type}`, { schema }])),
    },
  });
  const person = object({ name: text, home: object({ city: text }) });
  const { host, sent } = await hostWith(
    openApi({
      '/a': operation(
        'post',
        'when',
        body(
          object({
            at: { ...text, format: 'date-time' },
            to: object({ city: text }, { nullable: true, required: ['city'] }),
          }),
        ),
      ),
      '/b': operation(
        'patch',
        'kubernetes',
        patches(
          ...['apply-patch+yaml', 'json-patch+json', 'merge-patch+json', 'strategic-merge-patch+json'].map((type) => [
            type,
            { type: 'object' },
          ]),
        ),
      ),
      '/c': operation('patch', 'both', patches(['json-patch+json', steps], ['merge-patch+json', person])),
      '/d/{ref}': operation('get', 'ref', {
        parameters: [
          { name: 'ref', in: 'path', schema: text, 'x-multi-segment': true },
          { name: 'q', in: 'query', required: true, schema: text },
          { name: 'ids', in: 'query', explode: false, schema: array(text) },
          { name: 'tag', in: 'query', required: true, schema: array(text) },
        ],
      }),
    }),
  );
  const typeAndBody = async (name, inputs) => {
    const request = await sent(name, inputs);
    return [request.headers['content-type'].replace('application/', ''), JSON.parse(request.body)];
  };
  expect((await sent('when', { at: '2024-01-31t13:45+01', to: null })).body).toBe(
    '{"at":"2024-01-31T13:45:00+01:00","to":null}',
  );
  expect(await host.invoke('shop_when', { at: '2024-01-31T13:45:00' })).toMatchObject(
    refusal(400, 'INVALID_INPUT', /with their zone, such as 2024/),
  );
  expect(await host.invoke('shop_when', { to: null, 'to.city': 'Oslo' })).toMatchObject(
    refusal(400, 'INVALID_INPUT', /"to.city" is given too/),
  );

  const step = { op: 'replace', path: '/a', value: null };
  const strategic = 'strategic-merge-patch+json';
  expect(await typeAndBody('kubernetes', { body: [step] })).toEqual(['json-patch+json', [step]]);
  expect(await typeAndBody('kubernetes', { body: { a: null } })).toEqual(['merge-patch+json', { a: null }]);
  expect(await typeAndBody('kubernetes', { body: {}, 'body.mediaType': `application/${strategic}` })).toEqual([
    strategic,
    {},
  ]);
  const items = [step, { ...step, value: '404' }];
  expect(await typeAndBody('both', { items })).toEqual(['json-patch+json', items]);
  expect(await typeAndBody('both', { name: null, home: null })).toEqual([
    'merge-patch+json',
    { name: null, home: null },
  ]);
  expect(await host.invoke('shop_both', { name: 'a', items })).toMatchObject(refusal(400, 'INVALID_INPUT', /only one/));

  expect((await sent('ref', { ref: 'heads/a b', q: '', ids: [], tag: ['t'] })).url).toBe(
    '/v2/d/heads/a%20b?q=&ids=&tag=t',
  );
  expect(await host.invoke('shop_ref', { ref: 'a', q: '', tag: [] })).toMatchObject(
    refusal(400, 'INVALID_INPUT', /"tag"/),
  );
});

test('an answer is read by its real status and type, or fails', async () => {
  let answer;
  const order = object({ id: { oneOf: [text, integer] }, status: text }, { required: ['id'] });
  const { host, describe } = await hostWith(
    openApi({
      '/a': operation(
        'post',
        'several',
        answers({
          200: content(order),
          201: content({ ...text, format: 'binary' }, 'image/png'),
          202: { description: '' },
          204: { description: '' },
        }),
      ),
      '/b': operation('get', 'any', answers({ 200: content({}) })),
      '/c': operation('get', 'open', answers({ 200: content(object({ ok: text }, { additionalProperties: true })) })),
      '/d': operation('get', 'list', answers({ 200: content(array(order)) })),
    }),
    { reply: () => answer, login: { charset: 'windows-1252' } },
  );
  const outputs = async (name, given, query = '') => {
    answer = given;
    const { body } = await host.post(`/api/services/shop_${name}/invoke${query}`, {});
    return body.outputs
      ? Object.fromEntries(Object.entries(body.outputs).filter(([, value]) => value))
      : `${body.code} ${body.detail}`;
  };
  const typed = (type, body, status = 200) => ({ status, headers: { 'content-type': type }, body });
  expect(outline((await describe('several')).outputs)).toBe(
    'id:JSON status:STRING file:BINARY mediaType:STRING body:STRING response.status:INTEGER',
  );
  expect(await outputs('several', json({ id: '007' }))).toMatchObject({ id: '007', 'response.status': '200' });
  expect(await outputs('several', json({ id: '7' }), '?typed=true')).toMatchObject({ id: '7' });
  expect(await outputs('several', json({ id: 7 }), '?typed=true')).toMatchObject({ id: 7 });
  expect(await outputs('several', typed('image/png', 'hi', 201))).toEqual({
    file: 'aGk=',
    mediaType: 'image/png',
    'response.status': '201',
  });
  expect(await outputs('several', typed('text/plain', Buffer.from([0x80]), 202))).toMatchObject({ body: '€' });
  expect(await outputs('several', typed('application/octet-stream', 'hi', 202))).toMatchObject({ body: 'aGk=' });
  expect(await outputs('several', { status: 204 })).toEqual({ 'response.status': '204' });
  expect(await outputs('several', json({}))).toMatch(/^MAPPING_FAILED .*none of the keys/);
  expect(await outputs('several', json([{ id: 1 }]))).toMatch(/^MAPPING_FAILED .*an array at its top/);
  expect(await outputs('several', json({ status: 'x', error: { message: 'No such shop.' } }))).toMatch(
    /^MAPPING_FAILED .*No such shop/,
  );

  expect(await outputs('any', typed('text/plain', 'Done'))).toEqual({ body: 'Done' });
  expect(await outputs('any', json({ a: [1] }), '?typed=true')).toEqual({ body: { a: [1] } });
  expect(await outputs('open', json({ ok: 'y', hits: [1] }))).toEqual({
    ok: 'y',
    additionalProperties: '{"hits":[1]}',
  });
  const paged = { ...json([]), headers: { link: '</d?page=2>; rel="next"', 'x-total-count': '9' } };
  expect(await outputs('list', paged)).toEqual({
    items: [],
    'headers.Link': paged.headers.link,
    'headers.X-Total-Count': '9',
  });
  expect(await outputs('list', json({ page: [] }))).toMatch(/^MAPPING_FAILED .*an object at its top/);
});

test('an operation goes to its own server, or is listed', async () => {
  const own = (name, url) => ({ servers: [{ url }], ...operation('get', name) });
  const emptyForm = content(object({}, { additionalProperties: false }), 'application/x-www-form-urlencoded');
  const { far, host, sent, describe } = await hostWith(
    openApi(
      {
        '/a': own('newer', '/v3'),
        '/b': own('below', 'https://shop.example/v2/admin/'),
        '/c': own('upload', 'https://files.example'),
        '/d': {
          ...operation('get', 'plain', { requestBody: emptyForm }),
          additionalOperations: operation('COPY', 'copy'),
        },
      },
      { openapi: '3.2.0', servers: [{ url: 'https://shop.example/v2' }] },
    ),
  );
  expect([(await sent('newer')).url, (await sent('below')).url, (await sent('plain')).url]).toEqual([
    '/v3/a',
    '/v2/admin/b',
    '/v2/d',
  ]);
  expect(await describe('upload')).toMatchObject({
    status: 'unavailable',
    reason: expect.stringContaining('"shop-files-example"'),
  });
  expect((await problemsOf(host)).sort()).toEqual([
    expect.stringMatching(/GET \/c has an address of its own, https:\/\/files.example.*"shop-files-example"/),
    expect.stringContaining('COPY /d is left out'),
  ]);
  host.configure({ connections: { shop: { url: far.url }, 'shop-files-example': { url: `${far.url}/files` } } });
  await eventually(async () => expect(await problemsOf(host)).toEqual([expect.stringContaining('COPY /d')]));
  expect((await sent('upload')).url).toBe('/files/c');
});

test.each([
  [{}, 'x-key'],
  [{ header: 'X-Own' }, 'x-own'],
])('with %j, a key that may go in the query is sent in the header %s', async (more, header) => {
  const securitySchemes = {
    q: { type: 'apiKey', in: 'query', name: 'key' },
    h: { type: 'apiKey', in: 'header', name: 'X-Key' },
  };
  const document = openApi(
    { '/a': operation('get', 'a') },
    { components: { securitySchemes }, security: [{ q: [] }, { h: [] }] },
  );
  const { sent } = await hostWith(document, { login: { apiKey: 'made-up-key', ...more } });
  expect(await sent('a')).toMatchObject({ url: '/v2/a', headers: { [header]: 'made-up-key' } });
});
