import { withoutEmptyElements } from '../../../bundles/http/empty-elements.js';
import { webServer } from '../../support/servers.js';
import { withErrorSupport } from './transports.js';

const wrapped = (text) => `<response-entity>${text}</response-entity>`;
const BODIES = { 'response-on-error-body404': 'No <such> & thing\0', 'response-on-error-body*': '' };

test.each([
  [404, '404,409', BODIES, 200, wrapped('No &lt;such&gt; &amp; thing\uFFFD')],
  [409, ' 404  409 ', BODIES, 200, wrapped('')],
  [201, '*', BODIES, 200, wrapped('')],
  [200, '*', BODIES, 200, 'original'],
  [201, '404', BODIES, 201, 'original'],
  [500, '*', {}, 200, 'original'],
  [500, '404', BODIES, 500, 'original'],
  [404, '', BODIES, 404, 'original'],
])('status %d with %j allowed', async (code, allowed, bodies, status, entity) => {
  const server = await webServer(() => ({ status: code, body: 'original' }));
  const result = await withErrorSupport()(server.url, { 'response-allowed-error-codes': allowed, ...bodies });
  expect(result.status ?? 200).toBe(status);
  expect(result.parameters).toMatchObject({ 'response-code': String(code), 'response-entity': entity });
});

test('a slip in the allowed codes is refused before anything is sent', async () => {
  const server = await webServer();
  await expect(withErrorSupport()(server.url, { 'response-allowed-error-codes': '4xx' })).rejects.toThrow(
    'not a status',
  );
  expect(server.seen).toHaveLength(0);
});

test('form fields are encoded unless their flag is false, and empty ones are left out on request', async () => {
  const [server, run] = [await webServer(), withErrorSupport()];
  const fields = { b: 'R&D 1', 'b-encoded': 'true', empty: '', a: 'x%20y', 'a-encoded': 'False', 'url-encoded': 'yes' };
  const form = Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [`request-entity-formData-${name}`, value]),
  );
  await run(server.url, { ...form, 'request-method': 'POST' });
  const more = { 'omit-empty-params-from-request': 'true', 'request-header-content-type': 'text/x-form' };
  await run(server.url, { ...form, 'request-method': 'POST', ...more });
  expect(server.seen.map(({ body, headers }) => [body, headers['content-type']])).toEqual([
    ['b=R%26D+1&empty=&a=x%20y&url-encoded=yes', 'application/x-www-form-urlencoded'],
    ['b=R%26D+1&a=x%20y&url-encoded=yes', 'text/x-form'],
  ]);
});

test('empty elements are left out of an XML entity on request, and JSON is not touched', async () => {
  const [server, run] = [await webServer(), withErrorSupport()];
  const post = (entity, omit) =>
    run(server.url, { 'request-method': 'POST', 'request-entity': entity, 'omit-empty-params-from-request': omit });
  await post('<a><b/></a>', 'true');
  await post('<a><b/></a>', 'false');
  await post('["<a><b/></a>"]', 'true');
  expect(server.seen.map(({ body }) => body)).toEqual(['<a></a>', '<a><b/></a>', '["<a><b/></a>"]']);
});

test.each([
  ['<?xml version="1.0"?><r><a>\n <b></b>\n <c/>\n</a><d>0</d></r>', '<?xml version="1.0"?><r><d>0</d></r>'],
  ['<r><a k=""/><b k="/>"></b><c> </c></r>', '<r><a k=""/><b k="/>"></b><c> </c></r>'],
  ['<r><o:a xmlns:o="urn:o"/><b xmlns=""><!-- <c>x</c> --></b></r>', '<r></r>'],
  ['<r><a><![CDATA[<b/>]]></a><c><![CDATA[]]></c></r>', '<r><a><![CDATA[<b/>]]></a></r>'],
  ['<r/>', '<r/>'],
  ['<r><a/><b>', '<r><a/><b>'],
])('%j without its empty elements is %j', (xml, expected) => {
  expect(withoutEmptyElements(xml)).toBe(expected);
});
