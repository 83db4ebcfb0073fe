import { writeDescription } from '../../host/authoring/write-description.js';
import { readDescription } from '../../host/services/descriptions/from-xml.js';
import { content, object, openApi, operation } from '../bundles/imports/documents.js';
import { as, oneFile, tokenOf } from '../server/catalog-samples.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';

const choicesFrom = { service: 'cities', with: { land: 'country' }, list: 'rows', value: 'code', label: 'name' };
const inputs = {
  name: { type: 'string', minLength: 2, maxLength: 3 },
  zip: { type: 'string?', pattern: '^(\\d+)+$' },
  lines: { type: [{ count: { type: 'integer', minimum: 1, maximum: '9007199254740992' } }], maxLength: 500 },
  country: { type: 'string?', choices: ['NO', 'SE'] },
  city: { type: 'string?', choicesFrom },
};
const CITIES = `({ land }) => ({ rows: land === 'SE' ? [{ code: 'GOT', name: 'Göteborg' }, { code: 'STO', name: 'Stockholm' }] : [{ code: 'OSL', name: 'Oslo' }] })`;
const cities = { inputs: { land: 'string' }, outputs: { rows: [{ code: 'string', name: 'string' }] } };

test('constraints are enforced and shown, all errors come at once, and choices come from a service', async () => {
  const far = await webServer();
  const tag = { type: 'string', pattern: '^a', maxLength: 2 };
  const host = await startHost({
    files: {
      'join.service.ts': oneFile({ id: 'join', inputs, group: 'front' }),
      'bare.service.ts': oneFile({ id: 'bare', inputs }),
      'odd.service.ts': oneFile({
        id: 'odd',
        inputs: { a: { type: 'string', choicesFrom: { service: 'save', list: 'rows', value: 'code' } } },
      }),
      'trip.service.ts': oneFile({
        id: 'trip',
        group: 'front',
        inputs: { country: 'string', stops: [{ city: inputs.city }], legs: [{ country: 'string', city: inputs.city }] },
      }),
      'front.services.yaml': `services:
        swedish: { from: trip, fixed: { country: SE }, inputs: { stops: stops, ways: { from: legs, columns: { land: country, town: { from: city, maxLength: 3 } } } } }`,
      'save.service.ts': oneFile({ id: 'save', effect: 'write' }),
      'cities.service.ts': oneFile({ id: 'cities', ...cities }, CITIES),
      'shop.json': openApi({ '/a': operation('post', 'a', { requestBody: content(object({ tag })) }) }),
    },
    config: {
      auth: { tokens: ['ada', 'bob'].map((user) => ({ token: tokenOf(user), user })) },
      connections: { shop: { url: far.url } },
      groups: { front: { mayInvoke: ['cit*'], discover: { users: ['ada', 'bob'] }, invoke: { users: ['ada'] } } },
      services: { cities: { discover: { users: [] } } },
    },
  });
  const call = async (given, id = 'join') => (await host.invoke(id, given, { headers: as('ada') })).body;
  const get = async (route, user = 'ada') => (await host.get(route, as(user))).body;

  expect(await call({ name: '😀😀😀', zip: '0150', country: 'SE', city: 'GOT' })).toEqual({ outputs: {} });
  const lines = [{ count: 1 }, { count: 0 }, { count: '9007199254740993' }];
  const wrong = await call({ name: 'Adam', zip: `${'1'.repeat(5000)}x`, lines, country: 'NO', city: 'GOT', nmae: 1 });
  expect(wrong).toMatchObject({ code: 'INVALID_INPUT', mayHaveChanged: false, errorCount: 6 });
  expect(wrong.errors.map(({ input }) => input)).toEqual([
    'name',
    'zip',
    'lines[1].count',
    'lines[2].count',
    'nmae',
    'city',
  ]);
  expect(wrong.errors[2]).toEqual({
    input: 'lines[1].count',
    row: 1,
    column: 'count',
    message: 'It is too small. Give 1 or more.',
  });
  const many = await call({ name: 'Ada', lines: Array(5000).fill({}) });
  expect([many.errors.length, many.errorCount]).toEqual([100, 5001]);
  expect((await call({ name: 'Ada', city: 'OSL' })).errors).toMatchObject([{ input: 'city' }]);

  const route = '/api/services/join/choices';
  expect(await get(`${route}/city?country=SE&q=gote`)).toEqual({
    choices: [{ value: 'GOT', label: 'Göteborg' }],
    truncated: false,
  });
  expect((await get(`${route}/city`)).choices).toEqual([]);
  expect((await get(`${route}/country`)).choices).toHaveLength(2);
  expect((await get(`${route}/city?country=DK`)).code).toBe('INVALID_INPUT');
  expect((await get(`${route}/cyti`)).code).toBe('NOT_FOUND');
  expect((await get(`${route}/city?country=SE`, 'bob')).code).toBe('FORBIDDEN');
  // A column follows its own row, or else the inputs around it, and a view offers the same under its own names.
  const legs = [
    { country: 'NO', city: 'OSL' },
    { country: 'NO', city: 'GOT' },
    { country: 'SE', city: 'GOT' },
  ];
  expect((await call({ country: 'SE', stops: ['STO', 'OSL'], legs }, 'trip')).errors).toMatchObject([
    { input: 'stops[1].city', row: 1, column: 'city' },
    { input: 'legs[1].city' },
  ]);
  const lands = Array.from({ length: 201 }, (_, at) => ({ country: `L${at}`, city: 'OSL' }));
  expect((await call({ country: 'SE', legs: lands }, 'trip')).detail).toMatch(/legs\[200\].city.*fewer rows/);
  for (const [path, first] of [
    ['trip/choices/legs[].city?country=SE', 'GOT'],
    ['front_swedish/choices/stops[3].city', 'GOT'],
    ['front_swedish/choices/ways[].town?land=NO', 'OSL'],
  ])
    expect((await get(`/api/services/${path}`)).choices[0].value).toBe(first);
  expect((await call({ stops: ['OSL'] }, 'front_swedish')).errors).toMatchObject([{ input: 'stops[0].city' }]);
  // Without mayInvoke, a hidden service gives nobody its rows, and one that writes is never asked.
  expect((await get('/api/services/bare/choices/city?country=SE')).code).toBe('SERVICE_UNAVAILABLE');
  expect((await get('/api/services/odd/choices/a')).detail).toMatch(/"save" writes/);

  expect((await get('/api/services/join')).inputs).toMatchObject([{ maxLength: 3 }, {}, {}, {}, { choicesFrom }]);
  const { schemas } = (await get('/openapi.json')).components;
  expect(JSON.stringify(schemas)).toContain('"minLength":2,"maxLength":3');
  expect((await get('/api/services/shop_a')).inputs[0]).toMatchObject({ pattern: '^a', maxLength: 2, advisory: true });
  await call({ tag: 'other' }, 'shop_a');
  expect(far.seen[0].body).toBe('{"tag":"other"}');
});

test('a description keeps its constraints when it is written and read again', () => {
  const xml = `<serviceDescription><id>a</id><transportId>t</transportId><inbound><parameters>
    <parameter><id>country</id><pattern>^[A-Z]{2}$</pattern><maxLength>2</maxLength></parameter>
    <parameter><id>n</id><type>DECIMAL</type><minimum>0.5</minimum><maximum>12345678901234567890</maximum></parameter>
    <parameter><id>city</id><choicesFrom service="cities" list="rows" value="code" label="name"><with input="land" from="country"/><with input="open" value="true"/></choicesFrom></parameter>
  </parameters></inbound></serviceDescription>`;
  const read = (text) => readDescription(text, { location: 'a.xml' }).description;
  expect(read(xml).inbound.parameters).toMatchObject([
    { pattern: '^[A-Z]{2}$', maxLength: 2 },
    { minimum: 0.5, maximum: '12345678901234567890' },
    { choicesFrom: { ...choicesFrom, fixed: { open: 'true' } } },
  ]);
  expect(read(writeDescription(read(xml)))).toEqual(read(xml));
});
