import fs from 'node:fs';
import path from 'node:path';
import { projectRoot, tempFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

function hostWithSamples() {
  const home = tempFolder();
  for (const sample of ['hello', 'countries', 'sample-company']) {
    fs.cpSync(path.join(projectRoot, 'extensions', sample), path.join(home, 'extensions', sample), { recursive: true });
  }
  return startHost({ home });
}

test('every sample is listed in its group and answers', async () => {
  const host = await hostWithSamples();
  expect(await host.problems()).toEqual([]);
  const { groups } = (await host.get('/api/groups')).body;
  expect(groups).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ id: 'general', serviceCount: 0 }),
      { id: 'my-services', name: 'My Services', serviceCount: 1 },
      { id: 'geography', name: 'Geography', serviceCount: 1 },
      { id: 'sample-company', name: 'Sample Company', serviceCount: 2 },
    ]),
  );

  expect(await host.outputs('hello', { name: 'World' })).toEqual({ greeting: 'Hello, World!' });
  const inFrench = { headers: { 'accept-language': 'fr-CA' } };
  expect(await host.outputs('hello', { name: 'World' }, inFrench)).toEqual({ greeting: 'Bonjour, World!' });
  expect((await host.invoke('hello')).body.code).toBe('INVALID_INPUT');

  const { countries } = await host.outputs('countries-by-region', { region: 'europe' }, inFrench);
  expect(countries.filter(({ name }) => name === 'Allemagne')).toEqual([{ code: 'DE', name: 'Allemagne' }]);
  expect(countries.map(({ code }) => code)).not.toContain('JP');
  expect((await host.invoke('countries-by-region', { region: 'Mars' })).body.detail).toMatch(/Africa, America/);

  const stock = [
    { depot: 'North', count: '40' },
    { depot: 'South', count: '3' },
  ];
  expect(await host.outputs('product-lookup', { sku: '007' })).toEqual({
    found: 'true',
    name: 'Sample widget',
    price: '12.5',
    stock,
  });
  expect(await host.outputs('product-lookup', { sku: '7' })).toEqual({
    found: 'false',
    name: '',
    price: '',
    stock: [],
  });

  expect(await host.outputs('staff-search', { name: 'ZOË' })).toEqual({
    people: [{ name: 'Zoë Example', email: 'zoe@example.org', title: 'Designer' }],
    more: 'false',
  });
  expect((await host.outputs('staff-search')).people).toHaveLength(3);
  expect((await host.outputs('staff-search', { name: '*' })).people).toEqual([]);
});

test("the countries sample answers to the id and the regions of Leap's example", async () => {
  const host = await hostWithSamples();
  const own = fs.readFileSync(path.join(host.extensions, 'countries/countries-by-region.xml'), 'utf8');
  host.drop(
    'leap.xml',
    own.replace('countries-by-region', 'leap').replace('sample.countries', '4647b8cf-093f-11e0-89dd-001e4cf83606'),
  );
  const among = async (region) => {
    const { countries } = await host.outputs('leap', { region });
    return ['CA', 'CL', 'NZ', 'US', 'NO'].filter((code) => countries.some((each) => each.code === code));
  };
  const found = await eventually(() =>
    Promise.all(['America, North', 'America, South', 'Oceania', 'Europe'].map(among)),
  );
  expect(found).toEqual([['CA', 'US'], ['CL'], ['NZ'], ['NO']]);
});

test('two hosts run the samples side by side, and a sample can be edited or deleted', async () => {
  const [host, other] = await Promise.all([hostWithSamples(), hostWithSamples()]);
  const edit = (file, from, to) =>
    host.drop(file, fs.readFileSync(path.join(host.extensions, file), 'utf8').replace(from, to));
  edit('hello/com/example/hello/HelloTransport.ts', "'Hello'", "'Howdy'");
  edit('sample-company/staff-directory.ts', 'Accountant', 'Auditor');
  await eventually(async () => {
    expect(await host.outputs('hello', { name: 'World' })).toEqual({ greeting: 'Howdy, World!' });
    expect((await host.outputs('staff-search', { name: 'bob' })).people[0].title).toBe('Auditor');
  });

  host.remove('sample-company');
  await eventually(async () => expect(await host.serviceIds()).not.toContain('staff-search'));
  const left = await host.serviceIds();
  expect(left).not.toContain('product-lookup');
  expect(left).toEqual(expect.arrayContaining(['countries-by-region', 'hello']));
  expect((await other.outputs('staff-search', { name: 'bob' })).people[0].title).toBe('Accountant');
});

test('the OpenAPI sample calls the API of its own host', async () => {
  const hosts = await Promise.all([hostWithSamples(), hostWithSamples()]);
  const origins = [];
  for (const host of hosts) {
    const { body } = await eventually(async () => {
      const answer = await host.invoke('company_getProduct', { sku: '007' }, { query: '?trace=true' });
      expect(answer.body.outputs).toMatchObject({ name: 'Sample widget' });
      return answer;
    });
    origins.push(body.trace.steps.find(({ label }) => label === 'sent request-url').text);
    expect((await host.outputs('company_listProducts', { maxPrice: 20 })).items.map(({ sku }) => sku)).toEqual(['007']);
    expect((await host.invoke('company_getProduct', { sku: '7' })).body.detail).toBe('There is no such product.');
    expect(await host.problems()).toEqual([]);
  }
  expect(new Set(origins).size).toBe(2);
});
