import { SCHEMA } from '../bundles/graphql/shop.js';
import { GREETER_XSD, greeterWsdl } from '../server/documents.js';
import { plugbay, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const POSTMAN = '{"info": {"schema": "https://schema.getpostman.com/json/collection/v2.1.0/collection.json"}}';

test('a file that looks meant for the host, but is not used, gets one line that says what to do', async () => {
  const UNUSED = {
    'crm.postman_collection.json': [POSTMAN, /Postman collection.*Convert it to an OpenAPI document/],
    'centres.xlsx': ['PK', /rename it to centres\.table\.xlsx/],
    'pay.csv': ['name,pay', /rename it to pay\.table\.csv/],
    'old.xls': ['', /save it as old\.table\.xlsx/],
    'lone.schema.graphql': [SCHEMA, /Put named operations in lone\.graphql/],
    'types.graphql': [SCHEMA, /Call it types\.schema\.graphql/],
    'servers.json': ['{"mcpServers": {}}', /rename it to servers\.mcp\.json/],
    'mcp.json': ['{"servers": {}}', /rename it to tools\.mcp\.json/],
    '.mcp.json': ['{"mcpServers": {}}', /rename it to tools\.mcp\.json/],
    'crm.yaml.txt': ['openapi: 3.0.0', /Rename it to crm\.yaml\./],
    'api-docs': ['{"openapi": "3.0.0"}', /Rename it to api-docs\.yaml/],
    'dump.sql': ['select 1;', /-- name: find/],
    'lone.xsd': [GREETER_XSD, /no WSDL refers to it/],
    'hello.ts': ['export default defineService({});', /Rename it to hello\.service\.ts/],
  };
  const host = await startHost({
    files: {
      ...Object.fromEntries(Object.entries(UNUSED).map(([name, [content]]) => [name, content])),
      'README.md': 'Hello',
      'data.json': '{}',
      '~$centres.xlsx': '',
      'greeter.wsdl': greeterWsdl('http://127.0.0.1:1'),
      'greeter.xsd': GREETER_XSD,
      'shop.graphql': 'query broken {',
      'shop.schema.graphql': SCHEMA,
    },
  });
  const lines = () => [...host.log().matchAll(/"extensions\/(\S+) is not used: (.*)/g)];
  const names = () =>
    lines()
      .map(([, name]) => name)
      .sort();
  await eventually(() => expect(names()).toEqual(Object.keys(UNUSED).sort()));
  for (const [, name, advice] of lines()) expect(advice).toMatch(UNUSED[name][1]);
  expect((await host.problems()).map(({ location }) => location)).toEqual(['extensions/shop.graphql']);

  host.drop('pay.csv', 'name,pay\nAda,9');
  host.drop('later.json', POSTMAN);
  await eventually(() => expect(names()).toContain('later.json'));
  host.remove('greeter.wsdl');
  await eventually(() => expect(names()).toEqual([...Object.keys(UNUSED), 'later.json', 'greeter.xsd'].sort()));
  const { stderr, stdout } = await plugbay(['check', 'extensions/pay.csv'], { cwd: host.home });
  expect(stdout + stderr).toMatch(UNUSED['pay.csv'][1]);
});
