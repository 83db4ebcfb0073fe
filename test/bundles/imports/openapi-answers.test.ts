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

const answering = (name, response, status = 200) => ({
  [`/${name}`]: operation('get', name, { responses: { [status]: response } }),
});

test('a schema is flattened as far as nothing is lost', async () => {
  const wide = (count) => object(Object.fromEntries(Array.from({ length: count }, (_, at) => [`f${at}`, text])));
  const schemas = {
    Node: object({ name: text, children: array(ref('Node')), parent: { allOf: [ref('Node')], description: 'Above.' } }),
    Pet: object({ kind: text }, { discriminator: { propertyName: 'kind' } }),
    Cat: { allOf: [ref('Pet'), object({ lives: integer })] },
  };
  const cases = {
    recursion: [ref('Node'), 'name:STRING children:JSON parent:JSON headers.Link:STRING'],
    deep: [
      object({ a: object({ b: object({ c: object({ x: text, d: object({ e: text }) }) }) }) }),
      'a.b.c.x:STRING a.b.c.d:JSON',
    ],
    wide: [object({ a: wide(200), b: wide(1) }), 'a:JSON b.f0:STRING'],
    wider: [wide(201), 'body:JSON'],
    subtypes: [object({ pet: ref('Pet'), cat: ref('Cat') }), 'pet:JSON cat.kind:STRING cat.lives:INTEGER'],
    choices: [
      object({
        different: { oneOf: [text, object({ a: text })] },
        optional: { anyOf: [object({ a: text }), { type: 'null' }] },
        alike: { oneOf: [object({ a: { const: 'x' } }), object({ a: { const: 'y' } })] },
        mixed: { type: ['string', 'integer'] },
        numbers: { oneOf: [integer, { type: 'number' }] },
      }),
      'different:JSON optional.a:STRING alike.a:STRING mixed:JSON numbers:DECIMAL',
    ],
    open: [
      object({ map: object({ a: text }, { additionalProperties: text }), any: {}, grid: array(array(text)) }),
      'map:JSON any:JSON grid:JSON headers.Link:STRING',
    ],
    clash: [object({ 'a.b': text, a: object({ b: text }), odd: object({ '': text }) }), 'a.b:STRING a:JSON odd:JSON'],
    both: [object({ at: { allOf: [{ ...text, writeOnly: true }], readOnly: true } }), 'at:STRING'],
    hidden: [object({ password: { ...text, writeOnly: true }, on: { ...text, format: 'date' } }), 'on:DATE'],
  };
  const paths = Object.assign({}, ...Object.entries(cases).map(([name, [schema]]) => answering(name, content(schema))));
  const { describe } = await hostWith(openApi(paths, { schemas, openapi: '3.1.0' }));
  for (const [name, [, expected]] of Object.entries(cases))
    expect([name, outline((await describe(name)).outputs)]).toEqual([name, expected]);
});

test('what the document says of an operation and its inputs is in the catalog', async () => {
  const document = `openapi: 3.1.0
info: { title: The shop }
paths:
  /a:
    delete:
      operationId: a
      summary: Remove it
      description: For good.
      deprecated: true
      parameters:
        - { name: code, in: query, description: The code., example: 010, schema: { type: string, enum: [010, 1.10, no] } }
        - { name: big, in: query, schema: { type: integer, enum: [9007199254740993] } }
        - { name: pin, in: query, schema: { type: string, format: password } }
`;
  const { host, describe } = await hostWith(document);
  expect(await describe('a')).toMatchObject({
    name: 'Remove it',
    description: 'For good.',
    effect: 'idempotent',
    deprecated: expect.any(String),
    inputs: [
      { description: 'The code.', example: '010', choices: [{ value: '010' }, { value: '1.10' }, { value: 'no' }] },
      { choices: [{ value: '9007199254740993' }] },
      { secret: true },
    ],
  });
  expect((await host.get('/api/groups')).body.groups).toContainEqual({ id: 'shop', name: 'The shop', serviceCount: 1 });
});

test('each kind of answer becomes its outputs', async () => {
  const answers = {
    object: {
      headers: { 'x-total': '7' },
      body: '{"n":12345678901234567890,"@id":"x","_id":"y","tags":["a"],"meta":[{"a":1.50}]}',
    },
    array: json([{ ok: true }]),
    values: json([1, 2]),
    number: json(5),
    xml: { body: '<a/>' },
    file: { headers: { 'content-type': 'application/pdf' }, body: Buffer.from([0xff, 0]) },
    unknown: { body: 'plain' },
    none: { status: 204 },
  };
  const schema = object({ n: integer, '@id': text, _id: text, tags: array(text), meta: {} });
  const { host, far } = await hostWith(
    openApi({
      ...answering('object', content(schema, 'application/hal+json', { headers: { 'X-Total': { schema: integer } } })),
      ...answering('array', content(array(object({ ok: boolean })), '*/*')),
      ...answering('values', content(array(integer))),
      ...answering('number', content(integer)),
      ...answering('xml', content(object({ a: text }), 'application/xml')),
      ...answering('file', content(undefined, 'application/pdf')),
      ...answering('unknown', { description: '' }),
      ...answering('none', { description: '' }, 204),
    }),
    { reply: ({ url }) => answers[url.slice('/v2/'.length)] },
  );
  const outputs = {};
  for (const name of Object.keys(answers)) outputs[name] = await host.outputs(`shop_${name}`);
  const paging = { 'headers.Link': '', 'headers.X-Total-Count': '' };
  expect(outputs).toEqual({
    object: {
      n: '12345678901234567890',
      '@id': 'x',
      _id: 'y',
      tags: [{ value: 'a' }],
      meta: '[{"a":1.50}]',
      'headers.X-Total': '7',
      'headers.Link': '',
    },
    array: { items: [{ ok: 'true' }], ...paging },
    values: { items: [{ value: '1' }, { value: '2' }], ...paging },
    number: { body: '5' },
    xml: { body: '<a/>' },
    file: { file: '/wA=', mediaType: 'application/pdf' },
    unknown: { body: 'plain' },
    none: {},
  });
  expect(far.seen[0].headers.accept).toBe('application/hal+json');
});

test("a status that blames the request is a fault in the far side's words, without the login", async () => {
  let answer;
  const apiKey = 'made-up-key-0123456789';
  const { host } = await hostWith(openApi(answering('a', content(object({ a: text })))), {
    reply: () => answer,
    login: { apiKey },
  });
  const failure = async (given) => {
    answer = given;
    return host.invoke('shop_a');
  };
  expect(await failure(json({ detail: `${apiKey} may not.`, message: 'no' }, 409))).toMatchObject({
    body: { code: 'SERVICE_FAULT', transportStatus: 409, detail: '**** may not.' },
  });
  expect(await failure(json({ error: { message: 'Nested.' } }, 422))).toMatchObject(
    refusal(422, 'SERVICE_FAULT', /^Nested\.$/),
  );
  expect(await failure({ status: 404, body: '<html>private' })).toMatchObject(
    refusal(422, 'SERVICE_FAULT', /answered 404 Not Found\.$/),
  );
  const { detail } = (await failure(json({ message: `${'x'.repeat(490)}${apiKey} and more`.repeat(2) }, 400))).body;
  expect([detail.length <= 500, detail.startsWith('xxx'), detail.includes('made')]).toEqual([true, true, false]);
  for (const status of [401, 402, 403, 429, 500]) {
    const { body } = await failure(json({ message: 'private' }, status));
    expect([body.code, body.transportStatus, body.detail.includes('private')]).toEqual([
      'TRANSPORT_FAILED',
      status,
      status !== 401 && status !== 500,
    ]);
  }
});

describe('an answer that differs from its document', () => {
  const closed = { additionalProperties: false };
  const secret = { ...text, writeOnly: true };
  const order = object({
    id: text,
    password: secret,
    to: object({ city: text }),
    card: object({ brand: text }, closed),
    extra: object({ a: text, pin: secret }, { additionalProperties: true }),
    lines: array(object({ sku: text, pin: secret })),
  });
  const document = openApi({
    ...answering('order', content(order)),
    ...answering('list', content(array(object({ id: text })))),
    ...answering('closed', content(object({ id: text }, closed))),
    ...answering('maybe', content(object({ id: text }, { nullable: true }))),
    '/add': operation('post', 'add', { responses: { 201: content(order) } }),
  });

  test('gives its undeclared fields in their places, but none that the document forbids', async () => {
    let body;
    const { host, describe } = await hostWith(document, { reply: () => ({ body }) });
    body = `{"id":"1","new":12345678901234567890,"none":null,"password":"p","to":{"city":"Oslo","zip":"01"},
      "card":{"brand":"x","number":"4"},"extra":{"b":1,"pin":"p"},"lines":[{"sku":"a","pin":"p"},{"sku":"b","n":[1.50]}]}`;
    expect(await host.outputs('shop_order')).toMatchObject({
      otherFields: '{"new":12345678901234567890,"none":null,"to":{"zip":"01"},"lines":[{},{"n":[1.50]}]}',
      'extra.additionalProperties': '{"b":1}',
      lines: [{ sku: 'a' }, { sku: 'b' }],
    });
    body = '{"id":"1","lines":[{"n":1}]}';
    expect((await host.outputs('shop_order')).otherFields).toBe('{"lines":[{"n":1}]}');
    body = '[{"id":"1"},{"id":"2","n":2}]';
    const typed = await host.post('/api/services/shop_list/invoke?typed=true', {});
    expect(typed.body.outputs.otherFields).toEqual([{}, { n: 2 }]);
    body = '{"id":"1","password":"p","lines":[{"sku":"a"}]}';
    expect(await host.outputs('shop_order')).not.toHaveProperty('otherFields');
    expect(await host.outputs('shop_closed')).toEqual({ id: '1' });
    expect((await describe('closed')).outputs).toHaveLength(1);
    const { schemas } = (await host.get('/openapi.json')).body.components;
    const schema = Object.values(schemas).find(({ properties }) => properties?.['to.city']);
    expect(['otherFields' in schema.properties, schema.required.includes('otherFields')]).toEqual([true, false]);
  });

  test('fails if it is empty where its status has fields', async () => {
    let status = 200;
    const { host } = await hostWith(document, { reply: () => ({ status, body: '' }) });
    for (const name of ['order', 'list'])
      expect((await host.invoke(`shop_${name}`)).body).toMatchObject({ code: 'MAPPING_FAILED', mayHaveChanged: false });
    expect(await host.outputs('shop_maybe')).toEqual({ id: '' });
    status = 201;
    expect((await host.invoke('shop_add')).body).toMatchObject({ code: 'MAPPING_FAILED', mayHaveChanged: true });
    for (status of [202, 204]) expect((await host.outputs('shop_add')).id).toBe('');
  });

  test.each([
    [{ apiKey: 'made-up/key-0123' }, 'for made-up/key-0123.', 'for ****.', '****'],
    [{ token: 'made-up-token-0123' }, 'made-up-token-0123', '****', 'Bearer ****'],
    [{ username: 'svc', password: 'oslo' }, 'oslo', 'oslo', 'Basic ****'],
  ])('does not pass on the login %j, and keeps a word that a short one equals', async (login, id, shown, header) => {
    const secret = Object.values(login).at(-1);
    const { host } = await hostWith(document, {
      login,
      reply: ({ headers }) =>
        json({ id, authorization: headers.authorization ?? headers['x-api-key'], apiKey: secret }),
    });
    expect(await host.outputs('shop_order')).toMatchObject({
      id: shown,
      otherFields: JSON.stringify({ authorization: header, apiKey: '****' }),
    });
  });

  test('does not pass on a key that it repeats from the query', async () => {
    const { host } = await hostWith(document, {
      login: { apiKey: 'made-up/key', query: 'key' },
      reply: ({ url }) => json({ id: `${url}&page=2`, next: '?key=made-up/key' }),
    });
    expect(await host.outputs('shop_order')).toMatchObject({
      id: '/v2/order?key=****&page=2',
      otherFields: '{"next":"?key=****"}',
    });
  });
});
