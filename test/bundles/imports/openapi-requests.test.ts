import { OpenAPIBackend } from 'openapi-backend';
import { refusal } from '../../support/bundles.js';
import {
  array,
  boolean,
  content,
  hostWith,
  integer,
  json,
  object,
  openApi,
  operation,
  outline,
  ref,
  text,
} from './documents.js';

const formOf = ({ body, headers }) =>
  new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData();

test('parameters are written in every style, as the table in the OpenAPI specification has them', async () => {
  // The place, the style, explode, and what a value, an array and an object become.
  const cases = [
    ['path', 'simple', false, 'a%2Fb', 'x,y%2C', 'R,100,G,200'],
    ['path', 'simple', true, 'a%2Fb', 'x,y%2C', 'R=100,G=200'],
    ['path', 'label', false, '.a%2Fb', '.x,y%2C', '.R,100,G,200'],
    ['path', 'label', true, '.a%2Fb', '.x.y%2C', '.R=100.G=200'],
    ['path', 'matrix', false, ';c=a%2Fb', ';c=x,y%2C', ';c=R,100,G,200'],
    ['path', 'matrix', true, ';c=a%2Fb', ';c=x;c=y%2C', ';R=100;G=200'],
    ['query', 'form', false, 'c=a%2Fb', 'c=x,y%2C', 'c=R,100,G,200'],
    ['query', 'form', true, 'c=a%2Fb', 'c=x&c=y%2C', 'R=100&G=200'],
    ['query', 'spaceDelimited', false, 'c=a%2Fb', 'c=x%20y%2C', 'c=R%20100%20G%20200'],
    ['query', 'pipeDelimited', false, 'c=a%2Fb', 'c=x%7Cy%2C', 'c=R%7C100%7CG%7C200'],
    ['query', 'deepObject', true, 'c=a%2Fb', 'c%5B0%5D=x&c%5B1%5D=y%2C', 'c%5BR%5D=100&c%5BG%5D=200'],
    ['header', 'simple', false, 'a/b', 'x,y', 'R,100,G,200'],
    ['header', 'simple', true, 'a/b', 'x,y', 'R=100,G=200'],
    ['cookie', 'form', false, 'c=a/b', 'c=x,y%2C', 'c=R,100,G,200'],
    ['cookie', 'form', true, 'c=a/b', 'c=x; c=y%2C', 'R=100; G=200'],
  ];
  const schemas = [text, array(text), object({ R: integer, G: integer })];
  const paths = cases.flatMap(([place, style, explode], row) =>
    schemas.map((schema, column) => [
      `/${row}-${column}/${place === 'path' ? '{c}' : ''}`,
      operation('get', `${row}-${column}`, { parameters: [{ name: 'c', in: place, style, explode, schema }] }),
    ]),
  );
  const { host, sent } = await hostWith(openApi(Object.fromEntries(paths)));
  for (const [row, [place, style, explode, ...expected]] of cases.entries()) {
    const written = [];
    for (const [column, inputs] of [
      { c: 'a/b' },
      { c: ['x', place === 'header' ? 'y' : 'y,'] },
      { 'c.R': 100, 'c.G': 200 },
    ].entries()) {
      const { url, headers } = await sent(`${row}-${column}`, inputs);
      written.push(headers.c ?? headers.cookie ?? url.replace(/^\/v2\/\d+-\d\/\??/, ''));
    }
    expect([place, style, explode, ...written]).toEqual([place, style, explode, ...expected]);
  }
  expect((await sent('7-1', { c: [] })).url).toBe('/v2/7-1/');
  expect(await host.invoke('shop_9-1', { c: ['a|b'] })).toMatchObject(refusal(400, 'INVALID_INPUT', /"c" holds "\|"/));
  expect(await host.invoke('shop_11-1', { c: ['a,b'] })).toMatchObject(refusal(400, 'INVALID_INPUT', /separates/));
  expect(await host.invoke('shop_0-0', { c: '..' })).toMatchObject(refusal(400, 'INVALID_INPUT', /another path/));
  expect(await host.invoke('shop_2-2', {})).toMatchObject(refusal(400, 'INVALID_INPUT', /needs a value for "c"/));
});

test("a server that is not ours finds each request valid, and a caller's values arrive as they were meant", async () => {
  const schemas = {
    Base: object({ id: { ...text, readOnly: true }, name: { ...text, nullable: true } }, { required: ['name'] }),
    Order: {
      allOf: [
        ref('Base'),
        object(
          {
            to: object({ 'post code': text, post_code: text }),
            options: object({ gift: boolean }),
            lines: array(object({ sku: text, count: integer })),
            tags: array(text),
            meta: { type: 'object', additionalProperties: integer },
            state: { ...text, enum: ['open', 'paid'], default: 'open' },
          },
          { required: ['options'] },
        ),
      ],
    },
  };
  const parameters = [
    { name: 'name', in: 'path', required: true, schema: text },
    { name: 'name', in: 'query', schema: array(integer) },
    { name: 'dry', in: 'query', schema: boolean },
    { name: 'X-Tenant', in: 'header', required: true, schema: text },
  ];
  const requestBody = content(ref('Order'), 'application/json', { required: true });
  const document = openApi({ '/orders/{name}': operation('put', 'put', { parameters, requestBody }) }, { schemas });
  const validator = await new OpenAPIBackend({
    definition: JSON.parse(document),
    apiRoot: '/v2',
    strict: true,
    coerceTypes: true,
  }).init();
  const reply = ({ method, url, headers, body }) => {
    const [path, query] = url.split('?');
    const { errors } = validator.validateRequest({ method, path, query, headers, body: JSON.parse(body) });
    return errors ? json({ message: JSON.stringify(errors) }, 400) : {};
  };
  const { host, sent, describe } = await hostWith(document, { reply });
  expect(outline((await describe('put')).inputs)).toBe(
    'name:STRING! query.name:[value:INTEGER] dry:BOOLEAN X-Tenant:STRING! body.name:STRING! to:JSON to.post code:STRING ' +
      'to.post_code:STRING options.gift:BOOLEAN lines:[sku:STRING count:INTEGER] tags:[value:STRING] meta:JSON state:STRING',
  );
  const least = { name: '007', 'X-Tenant': 't', 'body.name': null };
  expect(await sent('put', least)).toMatchObject({ url: '/v2/orders/007', body: '{"options":{},"name":null}' });
  const all = {
    'query.name': [1, 2],
    dry: '1',
    'to.post code': 'a',
    'to.post_code': 'b',
    tags: [],
    meta: { a: 1 },
    state: 'paid',
  };
  const { url, body } = await sent('put', { ...least, ...all, lines: [{ sku: '01', count: '12345678901234567890' }] });
  expect(url).toBe('/v2/orders/007?name=1&name=2&dry=true');
  expect(body).toBe(
    '{"options":{},"name":null,"to":{"post code":"a","post_code":"b"},"lines":[{"sku":"01","count":12345678901234567890}],' +
      '"tags":[],"meta":{"a":1},"state":"paid"}',
  );
  // The server does refuse what the document forbids.
  expect(await host.invoke('shop_put', { ...least, meta: { a: 'x' } })).toMatchObject(
    refusal(422, 'SERVICE_FAULT', /must be integer/),
  );
});

test('forms, uploads, arrays and plain bodies are sent in their own media types', async () => {
  const file = { ...text, format: 'binary' };
  const post = (name, requestBody) => ({ [`/${name}`]: operation('post', name, { requestBody }) });
  const form = {
    schema: object({ a: text, tags: array(text), meta: { type: 'object' } }),
    encoding: { meta: { style: 'deepObject' } },
  };
  const parts = object({
    photo: file,
    more: array(file),
    'photo-type': text,
    about: object({ n: integer }),
    tags: array(text),
  });
  const { host, sent, describe } = await hostWith(
    openApi({
      ...post('form', { content: { 'application/x-www-form-urlencoded': form } }),
      ...post('parts', content(parts, 'multipart/form-data')),
      ...post('bytes', content(file, 'image/png')),
      ...post('xml', content(object({ a: text }), 'application/xml')),
      ...post('array', content(array(object({ a: integer })))),
      ...post('word', content(text)),
      ...post('patch', content(object({ a: text }, { required: ['undescribed'] }), 'application/merge-patch+json')),
    }),
  );
  expect(await host.problems()).toEqual([]);
  expect([...(await formOf(await sent('form', { a: 'x&y', tags: ['1', '2'], meta: { k: [{ n: 1 }] } })))]).toEqual([
    ['a', 'x&y'],
    ['tags', '1'],
    ['tags', '2'],
    ['meta[k][0][n]', '1'],
  ]);

  expect(outline((await describe('parts')).inputs)).toBe(
    'photo:BINARY photo.filename:STRING more:[value:BINARY filename:STRING] photo-type:STRING about.n:INTEGER tags:[value:STRING]',
  );
  const more = [{ value: 'YQ==', filename: 'a.txt' }, { value: 'Yg==' }];
  const inputs = { photo: 'aGk=', 'photo.filename': 'p.png', more, 'photo-type': 'id', 'about.n': 1, tags: ['x', 'y'] };
  const entries = [...(await formOf(await sent('parts', inputs)))];
  expect(
    await Promise.all(
      entries.map(async ([name, value]) => `${name} ${value.name ?? ''} ${(await value.text?.()) ?? value}`),
    ),
  ).toEqual([
    'photo p.png hi',
    'more a.txt a',
    'more more b',
    'photo-type  id',
    'about  {"n":1}',
    'tags  x',
    'tags  y',
  ]);

  const bodyOf = async (name, given) =>
    sent(name, given).then(({ headers, body }) => `${headers['content-type']} ${body}`);
  expect(await bodyOf('bytes', { body: 'aGk=' })).toBe('image/png hi');
  expect(await bodyOf('xml', { body: '<a/>' })).toBe('application/xml <a/>');
  expect(await bodyOf('array', { items: [{ a: 1 }] })).toBe('application/json [{"a":1}]');
  expect(await bodyOf('word', { body: 'a"b' })).toBe('application/json "a\\"b"');
  expect(await bodyOf('patch', { a: '' })).toBe('application/merge-patch+json {"a":""}');
  expect(await bodyOf('patch', { undescribed: [1] })).toBe('application/merge-patch+json {"undescribed":[1]}');
  expect(await bodyOf('array', {})).toBe('undefined ');
});

test('Swagger 2.0 has its collection formats, bodies, forms and files', async () => {
  const list = (name, collectionFormat) => ({ name, in: 'query', ...array(integer), collectionFormat });
  const paths = {
    '/list': operation('get', 'list', {
      parameters: [list('a'), list('b', 'ssv'), list('c', 'tsv'), list('d', 'pipes'), list('e', 'multi')],
    }),
    '/add': operation('post', 'add', {
      parameters: [{ name: 'pet', in: 'body', required: true, schema: { $ref: '#/definitions/Pet' } }],
    }),
    '/form': operation('post', 'form', { parameters: [{ name: 'n', in: 'formData', ...array(text) }] }),
    '/file': operation('post', 'file', {
      parameters: [{ name: 'f', in: 'formData', type: 'file', required: true }],
      produces: ['application/pdf'],
      responses: { 200: { schema: { type: 'file' } } },
    }),
  };
  const definitions = { Pet: object({ name: text, age: { ...integer, 'x-nullable': true } }, { required: ['name'] }) };
  const { sent, describe } = await hostWith(JSON.stringify({ swagger: '2.0', paths, definitions }));
  const both = [1, 2];
  expect((await sent('list', { a: both, b: both, c: both, d: both, e: both })).url).toBe(
    '/v2/list?a=1,2&b=1%202&c=1%092&d=1%7C2&e=1&e=2',
  );
  expect((await sent('add', { name: 'Rex', age: null })).body).toBe('{"name":"Rex","age":null}');
  expect((await sent('form', { n: ['a', 'b'] })).body).toBe('n=a,b');
  expect(await (await formOf(await sent('file', { f: 'aGk=' }))).get('f').text()).toBe('hi');
  expect(outline((await describe('file')).outputs)).toBe('file:BINARY mediaType:STRING');
});

test('a required object that may be null must be given, as null or by a field', async () => {
  const body = object({ to: object({ city: text }, { nullable: true }), note: text }, { required: ['to'] });
  const requestBody = content(body, undefined, { required: true });
  const { host, far, sent } = await hostWith(openApi({ '/a': operation('put', 'a', { requestBody }) }));
  for (const inputs of [{ note: 'x' }, { to: '' }, { 'to.city': null }]) {
    expect((await host.invoke('shop_a', inputs)).body).toMatchObject({
      code: 'INVALID_INPUT',
      detail: expect.stringContaining('"to" is mandatory'),
      mayHaveChanged: false,
    });
  }
  expect(far.seen).toEqual([]);
  expect((await sent('a', { to: null })).body).toBe('{"to":null}');
  expect((await sent('a', { to: {} })).body).toBe('{"to":{}}');
  expect((await sent('a', { 'to.city': '' })).body).toBe('{"to":{"city":""}}');
});

test('an empty file is sent as that, and never with its name for its content', async () => {
  const file = { ...text, format: 'binary' };
  const requestBody = content(object({ one: file, many: array(file) }), 'multipart/form-data');
  const { sent } = await hostWith(openApi({ '/a': operation('post', 'a', { requestBody }) }));
  const empty = (name) => `filename="${name}"\r\nContent-Type: application/octet-stream\r\n\r\n\r\n--`;
  expect((await sent('a', { one: '' })).body).toContain(empty('one'));
  for (const row of [{ value: '', filename: 'note' }, { filename: 'note' }])
    expect((await sent('a', { many: [row] })).body).toContain(empty('note'));
});
