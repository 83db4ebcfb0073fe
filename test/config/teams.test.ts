import { checkConfig } from '../../host/config/parse.js';

const read = (data) => checkConfig(data, { location: 'test', folder: '/', env: {} });
const owning = (a, b) => ({ teams: { a: { owns: [a] }, b: { owns: [b] } } });

test.each([
  ['sales', 'sales'],
  ['sales*', 'sales'],
  ['sales-eu', 'sales*'],
  ['sales*', 'sal*'],
  ['*', 'crm'],
])('two teams may not own "%s" and "%s"', (a, b) => {
  expect(() => read(owning(a, b))).toThrow(`teams.b.owns[0]: it overlaps "${a}" of the team "a"`);
});

test('a "*" stands only at the end, and a name without one covers no longer name', () => {
  expect(() => read(owning('*-sales', 'crm'))).toThrow(/teams\.a\.owns\[0\].*only at the end/);
  const { teams } = read(owning('sales', 'sales-*'));
  expect(['sales', 'sales-eu', 'salesforce'].map((name) => teams.ownerOf(name))).toEqual(['a', 'b', undefined]);
  const files = ['x/sales.openapi.yaml', 'sales/other.xml', 'x/sales-eu/openapi.yaml'];
  expect(files.map((name) => teams.of({ kind: 'file', name }))).toEqual(['a', undefined, 'b']);
});

test("a team's isolation overrides \"*\", a bundle's own overrides that, and shipped bundles are no team's", () => {
  const config = read({
    teams: { all: { owns: ['*'] } },
    bundles: { '*': { isolation: 'none' }, own: { isolation: 'none' } },
  });
  expect(['any', 'own', 'plugbay-http'].map((name) => config.bundle(name).isolation)).toEqual([
    'sandbox',
    'none',
    'none',
  ]);
});
